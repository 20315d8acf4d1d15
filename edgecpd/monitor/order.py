"""Tells late and repeated readings from a device clock that was set back."""

import math
from typing import Literal

from msgspec import Struct

# Nothing is delivered this late: the clock was set back, or had been wrong.
NEVER_THIS_LATE = 180 * 86400.0
# So many late readings in a row, in order among themselves, show a smaller step of the clock...
RUN_AT_OWN_PACE = 3  # if they arrive as far apart as their times say, which a resend does not
RUN_NEVER_SEEN = 20  # or if they are older than anything that could be resent
# A gap this many times the one before may be one wrong time, which must not make all that follow it late.
LEAP = 10.0
# Clocks that count whole seconds give fast readings equal times.
COARSEST_CLOCK = 1.0
# Different readings that keep one time for this many seconds show that it is not theirs: a date of manufacture, say.
STANDSTILL = 90.0


class Order(Struct):
    """The times that one stream's payloads have given.

    Attributes:
        time, value: The last reading that counted.
        since: The steady time at which that time first came.
        gap: How long after the one before it that was.
        leapt: Whether that gap was a leap.
        first: The first time since the clock last stepped back.
        shared: Whether different readings are being given equal times, so that an equal time proves nothing.
        late, late_time: How many late readings have come in a row and in order, and the time of the last.
        late_start, late_heard: The time of the first of those, and the steady time at which it came.
    """

    time: float = -math.inf
    value: float = math.nan
    since: float = 0.0
    gap: float = math.inf
    leapt: bool = False
    first: float = math.inf
    shared: bool = False
    late: int = 0
    late_time: float = 0.0
    late_start: float = 0.0
    late_heard: float = 0.0

    def refuse(self, value: float, time: float, steady: float) -> Literal["late", "repeated"] | None:
        """Why the reading must not count, or None once it has been taken."""
        gap = time - self.time
        if gap > 0:
            self.leapt = gap > LEAP * COARSEST_CLOCK and gap > LEAP * self.gap
            self.shared = self.shared and gap <= COARSEST_CLOCK
            self.gap = gap
            if time < self.first:
                self.first = time
        elif gap == 0:
            self.shared = self.shared or abs(value - self.value) > 0
            if not self.shared and math.isnan(value) >= math.isnan(self.value):  # a failed read may be made good
                return "repeated"
        elif self.leapt and self.gap + gap > 0:
            self.leapt, self.gap = False, self.gap + gap
        elif self._stepped_back(time, steady):
            self.leapt, self.first = False, time
        else:
            return "late"
        self.time, self.value, self.late, self.since = time, value, 0, steady if gap else self.since
        return None

    def stands_still(self, steady: float) -> bool:
        """Whether the time of the reading just taken is no clock's."""
        return steady - self.since > STANDSTILL

    def _stepped_back(self, time: float, steady: float) -> bool:
        if not self.late or time < self.late_time:
            self.late, self.late_start, self.late_heard = 0, time, steady
        if not self.late or time > self.late_time:
            self.late, self.late_time = self.late + 1, time
        return (
            self.time - time > NEVER_THIS_LATE
            or (self.late >= RUN_AT_OWN_PACE and steady - self.late_heard > (time - self.late_start) / 2)
            or (self.late >= RUN_NEVER_SEEN and time < self.first)
        )
