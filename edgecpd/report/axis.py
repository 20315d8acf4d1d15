"""Where a stream's samples lie across its picture: by their times if those can be trusted, and else by their count."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

from edgecpd.arrays import Floats, Integers
from edgecpd.report.record import StreamRecord

DAY = 86_400  # matplotlib counts dates in days since 1970
# What it can label, in seconds: the earliest time, the latest, and the shortest span. A tick must not reach the year 0.
DATES = (-4.6e10, 6.4e10, 0.1)  # the years 512 to 3998
SECONDS = (-1e18, 1e18, 1e-12)
# A pause is drawn as a gap if it is this many usual steps, and this share of the whole.
GAP_STEPS = 10
GAP_SHARE = 0.005
MOST_IN_GAPS = 0.9  # of the width. Beyond it, one wrong date would squeeze the signal out of sight
MOST_OUT_OF_ORDER = 0.05  # of the times: an hour that is repeated passes, and a clock that starts again does not


class TimeAxis:
    """Maps a record's positions to x, and back.

    Attributes:
        timed: Whether x is a time: in days with a `zone`, and in seconds without. If not, it is the sample's index.
        span: The x of each end.
        x: That of each bin.
    """

    def __init__(self, record: StreamRecord, zone: tzinfo | None) -> None:
        self._bins = record.bins.positions
        self._positions, times = _knots(record)
        earliest, latest, shortest = DATES if zone else SECONDS
        self.timed = len(times) > 1 and earliest < times[0] <= times[-1] - shortest < latest
        if self.timed:
            self._xs = times / DAY if zone else times
            gaps = self._measure()
            self.timed = gaps < MOST_IN_GAPS
        if not self.timed:
            self._positions = np.array([0.0, max(record.samples - 1, 1)])
            self._xs = record.first + self._positions
            self._measure()
        self.zone = zone if self.timed else None

    def _measure(self) -> float:
        """Place the bins and find the gaps between them. Returns the share of the width that is in gaps."""
        self.span = float(self._xs[0]), float(self._xs[-1])
        self.x = self.at(self._bins)
        steps, width = np.diff(self.x, append=self.span[1]), self.span[1] - self.span[0]
        self._usual = float(np.median(steps))
        self._gaps = np.flatnonzero(steps > max(GAP_STEPS * self._usual, GAP_SHARE * width))
        return float(steps[self._gaps].sum() / width)

    def at(self, positions: ArrayLike) -> Floats:
        """The x of each position."""
        return np.asarray(np.interp(np.asarray(positions, float), self._positions, self._xs))

    def at_times(self, times: Sequence[float | None]) -> Floats:
        """The x of each time, in epoch seconds, if it is `timed`."""
        return np.array(np.clip(np.array(times, float) / (DAY if self.zone else 1), *self.span))

    def broken(self, column: Floats) -> Floats:
        """A value for each bin, with NaN put in at each gap so that no line crosses it."""
        return np.insert(column, self._gaps + 1, np.nan)

    def pixels(self, count: int) -> tuple[Integers, Integers]:
        """The position and the bin under each of `count` even columns. The bin is -1 in a gap."""
        x = self.span[0] + (np.arange(count) + 0.5) / count * (self.span[1] - self.span[0])
        bins = np.searchsorted(self.x, x, side="right") - 1
        bins[np.isin(bins, self._gaps) & (x > self.x[bins] + self._usual)] = -1
        return np.interp(x, self._xs, self._positions).astype(np.int64), bins


def _knots(record: StreamRecord) -> tuple[Floats, Floats]:
    """Positions whose times are known, with those times, both rising. None of either if the times are unfit."""
    bins, marks = record.bins, record.marks
    ends = np.append(bins.positions[1:], record.samples) - 1
    positions = np.concatenate([bins.positions, ends, marks.positions, marks["raised"]], dtype=np.float64)
    times = np.concatenate([bins["time_low"], bins["time_high"], marks["time"], marks["raised_time"]])
    order = np.argsort(positions, kind="stable")
    positions, times = positions[order], times[order]
    latest = np.fmax.accumulate(times)
    if np.mean(~(times >= latest)) > MOST_OUT_OF_ORDER:
        return np.zeros(0), np.zeros(0)
    rising = ~np.isnan(times) & ~(times <= np.append(np.nan, latest[:-1]))
    positions, times = positions[rising], times[rising]
    if len(times) > 1 and positions[-1] < ends[-1]:  # the last samples share a time, so carry on at the same pace
        pace = (times[-1] - times[0]) / max(positions[-1] - positions[0], 1)
        return np.append(positions, ends[-1]), np.append(times, times[-1] + pace * (ends[-1] - positions[-1]))
    return positions, times
