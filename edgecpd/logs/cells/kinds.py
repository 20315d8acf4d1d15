"""What kind of thing a cell holds, and how typed values are written as cells."""

import datetime
import enum
import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from edgecpd.logs.cells import numbers, stamps

MAX_VALUE_CHARS = 100  # anything longer is prose


class Kind(enum.IntEnum):
    """DATE is a date without a time, CLOCK a time without a date, and STAMP has both."""

    BLANK = enum.auto()
    MISSING = enum.auto()
    NUMBER = enum.auto()
    DATE = enum.auto()
    CLOCK = enum.auto()
    STAMP = enum.auto()
    TEXT = enum.auto()


TIMES = frozenset({Kind.DATE, Kind.CLOCK, Kind.STAMP})
VALUES = TIMES | {Kind.NUMBER}


@functools.lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if len(shape) > MAX_VALUE_CHARS:
        return Kind.TEXT
    if numbers.is_missing(shape.replace("1", "0")):  # the only digit in a gap is that of #DIV/0!
        return Kind.MISSING if shape.strip() else Kind.BLANK
    found = stamps.fields(shape)
    if not found or shape.strip().isdigit():
        return Kind.NUMBER if numbers.written(shape) else Kind.TEXT
    if "hour" not in found:
        return Kind.DATE
    return Kind.STAMP if "day" in found or "first" in found else Kind.CLOCK


def kinds(cells: Sequence[str]) -> list[Kind]:
    """The kind of each cell."""
    return [_kind(shape[: MAX_VALUE_CHARS + 1]) for shape in stamps.shapes(cells)]


def column_kind(cells: Sequence[str]) -> Kind:
    """The commonest kind among the cells that hold something, or BLANK."""
    counts: Counter[Kind] = Counter()
    for shape, count in Counter(stamps.shapes(cells)).items():
        counts[_kind(shape[: MAX_VALUE_CHARS + 1])] += count
    del counts[Kind.BLANK], counts[Kind.MISSING]
    if counts[Kind.STAMP]:  # spreadsheets leave out the time at midnight
        counts[Kind.STAMP] += counts.pop(Kind.DATE, 0)
    return max(counts, key=lambda kind: (counts[kind], kind in VALUES), default=Kind.BLANK)


def words(name: str) -> list[str]:
    """A column's name in lower-case words: "linkQuality_2 (dB)" gives link, quality, 2 and db."""
    return re.findall(r"[^\W\d_]+|\d+|#", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def tidy(name: str) -> str:
    """A name without the differences that nobody can see: in its spaces, or in how its accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def as_cell(value: object) -> str:
    """A value from JSON, a workbook or Parquet as the text of a cell, on one line. Nothing is rounded."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return str(value).replace("\n", " ").replace("\0", "")
