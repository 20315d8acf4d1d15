"""Home Assistant's MQTT discovery: each stream is a device with a change event, a last change and a forecast."""

import hashlib
import re
from typing import Any

from edgecpd.config.schema import Output
from edgecpd.version import VERSION
from edgecpd.wire.topics import daemon_topic, roots, stream_topic

# An event of any other type is dropped, so every kind of alert is one type, and `kind` is an attribute.
EVENT_TYPE = "change"
_ENTITIES = {"change": "event", "last_change": "sensor", "forecast": "sensor"}
_READABLE_ID_CHARACTERS = 48


def config_topics(output: Output, stream: str) -> dict[str, str]:
    """The discovery topic of each of a stream's entities."""
    device = _device_id(output, stream)
    return {name: f"{output.discovery_prefix}/{kind}/{device}/{name}/config" for name, kind in _ENTITIES.items()}


def discovery(output: Output, stream: str, channels: int) -> dict[str, dict[str, Any]]:
    """The configuration of each of a stream's entities, by topic."""
    root, device = roots(output)["json"], _device_id(output, stream)
    alert, last, forecast = (stream_topic(root, kind, stream) for kind in ("alert", "last", "forecast"))
    own: dict[str, dict[str, Any]] = {
        "change": {
            "name": "Change",
            "state_topic": alert,
            "event_types": [EVENT_TYPE],
        },
        "last_change": {
            "name": "Last change",
            "state_topic": last,
            "device_class": "timestamp",
            "value_template": "{{ value_json.time | timestamp_utc }}",
            "json_attributes_topic": last,
        },
        "forecast": {
            "name": "Forecast",
            "state_topic": forecast,
            "state_class": "measurement",
            "value_template": "{{ value_json.mean[0][0] }}" if channels > 1 else "{{ value_json.mean[0] }}",
            "json_attributes_topic": forecast,
        },
    }
    shared = {
        "availability_topic": daemon_topic(output, "status"),
        "availability_template": "{{ value_json.state }}",
        "qos": 1,
        "device": {"identifiers": [device], "name": stream, "manufacturer": "edgecpd"},
        "origin": {"name": "edgecpd", "sw_version": VERSION},
    }
    topics = config_topics(output, stream)
    return {topics[name]: {**entity, "unique_id": f"{device}_{name}", **shared} for name, entity in own.items()}


def _device_id(output: Output, stream: str) -> str:
    """Ids allow few characters, so a hash keeps `a/b` apart from `a_b`."""
    name = f"{output.prefix}/{stream}"
    digest = hashlib.blake2b(ascii((output.prefix, stream)).encode(), digest_size=4).hexdigest()
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', name)[:_READABLE_ID_CHARACTERS]}_{digest}"
