"""Whatever a monitor is given, it raises nothing, and can still be described, saved and restored."""

import json

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecpd.monitor import Monitor
from edgecpd.wire import encode, incident_map
from tests.monitor.helpers import START, YEAR, configure

CONFIG = configure(
    limits={"streams": 4},
    stream=[{"topic": "r", "resample": 10, "hold": 50, "rate": 1}, {"topic": "id", "identity": ["id"]}],
    group=[{"name": "g", "streams": ["a/x", "b/x"], "interval": 1}],
)
numbers = st.sampled_from([0, 1, 1e307, -1e307, 5e-324, None]) | st.floats()
times = st.sampled_from([START, START + 1, START + 25, START - 3600, START + 10 * YEAR, 0.0]) | st.floats(0, 4e9)
documents = st.fixed_dictionaries({"x": numbers}, optional={"ts": times, "id": st.text()})
payloads = (
    numbers.map(lambda x: repr(x).encode())
    | documents.map(lambda d: json.dumps(d).encode())
    | documents.map(msgpack.packb)
    | st.binary(max_size=9)
)
messages = st.tuples(
    st.sampled_from(["a", "b", "r", "id", "g", "water_total", "wind_dir"]), payloads, st.none() | times
)


def survives(sent):
    monitor, twin = Monitor(CONFIG), Monitor(CONFIG)
    for message in sent:
        monitor.feed(*message)
    monitor.forecasts()
    encode([incident_map(event) for event in monitor.take_incidents()], "json")
    assert twin.restore(monitor.snapshot()).damaged == {}
    assert encode(twin.describe(), "json") == encode(monitor.describe(), "json")
    assert monitor.counters()["messages"] == len(sent)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.lists(messages, min_size=10, max_size=40))
def test_any_values_at_any_times(sent):
    survives(sent)


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("a", rb'{"\ud800": 1, "y": nan}'),
        ("\ud800", b"1"),
        ("a", b'{"": 1, "#": 2, "+/\\u0000": 3}'),
        ("a", msgpack.packb({b"\xff": 1, None: 2, 1.5: 3})),
        ("id", b'{"x": 1, "id": ' + b"9" * 5000 + b"}"),
        ("id", b'{"x": 1, "id": "' + b"/" * 200 + b'"}'),
        ("a", b'{"x": 1, "ts": 1' + b"0" * 400 + b"}"),
    ],
    ids=range(7),
)
def test_odd_names_and_numbers(topic, payload):
    survives([(topic, payload, START)] * 6)
