"""Messages a second through the daemon (100 streams), against a paho subscriber that only counts them."""

import subprocess
import sys
import time

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from tests.daemon.harness import Daemon
from tests.processes import HOST, child

STREAMS = 100
ROUNDS = 3  # the best of them counts, on both sides
BARE = """
import itertools, sys
from paho.mqtt import client as paho
host, port, protocol, total = sys.argv[1:]
counter, total = itertools.count(1), int(total)
client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5 if protocol == "5" else paho.MQTTv311)
client.on_connect = lambda *_: client.subscribe("s/#", 1)
client.on_subscribe = lambda *_: print(flush=True)
client.on_message = lambda *_: next(counter) % total or print(flush=True)
client.connect(host, int(port))
client.loop_forever()
"""


def best_rates(process, messages, run):
    """Messages a second by the clock, and by the subscriber's CPU time."""
    spent = []
    for _ in range(ROUNDS):
        started, before = time.monotonic(), rig.cpu_seconds(process)
        run()
        spent.append((time.monotonic() - started, rig.cpu_seconds(process) - before))
    return [messages / min(seconds) for seconds in zip(*spent, strict=True)]


def row(protocol, qos, messages):
    with rig.mosquitto() as broker:
        command = [sys.executable, "-c", BARE, HOST, str(broker.port), protocol, str(messages)]
        with child(command, broker.folder / "bare.log", stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            sensors = rig.Sensors(broker, STREAMS, qos)
            bare = best_rates(process, messages, lambda: (sensors.publish(messages), process.stdout.readline()))
        with Daemon(broker.folder / "daemon", broker.url, broker={"protocol": protocol}) as daemon:
            sensors = rig.Sensors(broker, STREAMS, qos)
            rig.feed(daemon.start(), sensors, 50 * STREAMS)
            ours = best_rates(daemon.process, messages, lambda: rig.feed(daemon, sensors, messages))
    return protocol, qos, f"{bare[0]:,.0f}", f"{ours[0]:,.0f}", f"{ours[0] / bare[0]:.2f}", f"{ours[1] / bare[1]:.2f}"


if __name__ == "__main__":
    messages = 10_000 if quick(__doc__) else 50_000
    heading = ["MQTT", "QoS", "Bare paho, a second", "edgecpd, a second", "Ratio", "Ratio by CPU time"]
    table(heading, (row(protocol, qos, messages) for protocol in ("5", "3.1.1") for qos in (0, 1)))
