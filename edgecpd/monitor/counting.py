"""Decides, reading by reading, whether a number is watched as it is or as the rate of a total."""

from edgecpd.monitor.roster import Roster
from edgecpd.monitor.stream import Stream, StreamState
from edgecpd.payloads.meanings import Role
from edgecpd.payloads.records import Reading


def follow(roster: Roster, stream: Stream, reading: Reading, steady: float) -> Stream | None:
    """Note how a possible counter has moved, and return the stream that takes the reading: this one, or its successor.

    A name or a description only makes the first guess. A total that keeps falling becomes a plain measurement, and a
    number of which nothing is known becomes a total when it has only risen for a day.
    """
    state, motion, is_total = stream.state, stream.state.motion, reading.role is Role.TOTAL
    if stream.is_number(reading.value) and state.value == state.value:
        was_even, had_moved = motion.is_even, motion.rises > 0
        motion.note(state.value, reading.value, steady, trusted=is_total or state.total is not None)
        if state.total and (had_moved != (motion.rises > 0) or (state.guessed and was_even != motion.is_even)):
            roster.review_totals(stream, steady)
    if stream.name not in roster.streams:
        return None
    if state.total:
        if motion.is_measurement or not (is_total or (state.guessed and stream.may_count)):
            return _replace(roster, stream, None, "it is watched as a measurement from now on", steady)
    elif motion.is_counter(steady) or (is_total and motion.only_rises):
        state.guessed = not is_total
        return _replace(roster, stream, stream.name, "it only rises, so it is a counter", steady)
    return stream


def _replace(roster: Roster, old: Stream, total: str | None, reason: str, steady: float) -> Stream | None:
    state = old.state
    roster.remove(old.name, reason, steady)
    successor = StreamState(state.topic, state.path, steady, state.rhythm, state.order, state.pauses, state.motion)
    successor.total, successor.guessed = total, state.guessed and total is not None
    return roster.admit(old.source, successor, state.value)
