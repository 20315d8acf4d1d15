"""Times whose parts are whole numbers in columns of their own: 2026, 3, 14, 20, 0, or 20260314 and 2000."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from edgecpd.logs.cells.kinds import Kind, column_kind, words
from edgecpd.logs.cells.stamps import DAY, Stamps, parse_stamps
from edgecpd.logs.tables.chunks import sample
from edgecpd.logs.tables.names import is_clock_name, is_time_name

Columns = Mapping[str, Sequence[str]]

# Each part's names, the likeliest first. A capital asks for that very spelling, which tells MM from mm.
_YEAR = ("year", "yyyy", "yy", "jahr")
_MONTH = ("month", "monat", "MM", "mm", "mo")
_DAY = ("day", "dd", "tag")
_DAY_OF_YEAR = ("doy", "day of year", "dayofyear", "yday", "jday", "julian day")
_TIME = (("hour", "hh", "stunde"), ("minute", "min", "mn", "mm"), ("second", "sec", "ss"))
_WHOLE = re.compile(r"\s*\d+(\.0+)?\s*")
MIN_WHOLE = 0.9  # of a part's cells; the rest may be damaged


def _is_whole(cells: Sequence[str]) -> bool:
    cells = sample(cells)
    return sum(bool(_WHOLE.fullmatch(cell)) for cell in cells) > MIN_WHOLE * len(cells)


def _named(columns: Columns, parts: Sequence[Sequence[str]]) -> list[str]:
    """A column for each of these parts, up to the first that has none."""
    spelled = {name: " ".join(words(re.sub(r" \(\d+\)$", "", name))) for name in columns}  # a second mm is "mm (5)"
    found: list[str] = []
    for part in parts:
        named = [name for word in part for name in spelled if word in (name, spelled[name]) and name not in found]
        if part is _TIME[1] and spelled[found[-1]] != "hh":  # after "hour", mm is rain
            named = [name for name in named if spelled[name] != "mm"]
        if not (name := next((name for name in named if _is_whole(columns[name])), None)):
            break
        found.append(name)
    return found


def date_parts(columns: Columns) -> list[str]:
    """The year's column, and as many of the month, day, hour, minute and second as have one."""
    by_month, by_day = _named(columns, (_YEAR, _MONTH, _DAY, *_TIME)), _named(columns, (_YEAR, _DAY_OF_YEAR, *_TIME))
    return by_day if len(by_month) < 3 and len(by_day) > 1 else by_month


def parse_parts(names: Sequence[str], cells: Sequence[str]) -> Stamps:
    """Read the cells of the columns that `date_parts` found, joined by spaces."""
    by_day = len(names) > 1 and " ".join(words(names[1])) in _DAY_OF_YEAR
    dated = by_day or len(names) > 2
    stamps, days = [], np.zeros(len(cells))
    for row, cell in enumerate(cells):
        parts = [part.removesuffix(".0") for part in cell.split(" ")]
        whole = len(parts) == len(names)
        if by_day and whole:
            days[row] = int(parts[1]) - 1 if re.fullmatch(r"\d{1,3}", parts[1]) else np.nan
            parts[1:2] = "1", "1"
        year, month, day, hour, minute, second = (parts + ["", "1", "1", "0", "0", "0"][len(parts) :])[:6]
        year = f"20{year}" if len(year) == 2 and dated else year
        stamps.append(f"{year:0>4}-{month}-{day} {hour}:{minute}:{second}" if whole else "")
    wall, offset = parse_stamps(stamps)
    wall = wall + np.where((days >= 0) & (days < 366), days * DAY, np.nan)
    return Stamps(wall, offset if dated else np.zeros(len(cells)))  # a year has no time zone


def compact_dates(columns: Columns) -> list[str]:
    """A column of dates like 20260310, which pass for numbers."""
    dated = (name for name, cells in columns.items() if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cells[0].strip()))
    return [name for name in dated if is_time_name(name) and column_kind(sample(columns[name])) is Kind.NUMBER][:1]


def time_parts(columns: Columns, chosen: bool) -> tuple[list[str], Callable[[str], str] | None]:
    """The numbers that give the time of day, and what rewrites a date and them as a date and a time."""
    if names := _named(columns, _TIME):
        return names, lambda cell: _with_colons(*cell.rsplit(" ", len(names)))
    for name, cells in columns.items():
        if (chosen or is_clock_name(name)) and _is_whole(cells) and (rewrite := _packed_time(cells)):
            return [name], rewrite
    return [], None


def _with_colons(date: str, *parts: str) -> str:
    return f"{date} {':'.join([*parts, '0'][:3])}"


def _packed_time(cells: Sequence[str]) -> Callable[[str], str] | None:
    """For a column of hh, hhmm or hhmmss, which may have lost its leading zeros. None if it is not one."""
    numbers = [cell.strip() for cell in cells if cell.strip().isdigit()]
    width = (max(map(len, numbers), default=0) + 1) // 2 * 2

    def rewrite(cell: str) -> str:
        date, _, digits = cell.rpartition(" ")
        return _with_colons(date, *re.findall("..", digits.zfill(width))) if 0 < len(digits) <= width else ""

    times = parse_stamps([rewrite(f"2000-01-01 {number}") for number in numbers]).wall
    return rewrite if 0 < width <= len("hhmmss") and np.isfinite(times).all() else None
