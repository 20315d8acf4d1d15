"""Kills a daemon at random instants while sensors publish. The benchmark runs it for longer."""

import random
import threading
import time

from tests.brokers import wait_for
from tests.daemon.harness import Daemon, Subscriber, steps

_MOST_SAMPLES = 200_000


def kill_at_random(
    broker,
    folder,
    protocol,
    kills,
    seed=0,
    state=None,
    lifetime=0.4,
    pause=0.004,
    constant=True,
    resends_late=False,
    daemon_class=Daemon,
):
    """Kill and restart a daemon, assert that each reading counted once and each alert came, and return the counts.

    One kill in five lands during start-up, recovery or connection. The others come up to `lifetime` seconds after the
    daemon has subscribed. `pause` is the seconds between two rounds of readings. `constant` adds a sensor that repeats
    one value, which can be counted exactly only where a broker keeps its packet ids.

    `resends_late` keeps to the limits that docs/daemon.md gives for NATS. The daemon first sees the broker reuse a
    packet id, and each kill comes only after the daemon has caught up from the one before.
    """
    chance = random.Random(seed)
    done = threading.Event()
    count = 0  # This many readings of each sensor have been published.
    series = {"s/a": steps(_MOST_SAMPLES, 150, 1), "s/b": steps(_MOST_SAMPLES, 230, 2)}
    if constant:
        series["s/flat"] = [7.5] * _MOST_SAMPLES
    subscriber, sensor = Subscriber(broker), broker.client()

    def publish():
        nonlocal count
        while not done.wait(pause) or count <= 300:
            sensor.publish_all((topic, values[count]) for topic, values in series.items())
            count += 1

    def catch_up():
        for _ in range(2):  # The first wait ends with the resends, and the second with the copies that trail them.
            daemon.wait_for_readings_or_death((count + 50) * len(series))

    settings = {"protocol": protocol}
    if broker.login:
        (broker.folder / "password").write_text(broker.login[1])
        settings |= {"username": broker.login[0], "password_file": broker.folder / "password"}
    with daemon_class(folder, broker.url, broker=settings, state=state or {"checkpoint_interval": 0.15}) as daemon:
        launched = time.monotonic()
        daemon.start()
        start_up = time.monotonic() - launched
        if resends_late:
            _show_that_ids_are_reused(daemon, sensor)
        publisher = threading.Thread(target=publish, daemon=True)
        publisher.start()
        for kill in range(kills):
            if kill % 5 == 2 and not resends_late:
                time.sleep(chance.uniform(0.7, 1.1) * start_up)
            else:
                daemon.wait_for_log("subscribed to")
                if resends_late:
                    catch_up()
                time.sleep(chance.uniform(0, lifetime))
            daemon.kill()
            daemon.launch()
        done.set()
        publisher.join()
        streams = {topic: values[:count] for topic, values in series.items()}
        readings = daemon.wait_for(readings=count * len(streams))["readings"]
        for stream in ("s/a", "s/b"):
            subscriber.expect(stream, streams[stream])
        daemon.assert_counted_once(streams)
    copies = sum(len(subscriber.payloads(f"edgecpd/alert/{stream}")) for stream in streams)
    alerts = sum(len(subscriber.alerts(stream)) for stream in streams)
    return {"published": count * len(streams), "readings": readings, "alerts": alerts, "resent": copies - alerts}


def _show_that_ids_are_reused(daemon, sensor):
    """Publish messages that hold no reading, at a sensor's slow pace, until the daemon reports that ids are reused."""

    def publish_and_ask():
        sensor.publish("s/empty", ["{}"])
        time.sleep(0.5)
        return any("reuses packet ids" in text for text in daemon.report()["limitations"])

    wait_for(publish_and_ask, lambda: daemon.log)
