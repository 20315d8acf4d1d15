"""One JSON document that holds a list of records, as web services return. It is read whole."""

import re
from collections.abc import Iterator
from typing import Any

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.formats.json_lines import decode, read_records
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.records import flatten
from edgecpd.logs.text import Page

MAX_CHARS = 1 << 25  # decoded, this is a few hundred megabytes
MAX_DEPTH = 4  # how far down the list of records may be

_OPENING = re.compile(r"""\{\s*("|$)|\[\s*([\[{"]|$|[-\d.e\s]+(,|\]$))""")


def recognises(page: Page) -> bool:
    """Whether the text opens as JSON does, and not with a bracketed time or an INI section."""
    return bool(_OPENING.match(next(page.numbered(), (0, ""))[1]))


def read(pages: Iterator[Page], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The streams or the messages in the document's longest list. Its items count as lines, from 1."""
    pieces, size = [], 0
    for page in pages:
        pieces.append("\n".join(line for _, line in page.numbered()))
        size += len(pieces[-1])
        if size > MAX_CHARS:
            raise InputError(f"this JSON document is over {MAX_CHARS >> 20} MB; convert it to JSON Lines")
    try:
        document = decode("\n".join(pieces))
    except ValueError as error:
        raise InputError(f"this starts as JSON, but is neither one document nor a record a line: {error}") from error
    path, records = max(_tables(document, "", 0), key=lambda found: len(found[1]), default=("", []))
    if path and not all(isinstance(record, dict | list) for record in records):
        raise InputError(f"the longest list in this JSON document, {path}, does not hold records; export it as CSV")
    if path:
        notes.say(f"read the list {path}, and left out the rest of the document")
    return read_records(enumerate(records, 1), options, notes)


def _tables(value: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Each way to get a list of records from a value or from within it, with its path. The likelier come first."""
    if isinstance(value, dict) and depth < MAX_DEPTH:
        yield path, _from_columns(value) or _from_named_lists(value)
        for key, item in value.items():
            yield from _tables(item, f"{path}.{key}" if path else key, depth + 1)
    elif _is_list_of(value, list) and all(_is_list_of(item, dict) for item in value):
        yield path, [record for item in value for record in item]  # Home Assistant nests by entity
    elif isinstance(value, list):
        yield path, _from_query(value) or value
        if len(value) == 1 and depth < MAX_DEPTH:
            yield from _tables(value[0], path, depth + 1)


def _is_list_of(value: object, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _from_columns(table: dict[str, Any]) -> list[Any]:
    """Parallel lists of values, or pandas' maps from each row's index to its value."""
    columns = {
        name: column if isinstance(column, dict) else dict(enumerate(column))
        for name, column in table.items()
        if isinstance(column, list) or (isinstance(column, dict) and all(key[:1].isdigit() for key in column))
    }
    index = max(columns.values(), key=len, default={}).keys()
    columns = {name: column for name, column in columns.items() if column.keys() == index}
    if any(isinstance(cell, dict | list) for column in columns.values() for cell in column.values()):
        return []
    return [
        ({"index": key} if isinstance(key, str) else {}) | {name: column[key] for name, column in columns.items()}
        for key in index
    ]


def _from_named_lists(table: dict[str, Any]) -> list[Any]:
    """Nothing but a list of like records for each sensor, as from ThingsBoard."""
    if not all(_is_list_of(records, dict) for records in table.values()):
        return []
    if len(table) < 2 or len({frozenset(records[0]) for records in table.values() if records}) > 1:
        return []
    return [{"series": name, **record} for name, records in table.items() for record in records]


def _from_query(results: list[Any]) -> list[Any]:
    """The series that Prometheus and InfluxDB 1 answer with: each has labels, and its rows under `values`."""
    if not all(isinstance(series, dict) and _is_list_of(series.get("values"), list) for series in results):
        return []
    records = []
    for series in results:
        labels = flatten({key: series[key] for key in ("name", "metric", "tags") if key in series})
        names = series["columns"] if _is_list_of(series.get("columns"), str) else ("time", "value")
        name = "/".join(labels.values())
        records += [{"series": name, **dict(zip(names, row, strict=False))} for row in series["values"]]
    return records
