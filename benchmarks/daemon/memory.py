"""Resident memory with 100 default streams that hold weeks of routine: under load, at a restart, and in an outage."""

import time

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from tests.daemon.harness import Daemon

STREAMS = 100


def rows(messages, outage):
    with rig.mosquitto() as broker, Daemon(broker.folder / "daemon", broker.url, limits={"streams": STREAMS}) as daemon:
        rig.give_history(daemon, STREAMS)
        daemon.start()
        sensors = rig.Sensors(broker, STREAMS, qos=1)
        for share in (0.05, 0.25, 0.5, 0.75, 1):
            rig.feed(daemon, sensors, int(share * messages) - sensors.sent)
            yield f"{sensors.sent:,} messages", f"{daemon.memory() / 1e6:.1f}"
        yield "Peak", f"{daemon.memory('VmHWM') / 1e6:.1f}"
        yield "Bound from `edgecpd check`", f"{daemon.memory_bound() / 1e6:.1f}"
        assert daemon.memory("VmHWM") < daemon.memory_bound()

        daemon.stop()
        daemon.configure(state={"checkpoint_interval": 0.1})
        rig.feed(daemon.start(), sensors, STREAMS)
        daemon.wait_for(checkpoints=1)
        yield "Peak through a restart and a checkpoint", f"{daemon.memory('VmHWM') / 1e6:.1f}"

        daemon.stop()
        broker.stop()
        daemon.launch("fast_clocks:10000").wait_for_log("cannot use the broker")
        for hours in (outage / 10, outage):
            time.sleep(hours * 3600 / 10000)
            yield f"Restarted with no broker, {hours:g} simulated hours more", f"{daemon.memory() / 1e6:.1f}"


if __name__ == "__main__":
    table(["After", "MB"], rows(*(40_000, 2) if quick(__doc__) else (2_000_000, 24)))
