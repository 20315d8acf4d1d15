"""Brokers with limits, and brokers that refuse some of what the daemon sends."""

import json
import signal
import time
from pathlib import Path

import msgpack
import pytest

from tests.brokers import wait_for
from tests.daemon.harness import Subscriber, edgecpd, expected, steps
from tests.daemon.kills import kill_at_random
from tests.daemon.scripted import ScriptedBroker

NOT_AUTHORIZED, TOPIC_INVALID, QUOTA_EXCEEDED = 0x87, 0x90, 0x97
NO_FORECASTS = {"steps": 0}


def _alerts(broker, topic):
    return [msgpack.unpackb(payload)["index"] for name, payload in list(broker.taken) if name == topic]


def test_on_nats_a_topic_with_a_space_is_escaped_for_good_and_blocks_nothing(nats, new_daemon):
    values, subscriber, sensor = steps(250), Subscriber(nats), nats.client()
    daemon = new_daemon(nats.url, state={"commit_interval": 0.1}).start()
    messages = [json.dumps({"Supply Temp": value, "b": value}) for value in values]
    # NATS hangs up at the first alert. The readings end there, since it may reorder any that are then on their way.
    (_, detected_index, *_), _ = expected(values)
    count = detected_index + 1
    sensor.publish("s/ahu", messages[:count])
    subscriber.expect("s/ahu/Supply%20Temp", values[:count])
    subscriber.expect("s/ahu/b", values[:count])
    assert subscriber.payloads("edgecpd/alert/s/ahu/Supply%20Temp")[0]["stream"] == "s/ahu/Supply Temp"
    assert "client id" not in daemon.log
    daemon.stop()

    daemon.start()
    sensor.publish("s/ahu", messages[count:])
    subscriber.expect("s/ahu/Supply%20Temp", values)
    assert daemon.counters()["reconnects"] == 0
    assert "' ' as %20" in edgecpd("status", daemon.config).stdout


def test_on_nats_kills_at_random_lose_repeat_and_reorder_nothing(nats, tmp_path):
    """NATS reuses packet ids, so a run of identical messages can be taken for resends. docs/daemon.md states that."""
    state = {"commit_interval": 0.2}
    outcome = kill_at_random(nats, tmp_path, "auto", kills=3, state=state, constant=False, resends_late=True)
    assert outcome["readings"] == outcome["published"]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_small_largest_packet_costs_only_the_list_of_streams(new_mosquitto, new_daemon, protocol):
    with new_mosquitto("max_packet_size 4096") as broker:
        subscriber, sensor = Subscriber(broker), broker.client()
        daemon = new_daemon(broker.url, broker={"protocol": protocol}, output={"status_interval": 0.1}).start()
        sensor.publish_all((f"s/room{room}", value) for value in (1, 2) for room in range(80))
        if protocol == "5":
            cut = wait_for(
                lambda: [lists for lists in subscriber.payloads("edgecpd/streams") if lists.get("truncated")]
            )
            assert 5 < len(cut[0]["watched"]) < 80
        else:  # MQTT 3.1.1 has no way to state the limit.
            daemon.wait_for_log("bytes on edgecpd/streams; its log may say why")
        sensor.publish("s/a", steps(120))
        subscriber.expect("s/a", steps(120))
        assert daemon.counters()["reconnects"] <= (0 if protocol == "5" else 3)
        assert "client id" not in daemon.log


@pytest.mark.parametrize(
    ("protocol", "setting", "cost"),
    [
        ("5", "retain_available false", "retains no messages"),
        ("3.1.1", "retain_available false", "retains no messages"),
        ("auto", "max_qos 0", "has no QoS 1"),
        ("3.1.1", "max_qos 0", "has no QoS 1"),
    ],
)
def test_it_works_without_retain_or_qos_1_and_says_what_that_costs(new_mosquitto, new_daemon, protocol, setting, cost):
    with new_mosquitto(setting) as broker:
        subscriber, daemon = Subscriber(broker), new_daemon(broker.url, broker={"protocol": protocol}).start()
        broker.client().publish("s/a", steps(120), qos=0)
        subscriber.expect("s/a", steps(120))
        wait_for(lambda: daemon.counters()["outbox"] == 0)
        report = daemon.report()
        assert (report["problem"], report["counters"]["reconnects"]) == (None, 0)
        assert [cost in text for text in report["limitations"] if "grants only" not in text] == [True]
        assert "password" not in daemon.log
        daemon.kill()
        wait_for(lambda: subscriber.state() == "offline")


def test_the_receive_maximum_is_kept(new_daemon):
    with ScriptedBroker(connack=b"\0\0\3\x21\0\2") as broker:
        new_daemon(broker.url).start()
        for room in range(8):
            broker.publish(f"s/{room}", steps(120))
        wait_for(lambda: all(_alerts(broker, f"edgecpd/alert/s/{room}") for room in range(8)))
    assert (broker.most_in_flight, broker.connections) == (2, 1)


def test_a_temporary_refusal_is_retried_on_the_same_connection_and_in_order(new_daemon):
    refusals = [QUOTA_EXCEEDED]

    def answer(topic, _):
        return refusals.pop() if refusals and topic == "edgecpd/alert/s/a" else 0

    with ScriptedBroker(answer=answer) as broker:
        daemon = new_daemon(broker.url).start()
        broker.publish("s/a", steps(250))
        wait_for(lambda: len(_alerts(broker, "edgecpd/alert/s/a")) == 2)
        wait_for(lambda: daemon.report()["problem"] is None)
    assert (_alerts(broker, "edgecpd/alert/s/a"), broker.connections) == ([100, 200], 1)
    assert "(Quota exceeded). That topic is set aside" in daemon.log
    assert "access rules" not in daemon.log


def test_a_topic_that_is_called_invalid_has_only_what_it_must_escaped(new_daemon):
    with ScriptedBroker(answer=lambda topic, _: TOPIC_INVALID * (" " in topic)) as broker:
        new_daemon(broker.url, forecast=NO_FORECASTS).start()
        broker.publish("s/a b.c", steps(120))
        wait_for(lambda: _alerts(broker, "edgecpd/alert/s/a%20b.c"))
    assert broker.connections == 1


def test_a_message_that_always_makes_the_broker_hang_up_is_kept_and_named_and_blocks_nothing(new_daemon):
    with ScriptedBroker(answer=lambda topic, _: None if topic == "edgecpd/alert/s/a" else 0) as broker:
        daemon = new_daemon(broker.url, forecast=NO_FORECASTS).start()
        broker.publish("s/a", steps(250))
        daemon.wait_for_log("That topic is set aside")
        wait_for(lambda: daemon.report()["state"] == "online")
        broker.publish("s/b", steps(120))
        wait_for(lambda: _alerts(broker, "edgecpd/alert/s/b"))
        assert "bytes on edgecpd/alert/s/a" in daemon.report()["problem"]
        assert daemon.counters()["outbox"] >= 2
    assert broker.connections <= 4
    assert "client id" not in daemon.log


@pytest.mark.parametrize("refusal", [NOT_AUTHORIZED, None])
def test_a_broker_that_forbids_discovery_costs_only_that(new_daemon, refusal):
    with ScriptedBroker(grant=lambda topic_filter: 1 if topic_filter == "s/#" else refusal) as broker:
        daemon = new_daemon(broker.url).start()
        broker.publish("s/a", [1])
        daemon.wait_for(readings=1)
        (limitation,) = daemon.report()["limitations"]
    assert "did not allow a subscription to homeassistant/" in limitation


def test_a_refusal_that_is_not_about_the_login_does_not_blame_it(new_daemon):
    with ScriptedBroker(connack=b"\0\x8a\0") as broker:
        daemon = new_daemon(broker.url).launch()
        assert daemon.wait_for_exit() == 1
    assert daemon.log.endswith("it refused the connection (Banned)\n")


def test_status_says_when_nothing_has_ever_arrived(new_mosquitto, new_daemon, tmp_path):
    (tmp_path / "rules").write_text("topic write #\ntopic read s/allowed\n")
    with new_mosquitto(f"acl_file {tmp_path}/rules") as broker:
        daemon = new_daemon(broker.url, broker={"keepalive": 600}).start("fast_clocks:10")
        broker.client().publish("s/a", [1])
        assert "nothing has ever arrived on s/#" in wait_for(lambda: daemon.report()["problem"])
        assert "access rules" in edgecpd("status", daemon.config).stdout
        broker.client().publish("s/allowed", [1])
        wait_for(lambda: daemon.report()["problem"] is None)


def test_messages_whose_topics_the_broker_rewrote_are_counted_and_logged(new_daemon):
    with ScriptedBroker() as broker:
        daemon = new_daemon(broker.url, broker={"topics": ["spBv1.0/#"]}).start()
        broker.publish("spBv1/0/plant/NDATA/node", [1, 2])  # RabbitMQ delivers the topic like this.
        assert daemon.wait_for(unwanted=2)["messages"] == 0
    assert "turn the dots of 'spBv1.0/#' into slashes" in daemon.log


def test_a_power_cut_that_takes_the_broker_too_loses_only_what_came_since_the_last_commit(new_mosquitto, new_daemon):
    settings = (Path(__file__).parents[2] / "firmware_configs/mosquitto.conf").read_text().splitlines()
    values = steps(180)
    with new_mosquitto(*settings).persistent() as broker:
        daemon = new_daemon(broker.url, state={"commit_interval": 0.2}).start()
        broker.client().publish("s/a", values[:60])
        daemon.wait_for(readings=60)
        time.sleep(0.2)
        daemon.report()  # A whole turn of the daemon's loop comes before the second of these answers.
        daemon.report()
        daemon.process.send_signal(signal.SIGSTOP)  # This makes the cut come before the next commit.
        broker.client().publish("s/a", values[60:90])
        daemon.kill()
        broker.stop(signal.SIGKILL)

        broker.start()
        daemon.start()
        broker.client().publish("s/a", values[90:])
        daemon.assert_counted_once({"s/a": values[:60] + values[90:]})
