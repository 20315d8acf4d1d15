"""`[[stream]]` rules override the device tables."""

import msgpack
import pytest

from edgecpd.config import Config
from edgecpd.config.schema import Output
from edgecpd.config.streams import Group, StreamRule
from edgecpd.payloads.selection import rule_for
from tests.payloads.helpers import NOW, readings, values

PLUG = {"power": 88, "voltage": 231, "energy": 152.07, "linkquality": 76}


def rules(*tables):
    return Config(streams=tuple(StreamRule(**table) for table in tables))


@pytest.mark.parametrize(
    ("tables", "watched"),
    [
        ([{"topic": "zigbee2mqtt/#"}], {"power", "voltage"}),
        ([{"topic": "other/#", "ignore": True}], {"power", "voltage"}),
        ([{"topic": "zigbee2mqtt/+", "ignore": True}], set()),
        ([{"topic": "#", "fields": ["link*"]}], {"linkquality"}),
        ([{"topic": "#", "fields": ["energy"]}, {"topic": "#"}], {"energy", "power", "voltage"}),
        ([{"topic": "#", "exclude": ["volt*"]}], {"power"}),
        ([{"topic": "zigbee2mqtt/plug/voltage", "ignore": True}], {"power"}),
        ([{"topic": "zigbee2mqtt/+/energy"}], {"energy", "power", "voltage"}),
        ([{"topic": "zigbee2mqtt/plug/+", "ignore": True}], {"power", "voltage"}),
        ([{"topic": "#", "fields": ["*"], "exclude": ["power"]}], {"voltage", "energy", "linkquality"}),
        ([{"topic": "#", "fields": ["power"], "ignore": True}], {"voltage"}),
        ([{"topic": "zigbee2mqtt/+"}, {"topic": "#", "ignore": True}], {"power", "voltage"}),
    ],
)
def test_fields_in_and_out(tables, watched):
    assert set(values("zigbee2mqtt/plug", PLUG, rules(*tables))) == watched


@pytest.mark.parametrize(
    "table",
    [
        {"topic": "shellies/plug/relay/0/energy"},
        {"topic": "shellies/+/relay/0/energy", "rate": 60.0},
        {"topic": "shellies/#", "fields": ["*"]},
    ],
)
def test_a_rule_brings_back_a_topic_that_the_tables_leave_out(table):
    assert values("shellies/plug/relay/0/energy", "9", rules(table)) == {"": 9}
    assert values("shellies/plug/relay/0/energy", "9", rules({"topic": "shellies/#"})) == {}


def test_a_group_brings_back_its_members_and_nothing_else():
    config = Config(groups=(Group(name="g", streams=("tele/a/STATE/Heap", "b"), interval=1.0),))
    assert values("tele/a/STATE", {"Heap": 26, "LoadAvg": 19}, config) == {"Heap": 26}


def test_identity_and_time_fields():
    config = rules({"topic": "fleet", "identity": ["unit.name", "probe"], "time_field": "meta.0.when"})
    message = {"unit": {"name": "pump"}, "probe": 2, "meta": [{"when": NOW - 5}], "ts": NOW - 99, "temp": 4}
    assert [(r.stream, r.time) for r in readings("fleet", message, config)] == [("fleet/pump/2/temp", NOW - 5)]


def test_an_empty_time_field_means_the_arrival():
    (reading,) = readings("a", {"x": 1, "ts": NOW - 99}, rules({"topic": "a", "time_field": ""}))
    assert (reading.time, reading.stamped) == (NOW, False)


def test_identity_chooses_among_line_protocol_tags():
    config = rules({"topic": "t", "identity": ["room"]})
    assert readings("t", "air,pid=4711,room=loft temp=3", config)[0].stream == "t/room=loft/air.temp"


def test_format_settles_a_msgpack_integer_that_looks_like_text():
    assert values("a", msgpack.packb(53), rules({"topic": "a", "format": "msgpack"})) == {"": 53}


def test_no_rule_brings_back_our_own_output():
    config = Config(output=Output(prefix="site/cpd"), streams=(StreamRule(topic="#", fields=("*",)),))
    assert values("site/cpd/forecast/a", {"mean": [1.0]}, config) == {}
    assert values("site/cpd2", "1", config) == {"": 1}


def test_each_setting_comes_from_the_first_rule_that_gives_it():
    config = rules(
        {"topic": "m/a/x", "missing": (-1.0,), "silent_after": 0},
        {"topic": "other", "rate": 1},
        {"topic": "m/#", "resample": 60, "hold": 0, "silent_after": 99, "method": "tim"},
    )
    rule = rule_for(config, "m/a/x", "m/a", "x")
    assert (rule.missing, rule.silent_after, rule.resample, rule.hold) == ((-1,), 0, 60, 0)
    assert (rule.method, rule.rate) == ("tim", None)


def test_a_quoted_number_may_have_a_unit():
    payload = {"a": "21.5 °C", "b": "40%", "c": "3 kW", "flat": "12A", "d": "3 errors"}
    assert values("t", payload) == {"a": 21.5, "b": 40, "c": 3}
