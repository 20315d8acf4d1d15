"""A monitor whose samples can be inspected, and signals to feed it."""

import json
from collections import defaultdict

import msgspec
import numpy as np

from edgecpd.config import Config
from edgecpd.monitor import Monitor

START = 1773480000.0  # a multiple of ten minutes
DAY = 86400.0
YEAR = 365 * DAY


def configure(**tables):
    """A configuration, from tables as TOML would give them."""
    return msgspec.convert(tables, Config)


class Probe(Monitor):
    """Keeps each notice, and each sample that reaches a detector."""

    def __init__(self, **tables):
        self.notices = []
        self.values, self.times = defaultdict(list), defaultdict(list)
        super().__init__(configure(**tables), self._observe, self.notices.append)

    def _observe(self, stream, names, detector, values, times, trace):
        self.values[stream] += np.where(np.isnan(values), None, values).tolist()
        self.times[stream] += (times - START).tolist()

    def send(self, topic, value, at):
        """Feed a value as JSON, arriving `at` seconds after the start."""
        return self.feed(topic, json.dumps(value).encode(), START + at)

    def streams(self):
        return {row["stream"]: row for row in self.describe()["watched"]}


def step(count=200, at=120, seed=0):
    """Noise about 20 that steps to 25."""
    return (np.random.default_rng(seed).normal(20, 0.1, count) + 5 * (np.arange(count) >= at)).tolist()
