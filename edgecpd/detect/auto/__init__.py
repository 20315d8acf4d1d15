"""The default method. This module checks its options and puts its kernels together; docs/auto.md describes them."""

import zlib
from collections.abc import Mapping, Sequence

from edgecpd import validate
from edgecpd.detect.alerting import check_min_change, check_sensitivity
from edgecpd.detect.auto import constants
from edgecpd.detect.auto.engine import CACHE, AutoEngine
from edgecpd.kernels import anchored
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.channel import Channel
from edgecpd.kernels.regimes import RegimeFilter
from edgecpd.kernels.relation import Relation
from edgecpd.models.anchored import Anchored
from edgecpd.models.model import PerChannel

EVIDENCE = (
    "caution_step",
    "ageing",
    "least_surprise",
)  # A sensitivity over 1 divides these, as it does the hazard's log.
MAX_INPUTS = 7  # A channel is related to at most this many of those before it.
BYTES_PER_SLOT = 4_000  # A channel's banks take no more than this for each unit of r_max.
BANK_MEANING = 1  # Add 1 when a kernel gives a new meaning to a field in the cache but keeps its name.


def auto(
    channels: int,
    *,
    sensitivity: float = 1.0,
    min_change: PerChannel = 0.0,
    period: float | None = None,
    r_max: int = 16,
    hazard: float | None = None,
) -> AutoEngine:
    """docs/alerts.md describes the options."""
    table = dict(constants.CONSTANTS)
    hazard = table["hazard"] if hazard is None else validate.number("hazard", hazard, 1e-30, 1)
    share = 1 / check_sensitivity(sensitivity)
    table |= {"hazard": max(hazard**share, 1e-100)} | {name: table[name] * min(share, 1) for name in EVIDENCE}
    whole = int(period) if isinstance(period, float) and period.is_integer() else period  # as from 86400 / 300
    period = 0 if period is None else validate.integer("period", whole, 2)
    r_max = validate.integer("r_max", r_max, 8)
    validate.memory(channels * (r_max * BYTES_PER_SLOT + period * 48), "lower r_max, period or channels")

    arena, watched, relations = Arena(), [], []
    for number, least in enumerate(check_min_change(min_change, channels)):
        own = arena.within(f"channel{number}")
        watched.append(Channel(own, regime_filter(own, constants.MODELS, r_max, table), table, least, period))
    for number in range(1, channels):
        own, inputs = arena.within(f"relation{number}"), min(number, MAX_INPUTS)
        steady = table | {"youth": 0.0, "caution_step": 0.0}
        related = regime_filter(own, constants.relation_models(inputs), r_max, steady, segmented=False)
        relations.append(Relation(own, own.within(CACHE), related, inputs, table))
    return AutoEngine(arena, watched, relations, table, constants.MODELS, cache_tag())


def regime_filter(
    arena: Arena, models: Sequence[Anchored], r_max: int, table: Mapping[str, float], segmented: bool = True
) -> RegimeFilter:
    """A filter whose hypotheses are in the part of the arena that can be rebuilt."""
    cache = arena.within(CACHE)
    return RegimeFilter(arena, cache, anchored.AnchoredBank(cache, r_max, models, table), table, segmented)


def cache_tag() -> int:
    """A hash of what the saved hypotheses mean: the models, and the order and meaning of their fields."""
    fields = [field.name for field in anchored.Field]
    return zlib.crc32(repr((BANK_MEANING, fields, constants.MODELS, constants.relation_models(1))).encode())
