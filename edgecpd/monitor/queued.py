"""The samples of a series that has no watcher yet, because it is very new or has never moved."""

import math

import numpy as np
from msgspec import Struct

from edgecpd.arrays import Floats
from edgecpd.monitor.grid import Row

# A watcher is built at this sample, so that the many topics which speak once or twice cost almost nothing.
ESTABLISHED = 5
# The most samples of a flat past that a new watcher is given. It bounds the work of one message.
MAX_REPEATS = 10_000


class Queued(Struct):
    """The first few rows as they came, and then only a count of those that repeated them.

    Attributes:
        repeats, repeated_until: How many samples repeated the first value after `rows`, and the time of the last.
        failed: How many failed reads came among those.
    """

    rows: list[Row] = []
    repeats: int = 0
    repeated_until: float = math.nan
    failed: int = 0

    def __len__(self) -> int:
        return len(self.rows) + self.repeats + self.failed

    def differs(self, value: float) -> bool:
        """Whether a value is a number, and not the first one."""
        return bool(self.rows) and value != self.rows[0][1][0] and value == value

    def repeat(self, value: float, time: float) -> None:
        """Take a sample of one channel that does not differ."""
        if len(self.rows) < ESTABLISHED:
            self.rows.append((time, [value]))
        elif value == value:
            self.repeats, self.repeated_until = self.repeats + 1, time
        else:
            self.failed += 1

    def arrays(self) -> tuple[Floats, Floats]:
        """The values (T, channels) and times of the latest samples. The repeats are spread evenly over their time."""
        times, values = np.array([time for time, _ in self.rows]), np.array([row for _, row in self.rows])
        if not self.repeats:
            return values, times
        kept = min(self.repeats, MAX_REPEATS)
        gap = (self.repeated_until - times[-1]) / self.repeats
        flat, flat_times = np.full((kept, 1), values[0, 0]), self.repeated_until - gap * np.arange(kept)[::-1]
        return (flat, flat_times) if kept < self.repeats else (np.r_[values, flat], np.r_[times, flat_times])
