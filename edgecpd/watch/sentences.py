"""Turns a kernel's record of an incident into an `Incident`, with its evidence in words."""

import math
from typing import Any

from edgecpd.kernels.incidents import Check, State
from edgecpd.text import counted, duration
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
_ENDINGS = {State.RESOLVED: "back to normal", State.ACCEPTED: "accepted as normal"}


def incident_id(channel: int, number: int) -> str:
    """The id of a channel's incident with this number."""
    return f"{channel}-{number}"


def make_incident(case: Case, channel: int) -> Incident:
    """The event for a case in its present state."""
    check, state, opened = Check(case["check"]), State(case["state"]), case["opened"]
    kind, sign = _KINDS[check], -1 if check in (*_LOWS, Check.BELOW_LIMIT) else 1
    value = sign * case["breach"]["seen"] if kind in ("high", "low", "limit") else opened["value"]
    usual = (opened["low"] + 0.0, opened["high"] + 0.0) if opened["low"] <= opened["high"] else None
    if kind == "stuck" and usual:  # A machine that stays off, or full on, is no stuck sensor.
        near = (usual[1] - usual[0]) / 50
        kind = "low" if abs(value - usual[0]) < near else "high" if abs(value - usual[1]) < near else kind
    text = _evidence(case, check, kind, sign)
    if math.isnan(opened["time"]):
        text += f" (at sample {opened['sample']})"
    if state != State.OPEN:
        text = (
            f"{_ENDINGS[state]} after {_span(case, case['ended']['clock'] - case['breach']['since'])}; it was: {text}"
        )
    time, detected = (None if math.isnan(time) else time for time in (case["time"], case["ended"]["time"]))
    identity = incident_id(channel, case["number"])
    return Incident(identity, state.name.lower(), kind, time, detected, value + 0.0, usual, channel, text)


def _evidence(case: Case, check: Check, kind: str, sign: int) -> str:
    breach, opened = case["breach"], case["opened"]
    seconds = opened["clock"] - breach["since"]
    lasted, seen, usual = _span(case, seconds), sign * breach["seen"] + 0.0, sign * breach["usual"] + 0.0
    side, for_so_long = "above" if sign > 0 else "below", f" for {lasted}" if seconds >= 1 else ""
    match check:
        case Check.STUCK:
            verb = {"stuck": "stuck at", "low": "down at", "high": "up at"}[kind]
            usually = f"within {_span(case, usual)}" if usual >= 1 else "all the time"
            return f"{verb} {opened['value']:.9g} for {lasted}; it usually moves {usually}"
        case Check.NOISY:
            usually = f"usually by ±{_two_figures(usual)} at most" if usual else "it is usually smooth"
            return f"jittering by ±{_two_figures(seen)} between readings; {usually}"
        case Check.RHYTHM:
            cycle, fastest = (_span(case, 1 / pace if pace > 0 else math.inf) for pace in (seen, usual))
            return f"cycling every {cycle}; its fastest was every {fastest}"
        case Check.ABOVE_LIMIT | Check.BELOW_LIMIT:
            return f"{side} its limit of {usual:.9g}{for_so_long}, at {seen:.9g}"
    # Any level a little short of what was seen makes a true sentence, so the roundest one is used.
    level = _round_between(seen + (usual - seen) / 100, seen + (usual - seen) / 4)
    record = _round_between(usual, usual + (seen - usual) / 10)
    averaged = "" if check in (Check.HIGH, Check.LOW) else " on average"
    fact = f"{'rose' if sign > 0 else 'fell'} {side} {level}{averaged}{for_so_long}"
    if check in (Check.HIGH_FOR_HOUR, Check.LOW_FOR_HOUR):
        return f"{fact}; at this time of day it usually averages {record} or {'less' if sign > 0 else 'more'}"
    if breach["hold_span"] and breach["usual_span"]:
        return f"{fact}; its longest spell there was about {_span(case, breach['usual_span'])}"
    return f"{fact}; it does not usually stay {side} {record}"


def _span(case: Case, seconds: float) -> str:
    if math.isnan(case["opened"]["time"]):
        return counted(round(min(max(1, seconds / SECONDS_A_SAMPLE), 1e15)), "sample")
    return duration(seconds)


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):.9g}"


def _round_between(one: float, other: float) -> str:
    """A number with the fewest digits from `one` to `other`."""
    low, high = sorted((one, other))
    if low <= 0 <= high:
        return "0"
    for digits in range(1, 16):
        for end in (one, (one + other) / 2):
            if low <= (rounded := float(f"{end:.{digits}g}")) <= high:
                return f"{rounded:.15g}"
    return repr(one)
