"""Runs the demo: publishes the sensors, and prints the daemon's alerts beside the planted faults."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from subprocess import Popen
from typing import Any

import click

from edgecpd.config.daemon import BrokerConfig
from edgecpd.daemon.mqtt.link import Link
from edgecpd.daemon.mqtt.listen import listen, receive
from edgecpd.demo.processes import HOST, child, find_mosquitto, free_port, private_broker
from edgecpd.demo.sensors import SAMPLES, Sensor, simulate
from edgecpd.errors import EdgeCPDError
from edgecpd.wire import Message, decode

_PATIENCE = 60.0  # seconds for the daemon to start or to catch up, on a slow board
_CONFIG = """
[broker]
url = "{url}"
protocol = "3.1.1"
topics = ["plant/#"]

[output]
status_interval = 0.25

[state]
dir = "state"
"""


def run_demo(rate: float, should_stop: Callable[[], bool]) -> None:
    """Play the sensors at `rate` samples a second. Everything that it starts or writes is gone when it returns."""
    mosquitto, port = find_mosquitto(), free_port()
    url = f"mqtt://{HOST}:{port}"
    with tempfile.TemporaryDirectory(prefix="edgecpd-demo-") as name:
        folder = Path(name)
        config, log = folder / "demo.toml", folder / "daemon.log"
        config.write_text(_CONFIG.format(url=url))
        click.echo(f"Starting {'mosquitto' if mosquitto else 'amqtt'} at {url}, and `edgecpd run` on it.", err=True)
        with (
            private_broker(folder, port, mosquitto),
            child([sys.executable, "-m", "edgecpd", "run", config], log) as daemon,
            listen(BrokerConfig(url=url, protocol="3.1.1"), ["edgecpd/#"]) as link,
        ):
            _Show(link, daemon, log, should_stop).play(rate)


class _Show:
    def __init__(self, link: Link, daemon: Popen[bytes], log: Path, should_stop: Callable[[], bool]) -> None:
        self._link, self._daemon, self._log, self._should_stop = link, daemon, log, should_stop
        self._sensors = simulate()
        self._width = max(len(sensor.stream) for sensor in self._sensors)
        self._counters: dict[str, int] = {}
        self._alerts: dict[str, dict[str, Any]] = {}

    def play(self, rate: float) -> None:
        self._follow(lambda: bool(self._counters))
        click.echo(f"\n{len(self._sensors)} sensors are reporting. The daemon has been told nothing about them.\n")
        click.echo(f"sample  {'':7}  stream")
        started = time.monotonic()
        for index in range(SAMPLES):
            if self._should_stop() or not self._link.connection:
                return
            for sensor in self._sensors:
                self._link.connection.publish(Message(sensor.topic, sensor.payload(index), 1, False))
                if index == sensor.fault_at:
                    self._print(index, click.style("planted", dim=True), sensor.stream, sensor.story)
            self._follow(lambda sent=index + 1: time.monotonic() >= started + sent / rate)  # type: ignore[misc]
        total = SAMPLES * len(self._sensors)
        self._follow(lambda: self._counters["readings"] >= total and len(self._alerts) >= self._counters["alerts"])
        click.echo()
        for sensor in self._sensors:
            click.echo(f"{sensor.stream:{self._width}}  {self._verdict(sensor)}")
        click.echo("\nNext, on your own sensors:  edgecpd run --broker mqtt://HOST --topic '#'")

    def _follow(self, until: Callable[[], bool]) -> None:
        """Print what the daemon publishes, until a condition holds."""
        deadline = time.monotonic() + _PATIENCE
        while not (until() or self._should_stop()):
            if self._daemon.poll() is not None or time.monotonic() > deadline:
                raise EdgeCPDError(f"the daemon is not answering. Its log:\n{self._log.read_text(errors='replace')}")
            for message in receive(self._link, 0.005):
                fields = decode(message.payload)
                if message.topic == "edgecpd/status":
                    self._counters = fields.get("counters", self._counters)
                elif "id" in fields and fields["id"] not in self._alerts:
                    self._alerts[fields["id"]] = fields
                    label = click.style("ALERT  ", fg="red", bold=True)
                    text = f"{fields['text']}, since sample {fields['index']}"
                    self._print(fields["detected_index"], label, fields["stream"], text)

    def _print(self, index: int, label: str, stream: str, text: str) -> None:
        click.echo(f"{index:6}  {label}  {stream:{self._width}}  {text}")

    def _verdict(self, sensor: Sensor) -> str:
        raised = [alert["detected_index"] for alert in self._alerts.values() if alert["stream"] == sensor.stream]
        if sensor.fault_at is None:
            return f"false alerts: {len(raised)}" if raised else f"no alerts: {sensor.story}"
        delays = [index - sensor.fault_at for index in raised if index >= sensor.fault_at]
        verdict = f"found {delays[0]} samples after it began" if delays else "missed"
        others = len(raised) - bool(delays)
        return f"{verdict}; other alerts: {others}" if others else verdict
