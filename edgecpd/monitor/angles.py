"""Watching a direction in degrees, for which 359 is next to 0."""

import dataclasses

from edgecpd.detect.results import Change, Forecast

TURN = 360.0
# The prevailing direction follows about the last ten readings.
FOLLOWING = 0.1


def unwrap(angle: float, prevailing: float | None) -> tuple[float, float]:
    """The angle, moved by whole turns to lie nearest the prevailing direction; and the new prevailing direction.

    That may go half a turn beyond 0 or 360 before it is wound back, so a wind that wavers about north never jumps.
    """
    if prevailing is None:
        prevailing = angle
    if abs(prevailing - TURN / 2) > TURN:
        prevailing %= TURN
    angle -= TURN * round((angle - prevailing) / TURN)
    return angle, prevailing + FOLLOWING * (angle - prevailing)


def wrap_change(change: Change) -> Change:
    """The change with its directions between 0 and 360."""
    if change.kind not in ("level", "stuck") or isinstance(change.before, tuple) or isinstance(change.after, tuple):
        return change
    return dataclasses.replace(change, before=change.before % TURN, after=change.after % TURN)


def wrap_forecast(forecast: Forecast) -> Forecast:
    """The forecast with each mean between 0 and 360. Its interval moves with it, and so may reach beyond."""
    turns = forecast.mean // TURN * TURN
    return Forecast(forecast.mean - turns, forecast.lower - turns, forecast.upper - turns, forecast.level)
