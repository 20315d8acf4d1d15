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
SAMPLE_ROWS = 500  # enough to tell what a column holds
MAX_MARKS = 3  # different words that one column of numbers may use for a failed reading

_WORD = re.compile(r"[^\s\]]*[^\s\],;|:]")
_SIGNED = re.compile(r"\s[-+]\d{1,3}(?![\d:])")  # a reading, though an offset could be written so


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


def sample(cells: Sequence[str]) -> Sequence[str]:
    """Some of a column's cells, from all along it, skipping empty ones."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // SAMPLE_ROWS + 1]


def column_kind(cells: Sequence[str]) -> Kind:
    """The commonest kind among the cells that hold something, or BLANK. A few words among numbers are only gaps."""
    counts: Counter[Kind] = Counter()
    for shape, count in Counter(stamps.shapes(cells := sample(cells))).items():
        counts[_kind(shape[: MAX_VALUE_CHARS + 1])] += count
    del counts[Kind.BLANK], counts[Kind.MISSING]
    if counts[Kind.STAMP]:  # spreadsheets leave out the time at midnight
        counts[Kind.STAMP] += counts.pop(Kind.DATE, 0)
    if counts[Kind.TEXT] > counts[Kind.NUMBER] > MAX_MARKS:
        different = Counter(kinds(list(set(cells))))
        if different[Kind.TEXT] <= MAX_MARKS < different[Kind.NUMBER]:
            return Kind.NUMBER
    return max(counts, key=lambda kind: (counts[kind], kind in VALUES), default=Kind.BLANK)


def missing_words(cells: Sequence[str]) -> list[str]:
    """The words that recur in a column of numbers, such as MM or ERR, and so stand for a failed reading."""
    counts = Counter(map(str.strip, cells := sample(cells)))
    recurring = [word for word, count in counts.items() if count > max(2, len(cells) / 50)]
    return [word for word, kind in zip(recurring, kinds(recurring), strict=True) if kind is Kind.TEXT]


def split_time(line: str) -> tuple[str, str]:
    """The longest date or time that a line starts with, which may be empty, and the rest of the line."""
    length = _time_length(stamps.shapes([line[: stamps.MAX_STAMP_CHARS + 1]])[0])
    return line[:length], line[length:]


@functools.lru_cache(maxsize=1024)
def _time_length(shape: str) -> int:
    starts = [shape[: word.end()] for word in _WORD.finditer(shape)]
    times = (start for start, kind in zip(starts, kinds(starts), strict=True) if kind in TIMES)
    return max((len(time) for time in times if not _takes_too_much(time)), default=0)


def _takes_too_much(time: str) -> bool:
    """Whether what passes for the zone is more likely a reading, or a word such as INFO."""
    found, last = stamps.fields(time), time.split()[-1]
    if last == found.get("half"):  # a lone a or p
        return True
    if last == found.get("zone") and last not in stamps.ZONES and not last.endswith(("ST", "DT")):
        return True
    return bool(_SIGNED.search(time) or ("sign" in found and last.isalpha() and last not in stamps.ZONES))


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
