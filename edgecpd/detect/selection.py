"""Online selection among the papers' models, with channels that share a run length (BOCPDMS)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from edgecpd import validate
from edgecpd.detect.alerting import MIN_SUPPORT, THRESHOLD, check_min_change, check_sensitivity
from edgecpd.detect.bayesian import BayesianEngine, make_change
from edgecpd.errors import ConfigError
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.joint import JointStream
from edgecpd.kernels.posterior import Posterior
from edgecpd.models.model import Model, PerChannel, Robust, Setting

MAX_MODELS = 64  # as in cython_ext/posterior.pxd
HISTORY_BYTES = 6_400  # for each channel


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The options that all of the papers' Bayesian methods share.

    Args:
        r_max: How many hypotheses each model keeps. It bounds memory and time, not the length of a regime.
        hazard: The chance of a change at each sample.
        logistic: (slope, offset), to multiply the hazard after a run of r samples by 1/(1 + exp(−slope r − offset)).
        robust: Whether to use the outlier-robust likelihood of `auto` in place of the paper's.
        center, scale: Standardise the data with these. Without them they come from the first 20 samples, and again
            after a change to a regime that they do not suit.
        exogenous: Channels that are inputs to the linear models, and are not themselves watched.
        sensitivity, min_change: As for `auto`, except that sensitivity moves only the threshold of an alert.
    """

    r_max: int = 64
    hazard: float = 1e-3
    logistic: Sequence[float] | None = None
    robust: bool = False
    center: PerChannel | None = None
    scale: PerChannel | None = None
    exogenous: Sequence[int] = ()
    sensitivity: float = 1.0
    min_change: PerChannel = 0.0

    def setting(self, channels: int) -> Setting:
        """What the models run in."""
        validate.memory(channels * HISTORY_BYTES, "lower channels")
        listed = validate.sequence("exogenous", self.exogenous)
        inputs = {validate.integer("an exogenous channel", channel, 0, channels - 1) for channel in listed}
        if len(inputs) == channels:
            raise ConfigError("exogenous lists every channel, which leaves none to watch")
        targets = tuple(channel for channel in range(channels) if channel not in inputs)
        robust = Robust() if validate.flag("robust", self.robust) else None
        return Setting(channels, targets, validate.integer("r_max", self.r_max, 2), robust)

    def standard(self, channels: int) -> tuple[list[float], list[float]] | None:
        """Each channel's center and scale, unless they are left to the warm-up."""
        if self.center is None and self.scale is None:
            return None
        return (
            validate.per_channel("center", 0.0 if self.center is None else self.center, channels, validate.finite),
            validate.per_channel("scale", 1.0 if self.scale is None else self.scale, channels, validate.number),
        )

    def hazard_curve(self) -> tuple[float, tuple[float, float] | None]:
        """The hazard, as the posterior takes it."""
        rate = validate.number("hazard", self.hazard, 1e-100, 1)
        if self.logistic is None:
            return rate, None
        slope, offset = (
            validate.number("logistic", x, -1e3, 1e3) for x in validate.sequence("logistic", self.logistic, 2)
        )
        return rate, (slope, offset)

    def engine(self, channels: int, models: Sequence[Model]) -> BayesianEngine:
        """A fresh engine that chooses among `models`, which start equally probable."""
        validate.integer("the number of models", len(models), 1, MAX_MODELS)
        setting, names, arena = self.setting(channels), distinct_names(models), Arena()
        validate.memory(sum(model.nbytes(setting) for model in models), "lower r_max, lags, basis or channels")
        banks = [model.bank(arena.within(name), setting) for name, model in zip(names, models, strict=True)]
        posterior = Posterior(arena, banks, [1.0] * len(banks), self.hazard_curve(), MIN_SUPPORT, 0.0)
        threshold = min(1 - (1 - THRESHOLD) ** (1 / check_sensitivity(self.sensitivity)), 1 - 1e-12)
        stream = JointStream(
            arena,
            partial(make_change, names),
            posterior,
            setting.targets,
            self.standard(channels),
            threshold,
            check_min_change(self.min_change, channels),
        )
        return BayesianEngine(stream, [posterior], names)


def distinct_names(models: Sequence[Model]) -> list[str]:
    """The models' names, with #2, #3 and so on after one that comes again."""
    seen: Counter[str] = Counter()
    names = []
    for model in models:
        seen[model.name] += 1
        names.append(model.name if seen[model.name] == 1 else f"{model.name}#{seen[model.name]}")
    return names
