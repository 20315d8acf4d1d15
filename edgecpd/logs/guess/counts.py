"""Times written as plain numbers: since 1970, since a spreadsheet's day zero, or since the logger started."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgecpd.logs.cells.epochs import EPOCH_RANGE, EPOCH_UNITS
from edgecpd.logs.cells.kinds import words
from edgecpd.logs.cells.numbers import directions, rough_style, unit_factor
from edgecpd.logs.description import Time
from edgecpd.logs.guess.names import is_time_name
from edgecpd.logs.tables.clock import UNIT_SECONDS

UNIX_START = "1970-01-01T00:00:00Z"
MAX_STEPS_BACK = 0.1  # of all steps; restarts and the starts of other series explain a few, but a signal has many

UNIT_WORDS: dict[Any, list[str]] = {
    "ms": ["milliseconds", "ms", "msec", "millis"],
    "us": ["microseconds", "us", "μs", "µs", "usec", "micros"],
    "ns": ["nanoseconds", "ns"],
    "min": ["minutes", "min"],
    "h": ["hours", "h", "hr"],
    "d": ["days", "d"],
    "s": ["seconds", "s", "sec", "secs"],
}


def is_stopwatch_name(name: str) -> bool:
    """Whether a column is called what the time since a logger started would be."""
    return name in ("ms", "sec", "X_Value") or bool({"elapsed", "millis", "micros", "seconds", "secs"} & {*words(name)})


def as_count(name: str, cells: Sequence[str], chosen: bool) -> Time | None:
    """How to read a column of numbers as time, or None if it is not one. `chosen` says that the user named it."""
    style = rough_style(cells)
    values = style.parse(cells)[0]
    if not len(values := values[np.isfinite(values)]):
        return None
    named, middle, (back, forward) = chosen or is_time_name(name), np.median(values), directions(np.diff(values))
    low, high = EPOCH_RANGE
    epoch: Any = next((unit for unit, size in EPOCH_UNITS.items() if low < middle / size < high), None)
    if not (chosen or (named and epoch) or (forward > 1 and back <= MAX_STEPS_BACK * forward)):
        return None
    stated: Any = next((unit for unit, names in UNIT_WORDS.items() if set(names) & {*words(name)}), None)
    stated = next((unit for unit in UNIT_SECONDS if unit_factor(style.unit, unit) == 1), stated)
    # A whole number in the range of a spreadsheet's days could be seconds, so it needs the name of a date.
    like_days = {"date", "datum", "datetime", "fecha"} & {*words(name)} or np.any(values.round(3) != values)
    unit: Any = stated or "s"
    start = None
    if named and 6.3e17 < middle < 6.5e17:  # 1997 to 2060 in .NET's ticks; as nanoseconds, only part of 1990
        unit, start = "ticks", "0001-01-01T00:00:00"
    elif named and 3.1e9 < middle < 4.2e9:  # 2002 to 2037 in LabVIEW's seconds; since 1970, the far future
        unit, start = "s", "1904-01-01T00:00:00Z"
    elif epoch and (named or 1e9 < middle / EPOCH_UNITS[epoch] < 2.2e9):  # 2001 to 2039 needs no name
        unit, start = epoch, UNIX_START
    elif named and not stated and like_days and 29_000 < middle < 73_000:  # 1979 to 2099 in a spreadsheet's days
        unit, start = "d", "1899-12-30T00:00:00"
    return Time(columns={name: "count"}, unit=unit, start=start) if start or named or is_stopwatch_name(name) else None
