"""Bytes written a day at the default settings, by streams that already hold seven weeks of routine.

The daemon's clocks run fast for a simulated hour, which gives the cost of commits. A stop then gives the cost of a
checkpoint, and the settings give how many a day there would be. The count is the kernel's, in whole pages sent to the
disk; it leaves out the file system's own journal, and whatever a card does inside.
"""

import os
import time
from pathlib import Path

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from edgecpd.config.daemon import StateConfig
from edgecpd.daemon.store.checkpoints import affordable_interval
from edgecpd.daemon.store.database import open_database
from tests.daemon.harness import Daemon

DAY = 86400
PACE = 200  # messages in a real second; a daemon that fell behind would commit less often than it should
CASES = [  # streams, seconds between a stream's readings, MQTT, QoS
    (20, 10, "5", 1),
    (20, 10, "3.1.1", 1),
    (100, 10, "5", 1),
    (100, 10, "5", 0),
    (100, 60, "3.1.1", 1),
    (100, 10, "3.1.1", 1),
]


def written(daemon):
    return int(Path(f"/proc/{daemon.process.pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])


def checkpoints_a_day(daemon, days):
    """By the timer or by the journal's size, whichever asks for more."""
    with open_database(daemon.state) as database:
        (journaled,) = database.execute("SELECT max(stop) FROM journal").fetchone()
        return max(DAY / affordable_interval(database), 3 * journaled / days / StateConfig().journal_bytes)


def row(streams, period, protocol, qos, seconds):
    settings, days = {"protocol": protocol, "keepalive": 3600}, seconds / DAY
    speed = PACE * period / streams
    with rig.mosquitto() as broker, Daemon(broker.folder / "daemon", broker.url, broker=settings) as daemon:
        rig.give_history(daemon, streams)
        daemon.start(f"fast_clocks:{speed}")
        sensors, before, started = rig.Sensors(broker, streams, qos), written(daemon), time.monotonic()
        for number in range(int(seconds / period * streams)):
            time.sleep(max(started + number / PACE - time.monotonic(), 0))
            sensors.publish(1)
        commits = daemon.wait_for(messages=sensors.sent)["commits"]
        running = written(daemon) - before
        daemon.process.terminate()
        os.waitid(os.P_PID, daemon.process.pid, os.WEXITED | os.WNOWAIT)  # its figures stay until it is reaped
        checkpoint, each_day = written(daemon) - before - running, checkpoints_a_day(daemon, days)
    total = running / days + each_day * checkpoint
    return streams, period, protocol, qos, f"{commits / days:,.0f}", f"{each_day:.1f}", f"{total / 1e6:.0f}"


if __name__ == "__main__":
    seconds = 1200 if quick(__doc__) else 3600
    heading = ["Streams", "Seconds between readings", "MQTT", "QoS", "Commits a day", "Checkpoints a day", "MB a day"]
    table(heading, (row(*case, seconds) for case in CASES))
