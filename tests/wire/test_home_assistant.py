"""Discovery, against what Home Assistant's documentation asks for. Home Assistant itself is not run."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from edgecpd.config.schema import Output
from edgecpd.wire import Wire
from tests.wire.examples import FORECAST, JOINT_FORECAST, LEVEL

TEMPLATES = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
TEMPLATES.filters["timestamp_utc"] = lambda seconds: datetime.fromtimestamp(seconds, UTC).isoformat()


@pytest.fixture(params=["msgpack", "json", "both"])
def wire(request):
    return Wire(Output(format=request.param, home_assistant=True))


def render(template, message):
    return TEMPLATES.from_string(template).render(value_json=json.loads(message.payload))


def entities(messages):
    """Each announced entity by name, having checked its topic."""
    found = {}
    for message in messages:
        if message.topic.startswith("homeassistant/"):
            assert re.fullmatch(r"homeassistant/(event|sensor)/[\w-]+/[\w-]+/config", message.topic, re.ASCII)
            assert (message.qos, message.retain) == (1, True)
            entity = json.loads(message.payload)
            found[entity["name"]] = entity
    return found


def test_each_entity_can_read_the_topic_that_it_names(wire):
    messages = wire.forecast(FORECAST) + wire.alert(LEVEL) + [wire.status("online")]
    sent = {message.topic: message for message in messages}
    change, last, forecast = (entities(messages[:3])[name] for name in ("Change", "Last change", "Forecast"))

    event = sent[change["state_topic"]]
    assert json.loads(event.payload)["event_type"] in change["event_types"]
    assert not event.retain
    assert render(last["value_template"], sent[last["state_topic"]]) == "2026-03-11T18:00:00+00:00"
    assert json.loads(sent[last["json_attributes_topic"]].payload)["after"] == 14.3
    assert sent[last["state_topic"]].retain
    assert render(forecast["value_template"], sent[forecast["state_topic"]]) == "14.25"
    for entity in (change, last, forecast):
        assert entity["device"] == change["device"]
        assert entity["availability_topic"] == wire.status("offline").topic
        assert render(entity["availability_template"], sent[entity["availability_topic"]]) == "online"
        assert render(entity["availability_template"], wire.status("offline")) == "offline"


def test_a_groups_forecast_sensor_shows_its_first_member(wire):
    messages = wire.forecast(JOINT_FORECAST)
    assert render(entities(messages)["Forecast"]["value_template"], messages[-1]) == "1.0"


def test_names_that_differ_only_in_punctuation_have_their_own_ids(wire):
    announced = [entities(wire.alert(replace(LEVEL, stream=name))) for name in ("a/b", "a_b", "a/ü", "a/{{ö")]
    assert len({entity["unique_id"] for device in announced for entity in device.values()}) == 12


def test_a_stream_is_announced_once_a_connection_and_removed_whole(wire):
    retained = {message.topic for message in wire.alert(LEVEL) if message.retain}
    assert entities(wire.forecast(FORECAST)) == {}
    wire.reconnected()
    assert len(entities(wire.forecast(FORECAST))) == 3
    assert {(m.topic, m.payload, m.retain) for m in wire.removed(LEVEL.stream)} == {(t, b"", True) for t in retained}


def test_nothing_is_announced_unless_asked():
    wire = Wire(Output())
    assert len(wire.alert(LEVEL) + wire.removed(LEVEL.stream)) == 1
