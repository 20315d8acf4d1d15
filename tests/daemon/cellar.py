"""A cellar that warms for an hour, as timed messages, with the incidents that a Watcher finds in it."""

import json

import numpy as np

from edgecpd import Incident, Watcher

TOPIC, STREAM = "s/cellar", "s/cellar/temperature"
START, FAULT, MENDED, END = 1773252000, 240, 300, 480  # an epoch time, and then minutes
VALUES = np.round(np.random.default_rng(0).normal(11.8, 0.1, END), 2)
VALUES[FAULT:MENDED] += 8
TIMES = START + 60.0 * np.arange(END)
MESSAGES = [json.dumps({"time": time, "temperature": value}) for time, value in zip(TIMES, VALUES, strict=True)]


def facts(events):
    """What must be the same of the events of incidents, whichever way they were found."""
    return [tuple(event[name] for name in ("state", "kind", "time", "detected_time", "value")) for event in events]


def expected():
    events = [event for event in Watcher().process(VALUES, TIMES) if isinstance(event, Incident)]
    assert [(event.state, event.kind) for event in events] == [("open", "high"), ("resolved", "high")]
    return [(event.state, event.kind, event.time, event.detected_time, event.value) for event in events]
