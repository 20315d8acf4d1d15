"""Times that leave out their year or their date, completed from the rows before them."""

import time
from collections.abc import Sequence

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.logs.cells.stamps import DAY, NO_YEAR, Parser, Stamps, day_starts

_NO_YEAR_START = (NO_YEAR - 1970) * 365 * DAY
_LEAP_YEAR = 366 * DAY


class _Unwrapper:
    """Adds a period each time that readings wrap round, over successive stretches of them."""

    def __init__(self, period: int) -> None:
        self._period = period
        self._last: list[float] = []

    def __call__(self, wall: Floats) -> Floats:
        wall, valid = wall.copy(), np.isfinite(wall)
        wall[valid] = np.unwrap([*self._last, *wall[valid]], period=self._period)[len(self._last) :].round(6)
        self._last = wall[valid][-1:].tolist() or self._last
        return wall


def count_days(parse: Parser) -> Parser:
    """Reads times of day as seconds since the first midnight."""
    unwrap = _Unwrapper(DAY)
    return lambda cells: Stamps(unwrap(parse(cells).wall), np.zeros(len(cells)))


def count_years(parse: Parser, first_cells: Sequence[str]) -> tuple[Parser, int]:
    """Reads dates that lack a year. Also gives the first one's: the latest that keeps these cells out of the future."""
    first = _Unwrapper(_LEAP_YEAR)(parse(first_cells).wall)
    now, year = time.time(), time.gmtime().tm_year + 1
    while np.any(_in_years(first, year) > now + DAY):  # a day allows for any zone
        year -= 1
    unwrap = _Unwrapper(_LEAP_YEAR)

    def parse_with_years(cells: Sequence[str]) -> Stamps:
        wall, offset = parse(cells)
        return Stamps(_in_years(unwrap(wall), year), offset)

    return parse_with_years, year


def _in_years(wall: Floats, first_year: int) -> Floats:
    """Moves readings from NO_YEAR, and from the leap years that unwrapping put after it, to the real years."""
    years, seconds = np.divmod(np.nan_to_num(wall) - _NO_YEAR_START, _LEAP_YEAR)
    days = ((seconds + _NO_YEAR_START) // DAY).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (days - months).astype(np.int64) + 1
    return day_starts(first_year + years.astype(np.int64), month, day) + wall % DAY


def carry_dates(parse: Parser) -> Parser:
    """Reads a date and a time joined by a space, where an empty date is that of the row above."""
    last = np.nan

    def parse_with_dates(cells: Sequence[str]) -> Stamps:
        nonlocal last
        wall, offset = parse(cells)
        undated = np.zeros(len(cells), bool)
        early = np.flatnonzero(wall <= DAY)
        undated[early] = [cells[row].startswith(" ") for row in early.tolist()]
        midnights = np.concatenate([[last], wall // DAY * DAY])
        above = np.maximum.accumulate(np.where(undated | np.isnan(wall), 0, np.arange(1, len(cells) + 1)))
        wall[undated] += midnights[above[undated]]
        last = midnights[above.max(initial=0)]
        return Stamps(wall, offset)

    return parse_with_dates
