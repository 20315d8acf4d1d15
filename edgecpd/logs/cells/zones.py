"""From a local clock's readings to epoch seconds, across the changes to and from summer time."""

import functools
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.logs.cells.stamps import DAY, Stamps
from edgecpd.logs.notes import Notes

_EPOCH = datetime(1970, 1, 1)
_LAST = (datetime(9999, 12, 30) - _EPOCH).total_seconds()


@functools.lru_cache(maxsize=4096)
def _east(zone: tzinfo, wall: float, fold: int) -> float:
    offset = (_EPOCH + timedelta(seconds=min(wall, _LAST))).replace(tzinfo=zone, fold=fold).utcoffset()
    return offset.total_seconds() if offset else 0.0


class LocalClock:
    """Follows one series of local times, in the order of the file.

    When summer time ends an hour comes twice. Its readings belong to the first pass until the clock steps back.
    """

    def __init__(self, zone: tzinfo, notes: Notes, newest_first: bool = False) -> None:
        self._zone = zone
        self._notes = notes
        self._direction = -1 if newest_first else 1
        self._previous = (-np.inf, -np.inf)  # the last two readings
        self._second_pass = -np.inf  # the last reading seen after a step back

    def epoch_seconds(self, stamps: Stamps, lines: Sequence[int]) -> Floats:
        """The instants of the next readings, none of which is NaN. One that states its offset keeps it."""
        wall, offset = stamps.wall, stamps.offset.copy()
        local = np.flatnonzero(np.isnan(offset))
        if (fixed := self._zone.utcoffset(None)) is not None:
            offset[local] = fixed.total_seconds()
        elif len(local):
            days, day_of = np.unique(wall[local] // DAY * DAY, return_inverse=True)
            edges = [(_east(self._zone, day, 0), _east(self._zone, day + DAY, 1)) for day in days.tolist()]
            morning, night = np.array(edges)[day_of].T
            offset[local] = morning
            history = np.concatenate([self._previous, wall])
            for row in local[morning != night].tolist():
                offset[row] = self._on_changeover_day(*history[row : row + 3].tolist(), line=lines[row])
            self._previous = history[-2], history[-1]
        return wall - offset

    def _on_changeover_day(self, before_last: float, last: float, wall: float, *, line: int) -> float:
        early, late = _east(self._zone, wall, 0), _east(self._zone, wall, 1)
        shift = early - late
        if shift < 0:
            why = f"that the clocks of {self._zone} skipped (if the logger ignores summer time, give a fixed offset)"
            self._notes.count("found time", why, line)
        if shift <= 0:
            return early
        step = (wall - last) * self._direction
        repeated = step == 0 and abs(last - before_last) >= shift  # in hourly data the clock seems to stand still
        if repeated or -shift <= step < 0 or abs(wall - self._second_pass) < shift:
            self._second_pass = wall
        return late if (self._second_pass == wall) == (self._direction > 0) else early
