"""The default method: its constants, and how its kernels are put together."""

from collections.abc import Sequence
from functools import partial

from edgecpd import validate
from edgecpd.detect.alerting import THRESHOLD, check_min_change, check_sensitivity
from edgecpd.detect.bayesian import BayesianEngine, make_change
from edgecpd.kernels import banks
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.auto import AutoStream
from edgecpd.kernels.posterior import Posterior
from edgecpd.models import anchored
from edgecpd.models.model import PerChannel

RULES = {
    "threshold": THRESHOLD,
    "hazard": 1e-6,
    "young_hazard": 1e-3,
    "youth": 60.0,
    "least_strength": 4.0,
    "least_surprise": 10.0,
    "patience": 24.0,
    "shortest_trend": 9.0,
    "settling": 24.0,
    "floor": 0.5,
    "merging": 12.0,
}
SHORTEST_REGIME = 3.5  # inliers: a burst of up to three glitches is no regime
MAX_INPUTS = 7  # a channel is related to at most this many of those before it
BYTES_PER_SLOT = 2_000  # of a channel's banks, at most


def auto(
    channels: int, *, sensitivity: float = 1.0, min_change: PerChannel = 0.0, period: int | None = None, r_max: int = 16
) -> BayesianEngine:
    """docs/alerts.md describes the options."""
    rules = RULES | {"sensitivity": check_sensitivity(sensitivity)}
    period = 0 if period is None else validate.integer("period", period, 2)
    r_max = validate.integer("r_max", r_max, 8)
    validate.memory(channels * (r_max * BYTES_PER_SLOT + period * 48), "lower r_max, period or channels")
    arena = Arena()

    def posterior(name: str, models: Sequence[anchored.Anchored]) -> Posterior:
        own = arena.within(name)
        each = [banks.AnchoredBank(own.within(model.name), r_max, model) for model in models]
        priors = [model.weight for model in models]
        return Posterior(own, each, priors, (RULES["hazard"], None), SHORTEST_REGIME, SHORTEST_REGIME)

    posteriors = [posterior(f"channel{number}", anchored.UNIVERSE) for number in range(channels)]
    inputs = [min(number, MAX_INPUTS) for number in range(1, channels)]
    relations = [(posterior(f"relation{n}", anchored.relation(count)), count) for n, count in enumerate(inputs, 1)]
    names = [model.name for model in anchored.UNIVERSE]
    report = partial(make_change, [*names, "bvar"])
    stream = AutoStream(arena, report, posteriors, relations, rules, check_min_change(min_change, channels), period)
    return BayesianEngine(stream, posteriors, names)
