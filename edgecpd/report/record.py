"""What is kept of one stream for its picture, in bounded memory however long the stream is."""

from collections import Counter
from typing import Any

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.detect.detector import Detector
from edgecpd.detect.results import Change, Trace
from edgecpd.kernels.limits import LARGEST
from edgecpd.report.bins import Bins
from edgecpd.report.closeup import CloseUp
from edgecpd.report.pictures import usual_at
from edgecpd.report.run_lengths import RunLengthHistory
from edgecpd.report.scale import CORE_WINDOW, core
from edgecpd.watch.watcher import Watcher

MAX_ALERTS = 1000  # kept in words. Later ones are only counted and marked
RECENT = 2048  # samples kept whole, from which a close-up takes what came before its alert
# Merging costs as much for one sample as for thousands, so they wait until there are this many runs or samples.
WAITING_RUNS = 128
WAITING_SAMPLES = 8192
USUAL_SAMPLES = 32  # the usual range is looked up for at least this many at once, which costs no more than for one

_LOWS = dict.fromkeys(("time_low", "low", "core_low", "mean_low", "core_mean_low", "run_low", "usual_low"), np.fmin)
_HIGHS = dict.fromkeys(
    ("time_high", "high", "core_high", "mean_high", "core_mean_high", "run_high", "usual_high"), np.fmax
)
_SUMS = dict.fromkeys(("present", "sum", "core_sum", "predicted", "log_variance", "posterior"), np.add)
_MARKS = dict.fromkeys(("number", "time", "raised", "raised_time"), np.fmin) | {"moved": np.fmax}


class StreamRecord:
    """One stream. A position counts its samples from 0, and goes on counting if its detector starts afresh.

    Args:
        looks: The most looks at the run-length distribution to keep.

    Attributes:
        ready: Whether its detector got past warm-up.
        watcher: The stream's own, until the recording is finished.
        first: The detector's index of the first sample, which is not 0 where it had been restored.
        bins: The samples and their trace. Call `settle` before reading it.
        marks: Every change, at the position where it began. Those that share a bin are marked as the first.
        alerts: The first MAX_ALERTS alerts, with a close-up for each that is a change.
        kinds: How many alerts there were of each kind.
        known: The positions of the changes that the user labelled.
    """

    def __init__(self, name: str, looks: int) -> None:
        self.name = name
        self.method = ""
        self.options: dict[str, Any] = {}
        self.known: list[int] = []
        self.ready = False
        self.watcher: Watcher | None = None
        self.channels: tuple[str, ...] = ()
        self.models: tuple[str, ...] = ()
        self.first = self.samples = self.changes = 0
        self.bins = Bins(_LOWS | _HIGHS | _SUMS)
        self.marks = Bins(_MARKS)
        self.run_lengths = RunLengthHistory(looks)
        self.alerts: list[tuple[Change, CloseUp | None]] = []
        self.kinds: Counter[str] = Counter()
        self._waiting: list[Floats] = []
        self._usual: list[Floats] = []  # for the samples that are waiting: each channel's low end, then its high end
        self._without_usual: list[Floats] = []  # the times of the latest of them
        self._settled = 0
        self._recent = np.zeros((0, 2))  # the values, and then the predicted means
        self._unfinished: list[CloseUp] = []

    def take(
        self, channels: tuple[str, ...], detector: Detector, values: Floats, times: Floats, trace: Trace,
        watcher: Watcher | None,
    ) -> None:  # fmt: skip
        """Take a run of samples that the detector has just traced. The `watcher` knows their usual range."""
        if not self.samples:
            self.method, self.options = detector.method, detector.options
            self.channels, self.models = channels, trace.models
            self.first, self._recent = detector.samples - len(values), np.zeros((0, 2 * detector.channels))
        self.samples += len(values)
        self.ready |= detector.ready
        self.run_lengths.look(detector, self.samples)
        self.watcher = watcher
        self._without_usual.append(times)
        if sum(map(len, self._without_usual)) >= USUAL_SAMPLES:
            self._look_up_usual()
        columns = (times, trace.run_length, trace.model_posterior, values, trace.mean, trace.variance)
        self._waiting.append(np.column_stack(columns))
        for change in trace.changes:
            self._mark(change, self.samples - detector.samples, detector.channels)
        if len(self._waiting) >= WAITING_RUNS or self.samples - self._settled >= WAITING_SAMPLES:
            self.settle()

    def take_silence(self, alert: Change) -> None:
        """Take the alert of a stream that stopped reporting."""
        self._list(alert, None)

    def settle(self) -> None:
        """Merge the samples that are waiting."""
        if not self._waiting:
            return
        self._look_up_usual()
        rows = np.hstack([np.concatenate(self._waiting), np.concatenate(self._usual)])
        self._waiting, self._usual = [], []
        times, runs, (posterior, rest) = rows[:, 0], rows[:, 1], np.hsplit(rows[:, 2:], [len(self.models)])
        finite = np.where(np.isfinite(rest), rest.clip(-LARGEST, LARGEST), np.nan)
        values, means, variances, usual_low, usual_high = np.hsplit(finite, 5)
        history = np.concatenate([self._recent, np.hstack([values, means])])
        cores, core_means = np.hsplit(core(history[-len(rows) - CORE_WINDOW :])[-len(rows) :], 2)
        predicted = (variances >= 0) & ~np.isnan(values)  # through a gap, the band would only swell
        extremes = {"time_": times, "": values, "core_": cores, "mean_": means, "core_mean_": core_means, "run_": runs}
        self.bins.add(
            np.arange(self._settled, self.samples),
            **{prefix + end: column for prefix, column in extremes.items() for end in ("low", "high")},
            usual_low=usual_low,
            usual_high=usual_high,
            present=1.0 - np.isnan(values),
            sum=np.nan_to_num(values),
            core_sum=np.nan_to_num(cores),
            predicted=1.0 * predicted,
            log_variance=np.log(np.where(predicted, variances, 1.0).clip(np.finfo(float).tiny)),
            posterior=np.nan_to_num(posterior),
        )
        for close_up in self._unfinished:
            close_up.fill(self.samples - len(history), history)
        self._unfinished = [close_up for close_up in self._unfinished if close_up.positions[-1] >= self.samples]
        self._recent, self._settled = history[-RECENT:].copy(), self.samples

    def _look_up_usual(self) -> None:
        if not self._without_usual:
            return
        times, self._without_usual = np.concatenate(self._without_usual), []
        ends = np.full((len(times), 2, self._recent.shape[1] // 2), np.nan)
        if self.watcher:
            ends = np.dstack([usual_at(self.watcher, times, channel) for channel in range(ends.shape[2])])
        self._usual.append(ends.reshape(len(times), -1))

    def _mark(self, change: Change, shift: int, channels: int) -> None:
        """`shift` takes the detector's indices to positions."""
        began, raised = change.index + shift, change.detected_index + shift
        self.changes += 1
        self._list(change, CloseUp(began, raised, min(change.channels, default=0)))
        self.marks.add(
            np.array([max(began, 0)]),
            number=np.array([self.changes], float),
            time=np.array([change.time if began >= 0 else None], float),
            raised=np.array([raised], float),
            raised_time=np.array([change.detected_time], float),
            moved=np.isin([range(channels)], change.channels).astype(float),
        )

    def _list(self, alert: Change, close_up: CloseUp | None) -> None:
        self.kinds[alert.kind] += 1
        if len(self.alerts) < MAX_ALERTS:
            self.alerts.append((alert, close_up))
            self._unfinished += [close_up] if close_up else []
