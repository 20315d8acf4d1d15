"""Memory and CPU time as the streams grow from 10 to 1,000, each against the bound that `edgecpd check` prints."""

from benchmarks.daemon import rig
from benchmarks.tables import quick, table
from tests.daemon.harness import Daemon

WARM_UP = 40  # samples a stream


def row(streams, messages):
    with rig.mosquitto() as broker, Daemon(broker.folder / "daemon", broker.url, limits={"streams": streams}) as daemon:
        daemon.start()
        sensors = rig.Sensors(broker, streams, qos=1)
        rig.feed(daemon, sensors, WARM_UP * streams)
        before = rig.cpu_seconds(daemon.process)
        rig.feed(daemon, sensors, messages)
        cost = (rig.cpu_seconds(daemon.process) - before) / messages
        peak = daemon.memory("VmHWM")

        daemon.stop()
        daemon.configure(state={"checkpoint_interval": 0.1})
        daemon.start().wait_for(messages=sensors.sent, checkpoints=1)  # recovering and checkpointing count too
        peak = max(peak, daemon.memory("VmHWM"))
        assert peak < daemon.memory_bound()
        return f"{streams:,}", f"{peak / 1e6:.0f}", f"{daemon.memory_bound() / 1e6:.0f}", f"{cost * 1e6:.0f}"


if __name__ == "__main__":
    sizes, messages = ((10, 100), 10_000) if quick(__doc__) else ((10, 100, 300, 1000), 100_000)
    table(["Streams", "Peak MB", "Bound MB", "CPU µs a message"], (row(size, messages) for size in sizes))
