"""The daemon against the real Home Assistant, through a broker on loopback. `make home-assistant` runs these.

The name of this file keeps them out of the ordinary tests, since they need Python 3.13 and a large install.
"""

import json
import os
import re
import select
import subprocess
import textwrap
import time
from pathlib import Path

import pytest

from tests.brokers import TEST_TIMEOUT, Broker, wait_for
from tests.daemon.harness import Daemon, steps
from tests.processes import free_port

HERE = Path(__file__).parent
MANUAL = (HERE.parents[1] / "docs" / "home-assistant.md").read_text()
PROBLEM, BUTTON = "binary_sensor.edgecpd_cellar_problem", "button.edgecpd_cellar_accept"
COUNT, FORECAST = "sensor.edgecpd_open_incidents", "sensor.edgecpd_cellar_temperature_forecast"
CHANGE, LAST_CHANGE = "event.edgecpd_cellar_temperature_change", "sensor.edgecpd_cellar_temperature_last_change"
CELLAR = "zigbee2mqtt/0x01"


class HomeAssistant:
    """Its process, which can be stopped and started again on the same folder."""

    def __init__(self, folder, broker):
        folder.mkdir()
        self._folder, self._broker, self._log, self._process = folder, broker, folder / "log", None

    def start(self, configuration="{}"):
        (self._folder / "configuration.yaml").write_text(configuration)
        born = self._broker.client("homeassistant/status")
        python = os.environ["HOME_ASSISTANT_PYTHON"]
        command = [python, "-I", HERE / "core.py", self._folder, str(self._broker.port), str(free_port())]
        with self._log.open("a") as log:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, text=True)
        self.wait(lambda _: any(message.payload == b"online" for message in born.messages))

    def stop(self):
        if process := self._process:
            self._process = None
            try:
                process.communicate(timeout=TEST_TIMEOUT)
            finally:
                process.kill()

    def enable(self, *entities):
        """Enable entities by a restart. A reload would give them states before it had subscribed to their topics."""
        self.ask("enable", *entities)
        self.stop()
        self.start((self._folder / "configuration.yaml").read_text())

    def ask(self, *request):
        print(json.dumps(request or ["report"]), file=self._process.stdin, flush=True)
        ready, _, _ = select.select([self._process.stdout], [], [], TEST_TIMEOUT)
        answer = ready and self._process.stdout.readline()
        assert answer, self._log.read_text()
        return json.loads(answer)

    def wait(self, condition):
        """The first report that meets the condition."""
        return wait_for(lambda: condition(report := self.ask()) and report, lambda: json.dumps(self.ask(), indent=1))

    def state(self, entity, condition):
        """An entity's state and attributes, once its state equals or meets the condition."""
        meets = condition if callable(condition) else condition.__eq__
        report = self.wait(lambda report: entity in report["states"] and meets(report["states"][entity]["state"]))
        return report["states"][entity]

    def complaints(self):
        """What it logged about MQTT, templates or entities. The `frame` helper speaks of its own code."""
        return re.findall(
            r"^\w+ homeassistant\.(?:components|helpers)\.(?!http|recorder|frame).*", self._log.read_text(), re.M
        )


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def home(tmp_path, broker):
    home = HomeAssistant(tmp_path / "home", broker)
    yield home
    home.stop()
    assert home.complaints() == []


@pytest.fixture
def daemon(tmp_path, broker):
    tables = {"broker": {"topics": ["#"]}, "output": {"format": "json", "home_assistant": True}}
    with Daemon(tmp_path / "daemon", broker.url, **tables, forecast={"interval": 0}) as made:
        yield made


def announce_cellar(client):
    """A sensor as Zigbee2MQTT announces it."""
    device = {"identifiers": ["zigbee2mqtt_0x01"], "name": "Cellar", "manufacturer": "Acme"}
    for field, unit in ("temperature", "°C"), ("humidity", "%"), ("pressure", "hPa"):
        entity = {"state_topic": CELLAR, "value_template": f"{{{{ value_json.{field} }}}}", "device_class": field}
        entity |= {"unit_of_measurement": unit, "unique_id": f"0x01_{field}", "device": device}
        client.publish(f"homeassistant/sensor/0x01/{field}/config", [json.dumps(entity)], retain=True)


def send_cellar(client, temperatures):
    rows = zip(temperatures, steps(len(temperatures), 10**6, seed=1), strict=True)
    client.publish(CELLAR, [json.dumps({"temperature": x, "humidity": 40 + y, "pressure": 990 + y}) for x, y in rows])


def is_number(state):
    return state[0].isdigit()


def test_a_device_gets_a_problem_sensor_and_a_button_that_accepts_it(broker, home, daemon):
    client = broker.client()
    announce_cellar(client)
    daemon.configure(stream=[{"topic": f"{CELLAR}/temperature", "above": 30}])
    home.start()
    daemon.start()
    send_cellar(client, steps(60))
    assert home.state(PROBLEM, "off")["friendly_name"] == "Cellar Problem"
    home.state(COUNT, "0")
    report = home.wait(lambda report: len(report["entities"]) == 3 + 3 + 9)
    assert report["devices"] == {"Cellar": "Acme", "edgecpd": "edgecpd"}
    enabled = {name for name, entity in report["entities"].items() if entity["enabled"] and "edgecpd" in name}
    assert enabled == {PROBLEM, BUTTON, COUNT}

    send_cellar(client, [35.0, 35.1, 35.2])
    assert re.match(r"Temperature: .*30", home.state(PROBLEM, "on")["text"])
    home.state(COUNT, "1")
    home.stop()
    daemon.kill()
    home.start()
    home.state(PROBLEM, "unavailable")
    daemon.start()
    home.state(PROBLEM, "on")
    home.ask("press", BUTTON)
    home.state(PROBLEM, "off")
    home.state(COUNT, "0")


def test_a_streams_entities_are_readable_survive_a_restart_and_end_with_the_sensor(broker, home, daemon):
    client = broker.client()
    announce_cellar(client)
    daemon.configure(forecast={"steps": 0})
    home.start()
    daemon.start()
    send_cellar(client, steps(200)[:100])
    home.wait(lambda report: {FORECAST, CHANGE, LAST_CHANGE} <= report["entities"].keys())
    home.enable(FORECAST, CHANGE, LAST_CHANGE)
    home.state(CHANGE, "unknown")
    send_cellar(client, steps(200)[100:])
    assert home.state(CHANGE, is_number)["kind"] == "level"  # the stream's first message, with forecasts off
    home.state(LAST_CHANGE, is_number)

    daemon.stop()
    daemon.configure(forecast={"steps": 10})
    daemon.start()
    send_cellar(client, [22.0])
    forecast = home.state(FORECAST, is_number)
    assert (forecast["friendly_name"], forecast["unit_of_measurement"]) == ("Cellar Temperature forecast", "°C")
    assert re.fullmatch(r"2[12](\.\d\d?)?", forecast["state"])
    home.stop()
    home.start()
    home.state(FORECAST, is_number)

    daemon.stop()
    daemon.configure(stream=[{"topic": CELLAR, "silent_after": 1}])
    daemon.start()
    home.state(PROBLEM, "on")
    home.state(FORECAST, "unavailable")

    daemon.stop()
    daemon.configure(stream=[{"topic": CELLAR, "ignore": True}])
    daemon.start()
    home.wait(lambda report: [name for name in report["states"] if "edgecpd" in name] == [COUNT])


def test_entities_follow_a_late_description_and_leave_no_device_behind(broker, home, daemon):
    client = broker.client()
    home.start()
    daemon.start()
    send_cellar(client, steps(60))
    home.wait(lambda report: "0x01" in report["devices"] and len(report["entities"]) == 3 + 9)
    announce_cellar(client)
    report = home.wait(lambda report: "0x01" not in report["devices"])
    assert [entity["device"] for entity in report["entities"].values()].count("Cellar") == 3 + 2 + 9


def test_the_entities_of_the_first_release_go_on(broker, home, daemon):
    client = broker.client()
    for topic, entity in json.loads((HERE / "released-discovery.json").read_text()).items():
        client.publish(topic, [json.dumps(entity)], retain=True)
    home.start()
    released = home.wait(lambda report: len(report["entities"]) == 3)["entities"]
    daemon.start()
    client.publish("s/boiler/temperature", steps(200)[:100])
    home.state("binary_sensor.edgecpd_s_boiler_problem", "off")
    home.state("sensor.s_boiler_temperature_forecast", is_number)
    client.publish("s/boiler/temperature", steps(200)[100:])
    home.state("event.s_boiler_temperature_change", is_number)
    home.stop()
    home.start()
    home.state("sensor.s_boiler_temperature_last_change", is_number)
    report = home.ask()
    moved = {name: entity | {"device": "S boiler"} for name, entity in released.items()}
    assert {name: report["entities"][name] for name in released} == moved
    assert len(report["entities"]) == 3 + 3


def test_the_documented_automation_runs_for_each_incident_of_a_burst(broker, home, daemon):
    automation = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]
    slow = automation.replace("actions:\n", "actions:\n  - delay: 0.3\n", 1)  # as a phone's notification is
    home.start(f"automation:\n  -\n{textwrap.indent(slow, '    ')}")
    daemon.configure(stream=[{"topic": "s/#", "above": 30}])
    daemon.start()
    client = broker.client()
    start = time.time() - 3000

    def send(minute, level):
        message = json.dumps({"time": start + 60 * minute, "level": level})
        client.publish_all((f"s/tank{n}", message) for n in range(8))

    for minute, level in enumerate((20, 21, 35, 36)):
        send(minute, level)
    notifications = home.wait(lambda report: len(report["notifications"]) == 8)["notifications"]
    assert sorted(one["title"] for one in notifications) == [f"S tank{n}: Level" for n in range(8)]
    assert all("30" in one["message"] for one in notifications)
    for minute in range(4, 50):
        send(minute, 20)
    home.wait(lambda report: not report["notifications"])


def test_our_own_entities_are_not_watched_through_statestream(broker, home, daemon):
    home.start("mqtt_statestream: {base_topic: house, publish_attributes: true, publish_timestamps: true}")
    daemon.start()
    for value in steps(60):
        home.ask("set", "sensor.pond", str(value))
    report = home.wait(lambda report: len(report["entities"]) == 1 + 2 + 3)
    (forecast,) = (name for name in report["entities"] if name.endswith("_forecast"))
    home.enable(*(name for name, entity in report["entities"].items() if not entity["enabled"]))
    home.state(forecast, is_number)
    echoes = broker.client(f"house/{forecast.replace('.', '/')}/state")
    for value in steps(100, 10, seed=2):
        home.ask("set", "sensor.pond", str(value))
        time.sleep(0.05)  # so that forecasts go out in between
    wait_for(lambda: len({message.payload for message in echoes.messages}) > 2)
    daemon.wait_for(readings=150)
    assert daemon.counters()["streams"] + daemon.counters()["dormant"] == 1
