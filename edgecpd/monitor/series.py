"""One detector, and the samples on their way to it."""

import math
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import Struct

from edgecpd.arrays import Floats
from edgecpd.config.schema import Forecasts
from edgecpd.detect.blob import with_options
from edgecpd.detect.detector import Detector
from edgecpd.detect.results import Change
from edgecpd.monitor.grid import Grid, Row
from edgecpd.monitor.plan import Plan
from edgecpd.monitor.results import Alert, Observer, StreamForecast

# A detector is built at this sample, so that the many topics which speak once or twice cost almost nothing.
ESTABLISHED = 5
# The forecast's step is the median gap between this many recent samples.
RECENT_TIMES = 10


class SeriesState(Struct):
    """The saved form of a series."""

    plan: Plan
    grid: Grid | None
    early: list[tuple[float, list[float]]]
    born: float | None
    recent: list[float]
    alerts: int
    detector: bytes | None


class Series:
    """The detector of one stream or group, with its resampling and its forecasts."""

    def __init__(self, name: str, plan: Plan, observer: Observer | None) -> None:
        self.name = name
        self.plan = plan
        self.grid = plan.grid()
        self.detector: Detector | None = None
        self.alerts = 0
        self._observer = observer
        self._early: list[Row] = []
        self._born: float | None = None
        self._recent: deque[float] = deque(maxlen=RECENT_TIMES)
        self.forecast_due = -math.inf
        self._forecast_samples = 0

    @property
    def samples(self) -> int:
        """How many samples it has taken."""
        return len(self._early) if self.detector is None else self.detector.samples

    def take(self, channel: int, value: float, time: float | None, steady: float) -> list[Alert]:
        """Take a reading. One with no time cannot be resampled, and is then a sample by itself."""
        if self.grid is not None and time is not None:
            return self._take_rows(self.grid.add(channel, value, time, steady))
        if self.detector is None or self._observer is not None or self.plan.names:
            row = [math.nan] * (len(self.plan.names) or 1)
            row[channel] = value
            return self._take_rows([(math.nan if time is None else time, row)])
        if time is not None:
            self._recent.append(time)
        change = self.detector.update(value, time)
        return [] if change is None else self._alerts([change])

    def take_block(self, values: Floats, times: Floats) -> list[Alert]:
        """Take samples that need no resampling."""
        return self._release_early() + self._detect(values, times)

    def due(self) -> float:
        """The steady time at which `wake` has work."""
        return math.inf if self.grid is None else self.grid.due()

    def wake(self) -> list[Alert]:
        """Close the interval that is due."""
        return [] if self.grid is None else self._take_rows(self.grid.close_oldest())

    def flush(self) -> list[Alert]:
        """Give the detector everything that is still waiting."""
        return self._take_rows([] if self.grid is None else self.grid.flush()) + self._release_early()

    def forecast(self, settings: Forecasts, steady: float) -> StreamForecast | None:
        """A forecast, if one is due and there have been samples since the last."""
        detector = self.detector
        if steady < self.forecast_due or detector is None or detector.samples == self._forecast_samples:
            return None
        if not detector.ready:
            return None
        self.forecast_due, self._forecast_samples = steady + settings.interval, detector.samples
        time = self._recent[-1] if self._recent else None
        step = self.plan.interval or self._usual_gap()
        return StreamForecast(self.name, self.plan.names, time, step, detector.forecast(settings.steps, settings.level))

    def describe(self) -> dict[str, Any]:
        """Its row in `Monitor.describe`."""
        return {
            "stream": self.name,
            "method": self.plan.method,
            "samples": self.samples,
            "state": "watching" if self.detector is not None and self.detector.ready else "warming up",
            "value": None,
            "time": self._recent[-1] if self._recent else None,
            "alerts": self.alerts,
        }

    def save(self) -> SeriesState:
        """Its whole state."""
        blob = None if self.detector is None else self.detector.to_bytes()
        return SeriesState(self.plan, self.grid, self._early, self._born, list(self._recent), self.alerts, blob)

    def load(self, state: SeriesState) -> None:
        """Adopt a state whose plan has no `difference`. Raises StateError, changing nothing, if it is damaged."""
        if state.detector is not None:
            retuned = state.plan.options != self.plan.options
            blob = with_options(state.detector, self.plan.options) if retuned else state.detector
            self.detector = Detector.from_bytes(blob)
            self._forecast_samples = self.detector.samples
        self.grid, self._early, self._born, self.alerts = state.grid, state.early, state.born, state.alerts
        self._recent.extend(state.recent)

    def _usual_gap(self) -> float | None:
        if gaps := sorted(after - before for before, after in pairwise(self._recent) if after > before):
            return gaps[len(gaps) // 2]
        if not self._recent or self._born is None:
            return None
        return max(0.0, (self._recent[-1] - self._born) / self.samples)  # a backlog arrived all at once

    def _take_rows(self, rows: list[Row]) -> list[Alert]:
        if self.detector is not None and self._observer is None:  # for so few, arrays would cost more than they save
            self._recent.extend(time for time, _ in rows if not math.isnan(time))
            found = [self.detector.update(row, time) for time, row in rows]
            return self._alerts([change for change in found if change])
        self._early += rows
        return [] if self.detector is None and len(self._early) < ESTABLISHED else self._release_early()

    def _release_early(self) -> list[Alert]:
        if not self._early:
            return []
        times, rows = zip(*self._early, strict=True)
        self._early = []
        values = np.array(rows)
        return self._detect(values if self.plan.names else values[:, 0], np.array(times))

    def _detect(self, values: Floats, times: Floats) -> list[Alert]:
        if self.detector is None:
            self.detector = self.plan.detector()
            self._born = float(times[0])
        self._recent.extend(time for time in times[-RECENT_TIMES:].tolist() if not math.isnan(time))
        if self._observer is None:
            return self._alerts(self.detector.process(values, times))
        trace = self.detector.trace(values, times)
        self._observer(self.name, self.plan.names, self.detector, values, times, trace)
        return self._alerts(trace.changes)

    def _alerts(self, changes: list[Change]) -> list[Alert]:
        if changes:
            self.alerts += len(changes)
            self.forecast_due = -math.inf  # the last forecast is now known to be wrong
        return [Alert.of(change, self.name, self.plan.names, self._born) for change in changes]
