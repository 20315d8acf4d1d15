"""From a Watcher and its incidents to the parts of a chart. The report and the web page share it."""

from collections.abc import Iterable

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.monitor import StreamIncident
from edgecpd.report.chart import Band, Span
from edgecpd.watch.watcher import Watcher, history, usual_now

# A close-up of an incident shows this many times as long before it as it took to be raised or to end.
CONTEXT = 2
LEAST_CONTEXT = 3 * 3600.0  # seconds: several cycles of a fridge or a pump
GAP_STEPS = 3  # a line is broken where readings are this many times as far apart as nine in ten of them are


def bands(
    watcher: Watcher, start: float, end: float, channel: int = 0, usual: tuple[float, float] | None = None
) -> tuple[Band, Band]:
    """A copy of the readings that it remembers between two times, and their usual range.

    A young routine has one range for all hours. That is then `usual`, if it is given, or else the present one.
    """
    past = history(watcher, start, end, channel)
    if np.isnan(past.usual_low).all():
        low, high = (np.where(np.isnan(past.mean), np.nan, end) for end in usual or usual_now(watcher, channel))
        past = past._replace(usual_low=low, usual_high=high)
    width = past.times[1] - past.times[0] if len(past.times) > 1 else 0
    times, middle = np.minimum(past.times + width / 2, end), past.usual_low / 2 + past.usual_high / 2
    signal = Band(times, past.low, past.mean, past.high)
    return _joined(signal), _joined(Band(times, past.usual_low, middle, past.usual_high))


def _joined(band: Band) -> Band:
    """Without the empty buckets that come only from a sensor being slower than the buckets are."""
    filled = np.flatnonzero(~np.isnan(band.middle))
    if len(filled) < 2:
        return band
    steps = np.diff(filled)
    longest = GAP_STEPS * np.sort(steps)[int(0.9 * (len(steps) - 1))]
    kept = np.sort(np.concatenate([filled, filled[:-1][steps > longest] + steps[steps > longest] // 2]))
    return Band(*(column[kept] for column in band))


def usual_at(watcher: Watcher, times: Floats, channel: int) -> Floats:
    """(T, 2): the low and high ends of the usual range at the times of the samples that it has just taken."""
    if not (times[0] < times[-1] and len((usual := bands(watcher, times[0], times[-1], channel)[1]).times)):
        return np.tile(usual_now(watcher, channel), (len(times), 1))
    return np.column_stack([np.interp(times, usual.times, ends) for ends in (usual.low, usual.high)])


def spans(incidents: Iterable[StreamIncident], now: float) -> list[Span]:
    """The time that each incident has taken, given its latest event. One that has no times is left out."""
    return [
        Span(incident.time, now if incident.state == "open" else incident.detected_time, incident.describe())
        for incident in incidents
        if incident.time is not None and incident.detected_time is not None
    ]


def first_time(signal: Band, start: float) -> float:
    """Where to start a close-up so that none of it lies before the stream's first reading."""
    filled = signal.times[~np.isnan(signal.middle)]
    return max(start, float(filled[0])) if len(filled) > 1 else start


def context_start(began: float, end: float) -> float:
    """Where to start a picture of what happened from `began` to `end`, so that it shows the routine too."""
    return began - max(CONTEXT * (end - began), LEAST_CONTEXT)
