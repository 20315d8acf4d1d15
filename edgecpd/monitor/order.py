"""Tells late and repeated readings from a device clock that was set back."""

import math
from typing import Literal

from msgspec import Struct

# Nothing is delivered this late: the clock was set back, or had been wrong.
NEVER_THIS_LATE = 180 * 86400.0
# This many late readings in a row, in order among themselves, may be a smaller step of the clock.
RUN_THAT_SHOWS_A_STEP = 3
# A gap this many times the one before it may itself be a wrong time, so it starts a new unbroken run.
LEAP = 10.0
# Clocks that count whole seconds give fast readings equal times.
COARSEST_CLOCK = 1.0


class Order(Struct):
    """The times that one stream's payloads have given.

    Attributes:
        time, value: The last reading that counted.
        gap: The time before that one.
        since: Where the present unbroken run of readings began.
        shared: Whether different readings are being given equal times, so that an equal time proves nothing.
        late, late_time: How many late readings have come in a row and in order, and the time of the last.
        late_start, late_heard: The time of the first of those, and the steady time at which it came.
    """

    time: float = -math.inf
    value: float = math.nan
    gap: float = math.inf
    since: float = -math.inf
    shared: bool = False
    late: int = 0
    late_time: float = 0.0
    late_start: float = 0.0
    late_heard: float = 0.0

    def refuse(self, value: float, time: float, steady: float) -> Literal["late", "repeated"] | None:
        """Why the reading must not count, or None once it has been taken."""
        gap = time - self.time
        if gap == 0:
            if value != self.value and not math.isnan(value):
                self.shared = True
            elif not self.shared:
                return "repeated"
        elif gap < 0 and not self._clock_stepped(time, steady):
            return "late"
        else:
            if not 0 < gap < LEAP * max(self.gap, COARSEST_CLOCK):
                self.since = time
            self.gap = abs(gap)
            self.shared = self.shared and self.gap <= COARSEST_CLOCK
        self.time, self.value, self.late = time, value, 0
        return None

    def _clock_stepped(self, time: float, steady: float) -> bool:
        """A resend is of times already seen, and comes all at once. After a step, readings keep their own pace."""
        if not self.late or time < self.late_time:
            self.late, self.late_start, self.late_heard = 0, time, steady
        if not self.late or time > self.late_time:
            self.late, self.late_time = self.late + 1, time
        if self.time - time > NEVER_THIS_LATE:
            return True
        live = steady - self.late_heard > (time - self.late_start) / 2
        return self.late >= RUN_THAT_SHOWS_A_STEP and (live or time < self.since)
