"""Gives input its time, and tells time that passed for the sensors from time that only seemed to."""

import time

from edgecpd.daemon.mqtt.connection import PING_INTERVAL

_LONGEST_SILENCE = 2 * PING_INTERVAL  # a working link is never quiet for longer
_MESSAGE_SPACING = 1e-6  # seconds; less than it takes to handle one
_STEP = 1.0  # seconds by which the wall clock must part from the monotonic one to count as set


class InputClock:
    """Wall-clock time that never runs backward, except across a break that it reports.

    Attributes:
        now: When the broker was last heard, in epoch seconds.
    """

    def __init__(self) -> None:
        self.now = time.time()
        self._heard: float | None = None
        self._offset = 0.0

    def advance(self, heard: float) -> tuple[float | None, float] | None:
        """Move to the monotonic time at which the broker was heard.

        Returns the start and end of a break, if the broker was silent for too long or the wall clock was set. The
        first call ends a break whose start is not known.
        """
        offset = time.time() - time.monotonic()
        start = None if self._heard is None else self.now
        broken = self._heard is None or heard - self._heard > _LONGEST_SILENCE or abs(offset - self._offset) > _STEP
        if broken:
            self._offset, self.now = offset, heard + offset
        self._heard, self.now = heard, max(self.now, heard + self._offset)
        return (start, self.now) if broken else None

    def stamp(self) -> float:
        """The time of the next message. Those that were read together still get times in their order."""
        self.now += _MESSAGE_SPACING
        return self.now
