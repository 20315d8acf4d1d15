"""Turns a meter's running total into a rate."""

import math

from msgspec import Struct

from edgecpd.config.streams import MAX_HELD_INTERVALS

# A meter that reports only when it moves is at rest once it has been quiet for this many of its usual gaps.
REST_GAPS = 3.0
SHORTEST_PACE = 1.0
# A long rest is told by fewer zeros: one each tenth of its length so far, and at least one in five minutes.
REST_THINNING = 0.1
LONGEST_REST_STEP = 300.0
# The usual gap follows a shorter one quickly and a longer one slowly, so that rests do not stretch it.
PACE_FALL, PACE_RISE = 0.5, 0.1
# A quiet meter was only out of reach if it returns having counted at least this share of its last rate.
KEPT_COUNTING = 0.5
# Beyond this many significant digits of a count, a difference of two holds only the error of their binary form.
COUNT_DIGITS = 14


class Meter(Struct):
    """The counts of one total. Rates are per second, and times are those of the readings.

    Attributes:
        count, time: The reading that the next rate is measured from.
        fallen_from: The count and time before a fall, until a later count shows whether that was a reset.
        rate, peak: The last rate that was measured, and the highest.
        pace: The usual seconds between two counts while it moves, or 0 before it has moved.
        late: Whether the last count came after an unusually long gap.
        repeats: Whether it has ever reported while standing still.
        periodic: Whether it does so at its usual pace, so that it never needs to be taken as at rest.
        rested: The time of the last zero that was given for a rest, or None if it has never rested.
    """

    count: float = math.nan
    time: float = math.nan
    fallen_from: tuple[float, float] | None = None
    rate: float = 0.0
    peak: float = 0.0
    pace: float = 0.0
    late: bool = False
    repeats: bool = False
    periodic: bool = False
    rested: float | None = None

    def take(self, count: float, time: float, shortest: float) -> float:
        """The rate since the last count, or NaN: at first, within `shortest` seconds, and when either goes back."""
        if 0 <= time - self.time < shortest or time == self.time:
            return math.nan
        if self.fallen_from is not None and count != self.count:
            if count >= self.fallen_from[0]:  # the fall was a false reading, and no reset
                self.count, self.time = self.fallen_from
            self.fallen_from = None
        rise, gap = _difference(count, self.count), time - self.time
        if rise < 0:
            self.fallen_from = self.count, self.time
        self.count, self.time = count, time
        if not (rise >= 0 and gap > 0):
            return math.nan
        self.rate = self._after_rest(rise, gap) if rise else 0.0
        self.peak = max(self.peak, self.rate)
        self.late = 0 < REST_GAPS * self.pace < gap
        self._learn_pace(rise, gap)
        return self.rate

    def rest_after(self, quiet: float, interval: float | None = None) -> float:
        """How long after the last count the next zero is due, when the last zero came `quiet` seconds after it.

        If it is resampled, each `interval` gets a zero, for as long as a value could be held.
        """
        if self.periodic or not self.pace:
            return math.inf
        pace = max(self.pace, SHORTEST_PACE)
        if not quiet:
            return REST_GAPS * pace
        step = max(pace, min(REST_THINNING * quiet, LONGEST_REST_STEP))
        return quiet + (min(step, interval) if interval and quiet < MAX_HELD_INTERVALS * interval else step)

    def kept_counting(self, count: float, time: float) -> bool:
        """Whether a count that comes after a long gap shows that the meter had not rested."""
        return count - self.count >= KEPT_COUNTING * self.rate * (time - self.time) > 0

    def _after_rest(self, rise: float, gap: float) -> float:
        """The rise belongs to the time since the last zero, unless that needs a rate higher than any so far."""
        if self.rested is None or not 0 <= self.time - self.rested < gap:
            return rise / gap
        return max(rise / gap, min(rise / max(self.time - self.rested, self.pace), self.peak))

    def _learn_pace(self, rise: float, gap: float) -> None:
        if not rise:
            self.repeats, self.periodic = True, gap < REST_GAPS * self.pace
        elif not self.pace:
            self.pace = gap
        else:
            self.pace *= min(gap / self.pace, 2.0) ** (PACE_FALL if gap < self.pace else PACE_RISE)


def _difference(count: float, before: float) -> float:
    """The rise, such that a meter which counts 0.6 each time has one rate, and not several that differ by 1e-9."""
    size = max(abs(count), abs(before))
    return round(count - before, COUNT_DIGITS - math.ceil(math.log10(size))) if 0 < size < 1e100 else count - before
