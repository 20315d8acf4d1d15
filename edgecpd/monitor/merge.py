"""A table gives a group's members a block at a time. This puts their rows back in order of time."""

import heapq
import math

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.monitor.results import Alert
from edgecpd.monitor.stream import Stream

# Beyond this, the members that are behind are taken to be silent. It is about 40 MB.
MAX_WAITING_ROWS = 250_000


class Merge:
    """The rows of one group that wait for its other members to catch up."""

    def __init__(self, members: int) -> None:
        self._reached = [-math.inf] * members
        self._streams: dict[int, Stream] = {}
        self._rows: list[tuple[float, int, int, float]] = []  # a heap of (time, order given, channel, value)
        self._given = 0

    def take(self, stream: Stream, values: Floats, times: Floats, steady: float) -> list[Alert]:
        """Take one member's rows, and pass on all that every member has now reached."""
        if math.isnan(times.min()):
            raise InputError(f"{stream.name!r} is in the group {stream.series.name!r}, so each row needs a time")
        self._streams[stream.channel] = stream
        self._reached[stream.channel] = float(times.max())
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            self._given += 1
            heapq.heappush(self._rows, (time, self._given, stream.channel, value))
        return self.release(min(self._reached), steady)

    def release(self, until: float, steady: float) -> list[Alert]:
        """Pass on the rows up to a time."""
        alerts = []
        while self._rows and (self._rows[0][0] <= until or len(self._rows) > MAX_WAITING_ROWS):
            time, _, channel, value = heapq.heappop(self._rows)
            stream = self._streams[channel]
            if (sample := stream.read(value, time, True, steady)) is not None:
                alerts += stream.series.take(channel, sample, time, steady)
        return alerts
