"""Turns a kernel's record of an incident into an `Incident`, with its evidence in words."""

import math
from typing import Any

from edgecpd.kernels.incidents import Check, State
from edgecpd.text import duration
from edgecpd.watch.incident import Incident

Case = dict[str, Any]
"""The kernel's struct of that name, in cython_ext/routine/incidents.pxd."""

SECONDS_A_SAMPLE = 60  # The pace at which a routine takes samples that have no times.
_HIGHS = (Check.HIGH, Check.HIGH_AVERAGE, Check.HIGH_FOR_HOUR)
_LOWS = (Check.LOW, Check.LOW_AVERAGE, Check.LOW_FOR_HOUR)
_KINDS = {
    **dict.fromkeys(_HIGHS, "high"),
    **dict.fromkeys(_LOWS, "low"),
    Check.RHYTHM: "rhythm",
    Check.STUCK: "stuck",
    Check.NOISY: "noisy",
    Check.ABOVE_LIMIT: "limit",
    Check.BELOW_LIMIT: "limit",
}
_ENDINGS = {State.RESOLVED: "back to normal after {}", State.ACCEPTED: "accepted as normal after {}"}


def incident_id(channel: int, number: int) -> str:
    """The id of a channel's incident with this number."""
    return f"{channel}-{number}"


def make_incident(case: Case, channel: int) -> Incident:
    """The event for a case in its present state."""
    check, state, opened = Check(case["check"]), State(case["state"]), case["opened"]
    sign = -1 if check in (*_LOWS, Check.BELOW_LIMIT) else 1
    value = sign * case["breach"]["seen"] if _KINDS[check] in ("high", "low", "limit") else opened["value"]
    text = _evidence(case, check, sign)
    if state != State.OPEN:
        lasted = _span(case, case["ended"]["clock"] - case["breach"]["since"])
        text = f"{_ENDINGS[state].format(lasted)} ({text})"
    usual = (opened["low"], opened["high"]) if opened["low"] <= opened["high"] else None
    time, detected = (None if math.isnan(time) else time for time in (case["time"], case["ended"]["time"]))
    identity = incident_id(channel, case["number"])
    return Incident(identity, state.name.lower(), _KINDS[check], time, detected, value + 0.0, usual, channel, text)


def _evidence(case: Case, check: Check, sign: int) -> str:
    breach, opened = case["breach"], case["opened"]
    seconds = opened["clock"] - breach["since"]
    lasted, seen, usual = _span(case, seconds), sign * breach["seen"], sign * breach["usual"]
    moved, side, most = ("rose", "above", "most") if sign > 0 else ("fell", "below", "least")
    match check:
        case Check.STUCK:
            return f"stuck at {opened['value']:.6g} for {lasted}; it usually moves within {_span(case, usual)}"
        case Check.NOISY:
            return f"jitters by ±{_two_figures(seen)} between readings; usually by ±{_two_figures(usual)} at most"
        case Check.RHYTHM:
            return f"cycles every {_span(case, 1 / seen)}; usually every {_span(case, 1 / usual)} at its fastest"
        case Check.ABOVE_LIMIT | Check.BELOW_LIMIT:
            return f"{side} its limit of {usual:.9g}{f' for {lasted}' * (seconds > 0)}, at {seen:.9g}"
    level, record = _round_between(seen, seen + (usual - seen) / 4), _round_between(usual, usual + (seen - usual) / 10)
    if check in (Check.HIGH_FOR_HOUR, Check.LOW_FOR_HOUR):
        return f"{moved} to an average {side} {level} for {lasted}; at this hour it usually averages {record} at {most}"
    stayed = f"{moved} and stayed" if check in (Check.HIGH, Check.LOW) else f"{moved} to an hourly average"
    if check in (Check.HIGH, Check.LOW) and not breach["usual_span"]:
        return f"{stayed} {side} {level} for {lasted}; it does not usually go {side} {record}"
    return f"{stayed} {side} {level} for {lasted}; its longest usual spell there is under {_span(case, breach['usual_span'])}"


def _span(case: Case, seconds: float) -> str:
    if math.isnan(case["opened"]["time"]):
        return f"{seconds / SECONDS_A_SAMPLE:,.0f} samples"
    return duration(seconds)


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):.9g}"


def _round_between(one: float, other: float) -> str:
    """The number with the fewest digits from `one` to `other`."""
    low, high = sorted((one, other))
    if low <= 0 <= high:
        return "0" if one == 0 else _round_between(one, one / 2)
    for digits in range(1, 16):
        for end in (one, (one + other) / 2):
            if low <= (rounded := float(f"{end:.{digits}g}")) <= high:
                return f"{rounded:.15g}"
    return repr(one)
