"""Results as JSON Lines, msgpack, CSV or a table."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from datetime import tzinfo
from typing import Any, Protocol

from edgecpd.replay.job import Result, Subject
from edgecpd.replay.readable import TableWriter
from edgecpd.replay.rows import COLUMNS, flat_rows
from edgecpd.report.words import moment
from edgecpd.wire import encode

FORMATS = ("table", "jsonl", "csv", "msgpack")

_ISO_COLUMNS = {"time": "time_iso", "detected_time": "detected_time_iso"}  # a spreadsheet cannot show epoch seconds
# A spreadsheet runs a cell that starts like this. Where the list separator is ";", one starts after each of those.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-+=@]|[\t\r])")


class Writer(Protocol):
    """Turns the results of one subject into bytes."""

    def write(self, result: Result) -> None:
        """Take a result."""

    def close(self, complete: bool) -> None:
        """Write whatever is still held. `complete` says that every file was read to its end."""


def make_writer(name: str, subject: Subject, files: bool, zone: tzinfo, emit: Callable[[bytes], object]) -> Writer:
    """The writer of a format. `files` adds each result's file, and `zone` is that of times written as dates."""
    if name == "table":
        return TableWriter(subject, files, zone, emit)
    if name == "csv":
        return _CsvWriter(subject, files, zone, emit)
    return _MapWriter(name == "jsonl", files, emit)


class _MapWriter:
    def __init__(self, as_json: bool, files: bool, emit: Callable[[bytes], object]) -> None:
        self._as_json = as_json
        self._files = files
        self._emit = emit

    def write(self, result: Result) -> None:
        fields = result.fields | {"file": result.file} if self._files else result.fields
        self._emit(encode(fields, "json") + b"\n" if self._as_json else encode(fields, "msgpack"))

    def close(self, complete: bool) -> None:
        """Nothing is held."""


class _CsvWriter:
    def __init__(self, subject: Subject, files: bool, zone: tzinfo, emit: Callable[[bytes], object]) -> None:
        self._columns = ["file"] * files
        for name in COLUMNS[subject]:
            self._columns += [name, _ISO_COLUMNS[name]] if name in _ISO_COLUMNS else [name]
        self._zone = zone
        self._emit = emit
        self._write_row(iter(self._columns))

    def write(self, result: Result) -> None:
        for row in flat_rows(result):
            row |= {key: "|".join(row.get(key, ())) for key in ("names", "streams")}  # a name may hold spaces
            for name, iso in _ISO_COLUMNS.items():
                if result.calendar and row.get(name) is not None:
                    row[iso] = moment(row[name], self._zone).replace(" ", "T")
            self._write_row(_safe(row.get(name)) for name in self._columns)

    def close(self, complete: bool) -> None:
        """Nothing is held."""

    def _write_row(self, cells: Iterator[Any]) -> None:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(cells)
        self._emit(line.getvalue().encode())


def _safe(value: object) -> object:
    """A cell that no spreadsheet takes for a formula. Numbers stay numbers."""
    text = " ".join(map(str, value)) if isinstance(value, list) else value
    return _FORMULA.sub(r"\1'", text) if isinstance(text, str) else text
