"""Bytes written a day for 20 sensors that each report every 10 s, at the default settings.

The daemon's clocks run fast for one whole checkpoint interval. The count is the kernel's, in whole pages sent to the
disk; it leaves out the file system's own journal, and whatever a card does inside.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from edgecpd.config.daemon import StateConfig
from tests.daemon.harness import Daemon

SENSORS, PERIOD = 20, 10.0
SPEED = 150  # simulated seconds a second


def written(daemon):
    return int(Path(f"/proc/{daemon.process.pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])


def row(protocol, qos, seconds):
    settings = {"protocol": protocol, "keepalive": 3600}
    with rig.mosquitto() as broker, Daemon(broker.folder / "daemon", broker.url, broker=settings) as daemon:
        daemon.start(f"fast_clocks:{SPEED}")
        sensors, before, started = rig.Sensors(broker, SENSORS, qos), written(daemon), time.monotonic()
        for number in range(int(seconds / PERIOD * SENSORS)):
            time.sleep(max(started + number * PERIOD / SENSORS / SPEED - time.monotonic(), 0))
            sensors.publish(1)
        counters, days = daemon.wait_for(readings=sensors.sent), seconds / 86400
        total = written(daemon) - before
    return protocol, qos, f"{counters['commits'] / days:,.0f}", counters["checkpoints"], f"{total / days / 1e6:.0f}"


if __name__ == "__main__":
    seconds = 1200 if quick(__doc__) else 1.01 * StateConfig().checkpoint_interval
    with ThreadPoolExecutor(3) as pool:
        rows = pool.map(lambda case: row(*case, seconds), [("5", 1), ("3.1.1", 1), ("5", 0)])
        table(["MQTT", "QoS", "Commits a day", "Checkpoints in the run", "MB a day"], rows)
