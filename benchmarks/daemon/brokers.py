"""The kill test on other brokers, at their own defaults. It fails unless every detector and alert is right.

NATS resends half a minute late, and the daemon must catch up between two kills. So it gets a third as many kills.
"""

import tempfile
from pathlib import Path

from benchmarks.tables import quick, table
from tests.daemon.kills import kill_at_random
from tests.other_brokers import Ejabberd, Nats, RabbitMq

CASES = [
    (Nats, "3.1.1", []),
    (RabbitMq, "3.1.1", []),
    (Ejabberd, "5", ["max_queue: 100000"]),
    (Ejabberd, "3.1.1", ["max_queue: 100000"]),
]
# Slower than on mosquitto, since ejabberd has one message in flight, so that each needs a commit of its own.
PACE = {"state": {"checkpoint_interval": 2.0}, "lifetime": 2.0, "pause": 0.04}


def rows(most_kills):
    for kind, protocol, settings in CASES:
        resends_late = kind is Nats
        kills = most_kills // 3 if resends_late else most_kills
        with tempfile.TemporaryDirectory() as folder, kind(Path(folder), settings) as broker:
            counts = kill_at_random(
                broker, broker.folder / "daemon", protocol, kills, resends_late=resends_late, **PACE
            )
        yield kind.package, protocol, kills, *(f"{counts[name]:,}" for name in ("published", "readings", "alerts"))


if __name__ == "__main__":
    kills = 5 if quick(__doc__) else 30
    if missing := sorted({kind.package for kind, *_ in CASES if not kind.find()}):
        raise SystemExit(f"this needs more brokers: apt install {' '.join(missing)}")
    table(["Broker", "MQTT", "Kills", "Published", "Counted", "Alerts, all as expected"], rows(kills))
