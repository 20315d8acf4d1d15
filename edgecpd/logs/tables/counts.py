"""Times written as plain numbers: since 1970, since a spreadsheet's day zero, or since the logger started."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.logs.cells.epochs import EPOCH_RANGE, EPOCH_UNITS
from edgecpd.logs.cells.kinds import words
from edgecpd.logs.cells.numbers import rough_style, unit_factor
from edgecpd.logs.cells.stamps import DAY, Parser, Stamps, parse_stamps
from edgecpd.logs.tables.chunks import sample
from edgecpd.logs.tables.names import is_time_name, is_unnamed
from edgecpd.logs.tables.order import directions

RECENT = (1e9, 2.2e9)  # 2001 to 2039: rising numbers in this range are times, whatever their column is called
SERIAL_RANGE = (29_000, 73_000)  # the same years in a spreadsheet's days
SERIAL_1970 = 25_569
TICKS_RANGE = (6.3e17, 6.5e17)  # 1997 to 2060 in .NET's tenths of a microsecond; as nanoseconds, only part of 1990
TICKS_1970 = 621_355_968e9
SINCE_1970 = "since 1970"
MAX_STEPS_BACK = 0.1  # of all steps; restarts and the starts of other series explain a few, but a signal has many

_STOPWATCH_WORDS = frozenset({"elapsed", "millis", "micros", "seconds", "secs"})
_UNIT_WORDS = {
    "ms msec millis milliseconds": 1e-3,
    "us μs µs usec micros microseconds": 1e-6,
    "ns nanoseconds": 1e-9,
    "min minutes": 60.0,
    "h hr hours": 3600.0,
    "d days": float(DAY),
}


class Reader(NamedTuple):
    """The way that a column is read in words, the function that does it, and whether it gives calendar times."""

    how: str
    parse: Parser
    calendar: bool = True


def count_reader(name: str, cells: Sequence[str], chosen: bool) -> Reader | None:
    """How to read a column of numbers as time, or None if it is not one. `chosen` says that the user named it."""
    style = rough_style(cells)
    values = style.parse(cells)[0]
    values = values[np.isfinite(values)]
    named = chosen or is_time_name(name)
    if not len(values) or not (chosen or _keeps_time(values) or (named and _epoch_unit(values))):
        return None

    def scaled(factor: float, start: float = 0.0, offset: float = 0.0, digits: int = 6) -> Parser:
        return lambda cells: Stamps(
            ((style.parse(cells)[0] - start) * factor).round(digits), np.full(len(cells), offset)
        )

    if (named or is_unnamed(name)) and _are_compact_dates(sample(cells)):
        return Reader("dates", parse_stamps)
    if named and TICKS_RANGE[0] < np.median(values) < TICKS_RANGE[1]:
        return Reader(".NET ticks", scaled(1e-7, TICKS_1970, offset=np.nan, digits=4))
    if (unit := _epoch_unit(values)) and (named or RECENT[0] < np.median(values) / EPOCH_UNITS[unit] < RECENT[1]):
        return Reader(f"{unit} {SINCE_1970}", scaled(1 / EPOCH_UNITS[unit]))
    stated = next((size for names, size in _UNIT_WORDS.items() if set(names.split()) & set(words(name))), None)
    stated = unit_factor(style.unit, "s") if style.unit else stated
    if named and stated is None and _are_serial_days(name, values):
        return Reader("spreadsheet days", scaled(DAY, SERIAL_1970, offset=np.nan, digits=3))
    if named or not _STOPWATCH_WORDS.isdisjoint(words(name)) or name in ("ms", "sec", "X_Value"):
        return Reader("time since the start", scaled(stated or 1.0), calendar=False)
    return None


def _keeps_time(values: Floats) -> bool:
    """Whether the values move on, almost always the same way."""
    back, forward = sorted(directions(np.diff(values)))
    return forward > 1 and back <= MAX_STEPS_BACK * forward


def _epoch_unit(values: Floats) -> str | None:
    middle = np.median(values)
    return next((unit for unit, size in EPOCH_UNITS.items() if EPOCH_RANGE[0] < middle / size < EPOCH_RANGE[1]), None)


def _are_compact_dates(cells: Sequence[str]) -> bool:
    """Whether the numbers are like 20260310 or 20260310230000."""
    modern = [cell for cell in cells if cell.strip().startswith(("19", "20"))]
    return bool(np.isfinite(parse_stamps(modern).wall).sum() > 0.9 * len(cells))


def _are_serial_days(name: str, values: Floats) -> bool:
    """Whether the numbers are days as spreadsheets count them. Whole ones could be seconds, so need a date's name."""
    if not SERIAL_RANGE[0] < np.median(values) < SERIAL_RANGE[1] or {"s", "sec", "seconds"} & set(words(name)):
        return False
    return bool({"date", "datum", "datetime", "fecha"} & set(words(name))) or bool(np.any(values.round(3) != values))
