"""Kills the daemon 200 times under load. It fails unless every detector and alert is that of an unbroken run."""

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from tests.daemon.kills import kill_at_random


def rows(kills):
    for protocol in ("5", "3.1.1"):
        with rig.mosquitto() as broker:
            counts = kill_at_random(broker, broker.folder / "daemon", protocol, kills)
        yield protocol, kills, *(f"{counts[name]:,}" for name in ("published", "readings", "alerts", "resent"))


if __name__ == "__main__":
    heading = ["MQTT", "Kills", "Published", "Counted", "Alerts, all as expected", "Copies with the same id"]
    table(heading, rows(5 if quick(__doc__) else 100))
