"""What a detector returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edgecpd.arrays import Floats, Integers
from edgecpd.errors import InputError

RELATION = "bvar"  # the model of a change that `auto` found in how channels relate
_SENTENCES = {
    "level": "level {moved} from {before} to {after}",
    "trend": "trend went from {before} to {after} per sample",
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
        probability: The posterior probability of a change, or None where the method has none.
        kind: What changed, which sets the meaning of `before` and `after`, always in the sensor's units:
            "level" (the value), "trend" (the slope per sample), "noise" (its standard deviation),
            "dynamics" (the root mean square step between samples) or "stuck" (the value).
        before, after: A float, or a tuple with one float for each of the detector's channels.
        model: The model that best explains the new regime.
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
    model: str
    channels: tuple[int, ...]

    def describe(self, names: Sequence[str] | None = None) -> str:
        """The change in a sentence. `names` labels the channels, where there are several."""
        if not isinstance(self.before, tuple) or not isinstance(self.after, tuple):
            return _sentence(self.kind, self.before, self.after)  # type: ignore[arg-type]
        every = [] if names is None else list(map(str, names))
        if len(every) not in (0, len(self.before)):
            raise InputError(f"there must be one name for each of the {len(self.before)} channels, not {len(every)}")
        labels = {c: every[c] if every else f"channel {c}" for c in self.channels}
        if self.model == RELATION and self.kind == "dynamics" and len(labels) > 1:
            return f"{' and '.join(labels.values())} no longer move together as they did"
        return "; ".join(f"{labels[c]}: {_sentence(self.kind, self.before[c], self.after[c])}" for c in labels)


def _sentence(kind: str, before: float, after: float) -> str:
    digits = 3  # as few as show the difference to two figures
    while digits < 15 and 0 < abs(after - before) < max(abs(before), abs(after)) * 10.0 ** (2 - digits):
        digits += 1
    shown = [f"{float(f'{value:.{digits}g}'):.{max(digits, 9)}g}" for value in (before, after)]
    return _SENTENCES[kind].format(moved="rose" if after > before else "fell", before=shown[0], after=shown[1])


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """The next samples: arrays of shape (steps,), or (steps, channels). NaN during warm-up.

    Each sample is expected between `lower` and `upper` with probability `level`, if no change comes first.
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
        log_density: (T,) the log predictive density, summed over channels. NaN for warm-up and missing samples.
        mean, variance: (T,) or (T, channels): the prediction made before the sample was seen. NaN during warm-up.
        run_length: (T,) the most probable number of samples since the regime began; 0 where a sample opens one.
        model_posterior: (T, models) the probability of each of `models`.
    """

    log_density: Floats
    mean: Floats
    variance: Floats
    run_length: Integers
    model_posterior: Floats
    models: tuple[str, ...]
    changes: list[Change]
