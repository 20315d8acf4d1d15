"""Shorthand for decoding one message."""

import json
import math

from edgecpd.config import Config
from edgecpd.payloads import Decoder

NOW = 1773480000.0  # 2026-03-14T09:20:00Z


def readings(topic, payload, config=None, arrival=NOW):
    """The readings of a message whose payload is bytes, text, or data to send as JSON."""
    if not isinstance(payload, bytes):
        payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
    return Decoder(config or Config()).decode(topic, payload, arrival)


def values(topic, payload, config=None):
    """The numbers that are watched, by path."""
    return {r.path: r.value for r in readings(topic, payload, config) if not math.isnan(r.value)}
