"""Scores incidents against known faults. Unlike an alert, an incident lasts, so it is matched by time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edgecpd.replay.scoring import FIGURES, Score

# Seconds by which a fault may come before its incident's beginning, unless --within says otherwise. A fault is often
# labelled when it happened, which can be hours before it shows, as with a solar inverter that trips at night.
DEFAULT_LEAD = 12 * 3600.0
_RENAMED = {"false_alerts": "false_incidents", "median_delay": "median_delay_seconds"}
INCIDENT_FIGURES = {_RENAMED.get(name, name): name for name in FIGURES}  # each with its name in a Score


class Stretch(NamedTuple):
    """When an incident began, was raised, and ended."""

    began: float
    raised: float
    ended: float


def score_incidents(known: Sequence[float], incidents: Mapping[str, Stretch], lead: float) -> tuple[Score, set[str]]:
    """The score, and the ids of the incidents that were right.

    A fault is found by the first incident that it starts during, or up to `lead` before. Any other incident is false.

    >>> result, right = score_incidents([100, 900], {"a": Stretch(110, 150, 300), "b": Stretch(500, 520, 600)}, lead=30)
    >>> result.found, result.missed, result.false_alerts, result.median_delay, right
    (1, 1, 1, 50.0, {'a'})
    """
    delays: list[float | None] = []
    right = set()
    for fault in known:
        fitting = [(each.raised, key) for key, each in incidents.items() if each.began - lead <= fault <= each.ended]
        if fitting:
            raised, key = min(fitting)
            right.add(key)
        delays.append(max(raised - fault, 0.0) if fitting else None)
    return Score(tuple(delays), len(incidents) - len(right)), right
