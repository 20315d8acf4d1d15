"""From a Watcher and its incidents to the parts of a chart. The report and the web page share it."""

from collections.abc import Iterable

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.monitor import StreamIncident
from edgecpd.report.chart import Band, Span
from edgecpd.watch.watcher import Watcher, history, usual_now

# A close-up of an incident shows this many times as long before it as it took to be raised or to end.
CONTEXT = 4
LEAST_CONTEXT = 6 * 3600.0  # seconds: several cycles of a fridge or a pump


def bands(watcher: Watcher, start: float, end: float, channel: int = 0) -> tuple[Band, Band]:
    """A copy of the readings that it remembers between two times, and their usual range."""
    past = history(watcher, start, end, channel)
    width = past.times[1] - past.times[0] if len(past.times) > 1 else 0
    times, middle = np.minimum(past.times + width / 2, end), past.usual_low / 2 + past.usual_high / 2
    return Band(times, past.low, past.mean, past.high), Band(times, past.usual_low, middle, past.usual_high)


def usual_at(watcher: Watcher, times: Floats, channel: int) -> Floats:
    """(T, 2): the low and high ends of the usual range at the times of the samples that it has just taken."""
    if times[0] < times[-1] and len((usual := bands(watcher, times[0], times[-1], channel)[1]).times):
        return np.column_stack([np.interp(times, usual.times, ends) for ends in (usual.low, usual.high)])
    return np.tile(usual_now(watcher, channel), (len(times), 1))


def spans(incidents: Iterable[StreamIncident], now: float) -> list[Span]:
    """The time that each incident has taken, given its latest event. One that has no times is left out."""
    return [
        Span(incident.time, now if incident.state == "open" else incident.detected_time, incident.describe())
        for incident in incidents
        if incident.time is not None and incident.detected_time is not None
    ]


def context_start(began: float, end: float) -> float:
    """Where to start a picture of what happened from `began` to `end`, so that it shows the routine too."""
    return began - max(CONTEXT * (end - began), LEAST_CONTEXT)
