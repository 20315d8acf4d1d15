"""The default method: its constants, and how its kernels are put together."""

from collections.abc import Sequence
from functools import partial

from edgecpd import validate
from edgecpd.detect.alerting import check_min_change, check_sensitivity
from edgecpd.detect.bayesian import BayesianEngine, make_change
from edgecpd.detect.results import RELATION
from edgecpd.kernels import banks
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.auto import AutoStream
from edgecpd.kernels.posterior import Posterior
from edgecpd.models import anchored
from edgecpd.models.model import PerChannel

# benchmarks/alerts.py measures the effect of these. Sizes are in noise units, and evidence is in nats.
RULES = {
    "hazard": 2.1e-5,  # the chance of a change at each sample, on a signal that has made no false start
    "caution_step": 0.5,  # by how much a false start lowers the log of the hazard,
    "caution_fade": 1e-4,  # and how much of that is forgiven with each sample
    "jump": 3.8,  # the usual size of a change of level
    "floor": 0.41,  # the least noise, in digits: a little over the 0.29 that rounding alone gives
    "threshold": 0.9,  # the probability at which a change that has just begun is raised,
    "ageing": 0.038,  # and the further evidence asked for each sample of its age
    "least_surprise": 10.0,  # a change was predicted this much worse than is usual; a plain effect may stand for half,
    "calming": 1.6,  # or else it made the steps between samples smaller by this factor
    "patience": 24.0,  # samples: how long a probable change has to show either
    "least_strength": 4.0,  # of an effect that is named; a weaker one is put down to dynamics
    "shortest_trend": 9.0,  # samples: a climb that may yet turn out to be a step is left this long
    "settling": 18.0,  # samples: within these, a step that goes on or levels off is still the same change
    "merging": 12.0,  # samples: changes in different channels that begin this close are one event
}
EVIDENCE = ("caution_step", "ageing", "least_surprise")  # these too yield to a high sensitivity
MAX_HAZARD = 0.05
SHORTEST_REGIME = 3.5  # inliers: a burst of up to three glitches is no regime
TEMPER = 0.5  # alerts must be slow to believe in a new regime, and forecasts need not be
MAX_INPUTS = 7  # a channel is related to at most this many of those before it
BYTES_PER_SLOT = 4_000  # of a channel's banks, at most


def auto(
    channels: int,
    *,
    sensitivity: float = 1.0,
    min_change: PerChannel = 0.0,
    period: float | None = None,
    r_max: int = 16,
    hazard: float | None = None,
) -> BayesianEngine:
    """docs/alerts.md describes the options."""
    hazard = RULES["hazard"] if hazard is None else validate.number("hazard", hazard, 1e-30, 1)
    share = 1 / check_sensitivity(sensitivity)
    hazard = min(max(hazard**share, 1e-100), MAX_HAZARD)
    rules = RULES | {"hazard": hazard} | {name: RULES[name] * min(share, 1) for name in EVIDENCE}
    whole = int(period) if isinstance(period, float) and period.is_integer() else period  # as from 86400 / 300
    period = 0 if period is None else validate.integer("period", whole, 2)
    r_max = validate.integer("r_max", r_max, 8)
    validate.memory(channels * (r_max * BYTES_PER_SLOT + period * 48), "lower r_max, period or channels")
    arena = Arena()

    def posterior(name: str, models: Sequence[anchored.Anchored]) -> Posterior:
        own = arena.within(name)
        each = [banks.AnchoredBank(own.within(model.name), r_max, model) for model in models]
        priors = [model.weight for model in models]  # a channel sets its own hazard at each sample
        return Posterior(own, each, priors, (hazard, None), SHORTEST_REGIME, SHORTEST_REGIME, TEMPER)

    posteriors = [posterior(f"channel{number}", anchored.UNIVERSE) for number in range(channels)]
    inputs = [min(number, MAX_INPUTS) for number in range(1, channels)]
    relations = [(posterior(f"relation{n}", anchored.relation(count)), count) for n, count in enumerate(inputs, 1)]
    names = [model.name for model in anchored.UNIVERSE]
    report = partial(make_change, [*names, RELATION])
    stream = AutoStream(arena, report, posteriors, relations, rules, check_min_change(min_change, channels), period)
    return BayesianEngine(stream, posteriors, names)
