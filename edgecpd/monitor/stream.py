"""One named source of readings: their order, their cleaning, and their absence."""

import math
from typing import Any

import numpy as np
from msgspec import Struct

from edgecpd.arrays import Floats
from edgecpd.config.streams import StreamRule
from edgecpd.monitor.order import Order
from edgecpd.monitor.results import SILENT, Alert, alert_id
from edgecpd.monitor.rhythm import BEAT, Rhythm
from edgecpd.monitor.series import Series

# Queued messages arrive together, and a counter's rise over such a gap would be an absurd rate.
MIN_RATE_GAP = 0.5


class StreamState(Struct):
    """What a stream remembers, apart from its detector.

    Attributes:
        topic, path: Where it comes from, by which the configuration knows it.
        heard: The steady time of its last number.
        value, time: That number and its time.
        readings: How many readings have counted, missing ones included.
        silent: Whether a silent alert has been raised since.
        count, count_time: The counter's value and time that the next rate is measured from.
    """

    topic: str
    path: str
    heard: float
    rhythm: Rhythm
    order: Order
    value: float = math.nan
    time: float | None = None
    readings: int = 0
    silent: bool = False
    count: float = math.nan
    count_time: float = math.nan


class Stream:
    """Passes a source's readings to its own series, or to one channel of a group's.

    Attributes:
        patience: The steady seconds of silence after which it raises an alert.
    """

    __slots__ = ("channel", "missing", "name", "patience", "rate", "series", "silent_after", "state")

    def __init__(self, name: str, state: StreamState, rule: StreamRule | None, series: Series, channel: int) -> None:
        self.name = name
        self.state = state
        self.series = series
        self.channel = channel
        self.missing = rule.missing if rule else ()
        self.rate = rule.rate if rule else None
        self.silent_after = rule.silent_after if rule else None
        self.patience = self._patience()

    @property
    def grouped(self) -> bool:
        """Whether its series is a group's."""
        return self.series.name != self.name

    def take(self, value: float, time: float | None, stamped: bool, steady: float) -> list[Alert]:
        """Take a reading that is neither late nor repeated."""
        state = self.state
        state.readings += 1
        if value in self.missing:
            value = math.nan
        if value == value:  # a sensor that only says "nan" is silent
            state.heard, state.value, state.time, state.silent = steady, value, time, False
            if steady - state.rhythm.beat >= BEAT:
                state.rhythm.report(steady)
                self.patience = self._patience()
            if self.rate is not None:
                value = self._per(self.rate, value, time, stamped)
        return self.series.take(self.channel, value, time, steady)

    def take_block(self, values: Floats, times: Floats, steady: float) -> list[Alert]:
        """Take a table's rows, in one call to the detector unless they must be resampled or made rates."""
        if values.ndim == 1 and (self.rate is not None or self.series.grid is not None):
            rows = zip(values.tolist(), times.tolist(), strict=True)
            return [a for value, t in rows for a in self.take(value, None if math.isnan(t) else t, True, steady)]
        state = self.state
        state.readings += len(values)
        state.heard = steady
        for row in np.flatnonzero(np.isfinite(values).reshape(len(values), -1).any(axis=1))[-1:]:
            state.time = None if math.isnan(times[row]) else float(times[row])
            state.value = float(values[row]) if values.ndim == 1 else math.nan
        return self.series.take_block(values, times)

    def interrupt(self, steady: float, seconds: float) -> None:
        """Note an outage of some length, which has just ended."""
        self.state.rhythm.interrupt(steady, seconds)
        untimed = self.state.order.time == -math.inf  # so its backlog will come bunched up
        if untimed and seconds > (self.series.plan.interval or math.inf):
            self.let_go()

    def let_go(self) -> None:
        """If it is resampled, hold its last value no longer."""
        if self.series.grid is not None:
            self.series.grid.let_go(self.channel)

    def silent_at(self) -> float:
        """The steady time at which it falls silent."""
        state = self.state
        if state.silent or math.isnan(state.value):
            return math.inf
        return max(state.heard, state.rhythm.resumed) + self.patience

    def fall_silent(self, now: float) -> Alert:
        """Raise the one alert for this silence, which became long enough at the wall-clock time `now`."""
        state = self.state
        state.silent = True
        identity = alert_id(self.name, SILENT, state.readings, state.time, state.value)
        index = state.readings if self.grouped else self.series.samples
        self.series.alerts += not self.grouped
        return Alert(
            index, index, state.time, now, None, SILENT, state.value, None, None, (0,), identity, self.name, ()
        )

    def describe(self) -> dict[str, Any]:
        """Its row in `Monitor.describe`."""
        state = self.state
        row = self.series.describe() | {"value": None if math.isnan(state.value) else state.value, "time": state.time}
        if self.grouped:
            row |= {"stream": self.name, "samples": state.readings, "state": f"in group {self.series.name}"}
        return row | {"state": SILENT} if state.silent else row

    def _patience(self) -> float:
        return self.state.rhythm.patience() if self.silent_after is None else self.silent_after or math.inf

    def _per(self, seconds: float, count: float, time: float | None, stamped: bool) -> float:
        """A counter's rate. It is missing at first, and when the counter or the clock goes back."""
        state = self.state
        if time is None:
            time = state.readings * seconds  # with no times at all, the rate is per reading
        elif not stamped and 0 <= time - state.count_time < MIN_RATE_GAP:
            return math.nan
        rise, gap = count - state.count, time - state.count_time
        if gap == 0:
            return math.nan
        state.count, state.count_time = count, time
        return rise / gap * seconds if rise >= 0 and gap > 0 else math.nan
