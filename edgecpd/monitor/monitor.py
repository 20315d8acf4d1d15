"""Messages in, alerts out: the part that the daemon and replay share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from msgspec.structs import asdict
from numpy.typing import ArrayLike

from edgecpd.config.schema import Config
from edgecpd.detect.detector import Detector
from edgecpd.detect.inputs import as_times, as_values
from edgecpd.errors import InputError
from edgecpd.monitor import snapshot
from edgecpd.monitor.clock import Clock
from edgecpd.monitor.ledger import Ledger
from edgecpd.monitor.merge import Merge
from edgecpd.monitor.results import Alert, Notice, Observer, Restored, StreamForecast
from edgecpd.monitor.roster import Roster
from edgecpd.monitor.stream import Stream
from edgecpd.payloads.decoder import Decoder
from edgecpd.payloads.names import MAX_NAME_CHARACTERS, printable
from edgecpd.payloads.records import JunkError, Reading

# A forecast costs about as much as a hundred samples, so a crowd of them is spread over several calls.
MAX_FORECASTS_A_CALL = 50


class Monitor:
    """Watches every stream in a flow of messages. Its results depend on nothing but the calls made to it.

    >>> monitor = Monitor(Config())
    >>> monitor.feed("cellar", b'{"temperature": 11.8, "rssi": -71}', arrival=1773252000.0)
    []
    >>> monitor.describe()["left_out"]
    [{'name': 'cellar/rssi', 'reason': 'link quality'}]

    Args:
        config: What to watch, and how.
        observer: Shown every sample and what its detector made of it.
        notify: Told once of each stream that comes or goes, and of each name that is left out.
    """

    def __init__(
        self, config: Config, observer: Observer | None = None, notify: Callable[[Notice], None] | None = None
    ) -> None:
        self._config = config
        self._clock = Clock()
        self._ledger = Ledger(notify)
        self._decoder = Decoder(config, self._ledger.leave_out)
        self._roster = Roster(config, self._ledger, observer)
        self._merges = {group.name: Merge(len(group.streams)) for group in config.groups}
        self._agenda = self._roster.agenda

    def feed(self, topic: str, payload: bytes, arrival: float | None = None) -> list[Alert]:
        """Take a message, which may hold any bytes at all."""
        alerts = [] if arrival is None else self.tick(arrival)
        counters = self._ledger.counters
        counters.messages += 1
        try:
            readings = self._decoder.decode(topic, payload, arrival)
        except JunkError as error:
            counters.junk += 1
            self._ledger.leave_out(printable(topic)[:MAX_NAME_CHARACTERS], str(error), "junk")
            return alerts
        if not readings:
            counters.ignored += 1
        for reading in readings:
            alerts += self._take(reading)
        return alerts

    def feed_block(
        self, stream: str, values: ArrayLike, times: ArrayLike | None = None, channels: Sequence[str] | None = None
    ) -> list[Alert]:
        """Take rows of a table exactly as they are: shape (T,), or (T, C) with the names of the C `channels`."""
        names = tuple(channels) if channels and len(channels) > 1 else ()
        rows = as_values(values, len(names) or 1)
        seconds = as_times(times, len(rows))
        if not len(rows):
            return []
        counters, steady = self._ledger.counters, self._clock.steady
        source = self._roster.streams.get(stream) or self._roster.admit(stream, "", stream, steady, names)
        if source is None:
            counters.refused += len(rows)
            return []
        if names != (() if source.grouped else source.series.plan.names):
            raise InputError(f"the stream {stream!r} had other channels before")
        rows = np.where(np.isfinite(rows) & ~np.isin(rows, source.missing), rows, np.nan)
        if source.grouped:
            alerts = self._merges[source.series.name].take(source, rows[:, 0], seconds, steady)
        else:
            alerts = source.take_block(rows if names else rows[:, 0], seconds, steady)
        self._plan_for(source)
        counters.readings += len(rows)
        return self._counted(alerts)

    def tick(self, now: float) -> list[Alert]:
        """Let time pass: intervals close, streams fall silent, and dead ones expire. `feed` does this too.

        The alerts are the same however often it is called.
        """
        steady = self._clock.advance(now)
        if not (names := self._agenda.take(steady)):
            return []
        raised = [found for name in names for found in self._wake(name, steady)]
        raised.sort(key=lambda found: (found[0], found[1].stream))
        return self._counted([alert for _, alert in raised])

    def skip(self, start: float | None, end: float) -> list[Alert]:
        """Say that no time passed from `start` (None: the last time given) to `end`: an outage, or a clock step."""
        alerts = [] if start is None else self.tick(start)
        lost = 0.0 if self._clock.wall is None else end - self._clock.wall
        self._clock.jump(end)
        for stream in self._roster.streams.values():
            stream.interrupt(self._clock.steady, lost)
        return alerts

    def flush(self) -> list[Alert]:
        """End the input: close open intervals, and start the detectors of very short streams."""
        alerts = [alert for merge in self._merges.values() for alert in merge.release(math.inf, self._clock.steady)]
        return self._counted(alerts + [alert for series in self._roster.series() for alert in series.flush()])

    def forecasts(self) -> list[StreamForecast]:
        """The forecasts that are due: the first after warm-up or a change, then one each `forecast.interval`."""
        if not self._config.forecast.steps:
            return []
        waiting = sorted(self._roster.series(), key=lambda series: series.forecast_due)
        made = (series.forecast(self._config.forecast, self._clock.steady) for series in waiting)
        return list(islice(filter(None, made), MAX_FORECASTS_A_CALL))

    def snapshot(self) -> Iterator[tuple[str, bytes]]:
        """The whole state, as keyed records that can each be restored without the others."""
        return snapshot.save(self._clock, self._ledger, self._decoder, self._roster)

    def restore(self, records: Iterable[tuple[str, bytes]]) -> Restored:
        """Take up a snapshot, on a fresh monitor. A damaged record costs only itself."""
        self._clock, restored = snapshot.load(records, self._ledger, self._decoder, self._roster)
        for name in self._roster.groups:
            self._agenda.enter(name, -math.inf)
        return restored

    def counters(self) -> dict[str, int]:
        """Totals since the state was new, and the number of streams now."""
        return {**asdict(self._ledger.counters), "streams": len(self._roster.streams)}

    def describe(self) -> dict[str, list[dict[str, Any]]]:
        """What is watched, and what was left out and why, as plain data."""
        watched = [stream.describe() for stream in self._roster.streams.values()]
        watched += [series.describe() for series in self._roster.groups.values()]
        members = ((name, group.name) for group in self._config.groups for name in group.streams)
        reasons = {name: f"in the group {group}, but nothing has come from it" for name, group in members}
        reasons |= self._ledger.left_out
        left_out = sorted(item for item in reasons.items() if item[0] not in self._roster.streams)
        return {
            "watched": sorted(watched, key=lambda row: row["stream"]),
            "left_out": [{"name": name, "reason": reason} for name, reason in left_out],
        }

    def detector(self, stream: str) -> Detector | None:
        """The detector of a stream or group, once it has one."""
        source = self._roster.streams.get(stream)
        series = source.series if source else self._roster.groups.get(stream)
        return series.detector if series else None

    def _take(self, reading: Reading) -> list[Alert]:
        counters, steady = self._ledger.counters, self._clock.steady
        stream = self._roster.streams.get(reading.stream) or self._admit(reading)
        if stream is None:
            return []
        if reading.stamped and reading.time is not None:
            refusal = stream.state.order.refuse(reading.value, reading.time, steady)
            if refusal is not None:
                counters.late += refusal == "late"
                counters.repeated += refusal == "repeated"
                return []
            if stream.state.order.stands_still(steady):
                if stream.state.time == reading.time:  # the leap to the present is no gap to fill
                    stream.let_go()
                reading.time, reading.stamped = self._clock.wall, False
        counters.readings += 1
        alerts = stream.take(reading.value, reading.time, reading.stamped, steady)
        self._plan_for(stream)
        return self._counted(alerts) if alerts else alerts

    def _admit(self, reading: Reading) -> Stream | None:
        if math.isnan(reading.value):  # a field that has only ever been null is not known to be a number
            return None
        stream = self._roster.admit(reading.stream, reading.topic, reading.path, self._clock.steady)
        if stream is None:
            self._ledger.counters.refused += 1
        return stream

    def _plan_for(self, stream: Stream) -> None:
        """After a reading, which may have brought forward the stream's silence or the close of an interval."""
        self._agenda.enter(stream.name, stream.state.heard + stream.patience)
        if stream.series.grid is not None:
            self._agenda.enter(stream.series.name, stream.series.due())

    def _wake(self, name: str, steady: float) -> list[tuple[float, Alert]]:
        """Do all that fell due by now for a stream or group. Each alert comes with the time at which it did."""
        raised: list[tuple[float, Alert]] = []
        stream = self._roster.streams.get(name)
        if stream is None or not stream.grouped:
            series = stream.series if stream else self._roster.groups[name]
            while (due := series.due()) <= steady:
                raised += [(due, alert) for alert in series.wake()]
            self._agenda.enter(name, due)
        if stream is not None:
            expires = stream.state.heard + self._config.limits.expire
            if (due := stream.silent_at()) <= min(steady, expires):
                raised.append((due, stream.fall_silent(due + self._clock.offset)))
            self._agenda.enter(name, min(stream.silent_at(), expires))
            if expires <= steady:
                self._ledger.counters.expired += 1
                self._roster.remove(name, "nothing was heard from it for limits.expire")
        return raised

    def _counted(self, alerts: list[Alert]) -> list[Alert]:
        self._ledger.counters.alerts += len(alerts)
        return alerts
