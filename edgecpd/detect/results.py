"""What a detector returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecpd.arrays import Floats, Integers
from edgecpd.errors import InputError

RELATION = "bvar"  # the model of a change that `auto` found in how channels relate
_SENTENCES = {
    "level": "level {moved} from {before} to {after}",
    "trend": "trend went from {before} to {after} per {period}",
    "noise": "noise {moved} from ±{before} to ±{after}",
    "dynamics": "pattern changed; the usual step between samples went from {before} to {after}",
    "stuck": "stuck at {after}, having varied around {before}",
}


@dataclass(frozen=True, slots=True)
class Change:
    """One change in a signal's behaviour. It is never revised once returned.

    Attributes:
        index: The first sample of the new regime, counting from 0.
        detected_index: The sample at which the change was raised.
        time, detected_time: The times given with those samples, in epoch seconds, or None.
        probability: The posterior probability of a change, or None where no model found it, or the method has none.
        kind: What changed, which sets the meaning of `before` and `after`, always in the sensor's units:
            "level" (the value), "trend" (the slope per sample), "noise" (its standard deviation),
            "dynamics" (the root mean square step between samples) or "stuck" (the value).
        before, after: A float, or a tuple with one float for each of the detector's channels.
        model: The model that best explains the new regime. It is None for a change that `auto` found by counting
            samples, such as a stuck sensor.
        channels: The channels that moved, counting from 0.
    """

    index: int
    detected_index: int
    time: float | None
    detected_time: float | None
    probability: float | None
    kind: str
    before: float | tuple[float, ...]
    after: float | tuple[float, ...]
    model: str | None
    channels: tuple[int, ...]

    def describe(self, names: Sequence[str] | None = None) -> str:
        """The change in a sentence. `names` labels the channels, where there are several.

        With times, a trend is given per hour, or per day if samples are an hour or more apart.
        """
        if not isinstance(self.before, tuple) or not isinstance(self.after, tuple):
            return self._sentence(self.before, self.after)  # type: ignore[arg-type]
        every = [] if names is None else list(map(str, names))
        if len(every) not in (0, len(self.before)):
            raise InputError(f"there must be one name for each of the {len(self.before)} channels, not {len(every)}")
        labels = {c: every[c] if every else f"channel {c}" for c in self.channels}
        if self.model == RELATION and self.kind == "dynamics" and len(labels) > 1:
            return f"{' and '.join(labels.values())} no longer move together as they did"
        return "; ".join(f"{labels[c]}: {self._sentence(self.before[c], self.after[c])}" for c in labels)

    def _sentence(self, before: float, after: float) -> str:
        period, samples = self._trend_period() if self.kind == "trend" else ("", 1.0)
        before, after = before * samples + 0.0, after * samples + 0.0  # adding 0 turns -0 into 0
        digits = 3  # as few as show the difference to two figures
        while digits < 15 and 0 < abs(after - before) < max(abs(before), abs(after)) * 10.0 ** (2 - digits):
            digits += 1
        shown = [f"{float(f'{value:.{digits}g}'):.{max(digits, 9)}g}" for value in (before, after)]
        moved = "rose" if after > before else "fell"
        return _SENTENCES[self.kind].format(moved=moved, before=shown[0], after=shown[1], period=period)

    def _trend_period(self) -> tuple[str, float]:
        """The period in which to give a slope, and how many samples it holds at the pace that the change saw."""
        if self.time is None or self.detected_time is None or self.detected_index <= self.index:
            return "sample", 1.0
        interval = (self.detected_time - self.time) / (self.detected_index - self.index)
        if not interval > 0:
            return "sample", 1.0
        return ("hour", 3600 / interval) if interval < 3600 else ("day", 86400 / interval)


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """The next samples: arrays of shape (steps,), or (steps, channels). NaN during warm-up.

    Each sample is expected between `lower` and `upper` with probability `level`.
    """

    mean: Floats
    lower: Floats
    upper: Floats
    level: float


class Segment(NamedTuple):
    """The samples from `start` up to but not including `stop`, and the model that explains them."""

    start: int
    stop: int
    model: str


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """A detector's view of each sample.

    Attributes:
        log_density: (T,) the log density of the prediction below, summed over channels. NaN for warm-up and missing
            samples.
        mean, variance: (T,) or (T, channels): the prediction made before the sample was seen. NaN during warm-up.
        run_length: (T,) the most probable number of samples since the regime began; 0 where a sample opens one.
        model_posterior: (T, models) the probability of each of `models`.
        withheld: (T,) text: why `auto` did not raise a change that was probable at that sample, or else "".
            docs/alerts.md lists the reasons.
    """

    log_density: Floats
    mean: Floats
    variance: Floats
    run_length: Integers
    model_posterior: Floats
    models: tuple[str, ...]
    changes: list[Change]
    withheld: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))
