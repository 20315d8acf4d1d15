"""What is sent and when, in simulated time, with a stand-in for Delivery that only records the messages."""

from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from edgecpd.config.notify import NotifyConfig
from edgecpd.daemon.notify import notifier
from edgecpd.daemon.notify.destinations import Destination
from edgecpd.daemon.store.database import open_database
from edgecpd.daemon.store.notification_queue import MAX_EVENTS, NotificationQueue

BERLIN = ZoneInfo("Europe/Berlin")
EVENING = datetime(2026, 3, 11, 21, 0, tzinfo=BERLIN).timestamp()


class Rig:
    """Destinations have the URLs "0", "1" and so on. `sent` has the time, URL and message of each success."""

    def __init__(self, database, monkeypatch, tables):
        self.now = 0.0
        self.sent = []
        self.down = set()  # Deliveries to these URLs fail.
        self.tries = 0
        self.queue = NotificationQueue(database)
        monkeypatch.setattr(
            notifier, "time", SimpleNamespace(monotonic=lambda: self.now, time=lambda: EVENING + self.now)
        )
        monkeypatch.setattr(notifier, "Delivery", self._deliver)
        destinations = [
            Destination(f"notify[{n}]", NotifyConfig(url="", **keys), str(n)) for n, keys in enumerate(tables)
        ]
        self.notifier = notifier.Notifier(destinations, self.queue, BERLIN, self.queue.save)

    def _deliver(self, urls, message):
        self.tries += 1
        self.sent += [] if urls[0] in self.down else [(self.now, urls[0], message)]
        return SimpleNamespace(finished=True, problems=lambda: ["it is down" if urls[0] in self.down else None])

    def add_event(self, device, state="open", **fields):
        stream = f"house/{device}/power"
        event = {"id": f"{device}-0123456789", "stream": stream, "streams": [stream], "state": state, "kind": "low"}
        names = {"name": "Power", "unit": "W", "device_name": device.capitalize()}
        self.queue.add(event | names | {"time": EVENING, "text": "below 5 for 2 h"} | fields)
        self.queue.save()

    def wait(self, seconds, step=1):
        for _ in range(0, seconds, step):
            self.notifier.turn()
            self.now += step

    def titles(self, url="0"):
        return [message.title for _, to, message in self.sent if to == url]


@pytest.fixture
def new_rig(tmp_path, monkeypatch):
    with open_database(tmp_path) as database:
        yield lambda *tables: Rig(database, monkeypatch, tables or [{}])


def test_one_incident_is_told_within_seconds_with_its_evidence(new_rig):
    rig = new_rig()
    rig.add_event("fridge")
    rig.wait(4)
    ((_, _, message),) = rig.sent
    assert message.title == "Fridge Power is unusually low"
    assert message.body.splitlines() == [
        "Below 5 for 2 h.",
        "Stream: house/fridge/power, in W",
        "Began: Wed 11 Mar 21:00",
        "If this is normal: edgecpd accept fridge-0",
    ]


def test_an_incident_that_closes_with_its_stream_is_not_called_normal(new_rig):
    rig = new_rig()
    rig.add_event("fridge", "accepted", text="closed because the stream is no longer watched")
    rig.wait(4)
    assert rig.titles() == ["Incident closed for Fridge Power"]
    assert rig.sent[0][2].body.startswith("Closed because the stream is no longer watched.")


def test_a_sudden_storm_is_one_summary(new_rig):
    rig = new_rig()
    for number in range(50):
        rig.add_event(f"plug{number}")
        rig.wait(int(number % 5 == 0))
    rig.wait(3600)
    assert rig.titles() == ["50 new incidents"]
    assert rig.sent[0][2].body.splitlines()[10:] == ["... and 40 more. `edgecpd status` lists those that are open."]


def test_a_long_storm_is_a_few_messages_that_miss_nothing(new_rig):
    rig = new_rig()
    for number in range(180):
        rig.add_event(f"plug{number}")
        rig.wait(20)
    rig.wait(601)
    assert len(rig.sent) <= 4 + 6
    assert sum(int(title.split()[0]) if title[0].isdigit() else 1 for title in rig.titles()) == 180


def test_quiet_hours_delay_the_nights_events_until_the_morning(new_rig):
    rig = new_rig({"quiet_hours": "22:00-07:00"}, {})
    rig.wait(7200, step=60)
    rig.add_event("fridge")
    rig.add_event("pump")
    rig.wait(600, step=60)
    rig.add_event("pump", "resolved")
    rig.wait(12 * 3600, step=60)
    assert [(at, message.title) for at, to, message in rig.sent if to == "0"] == [
        (10 * 3600, "1 new incident and 1 ended incident")
    ]
    assert rig.titles("1") == ["2 new incidents", "Pump Power is back to normal"]


def test_filters_and_endings_choose_for_each_destination(new_rig):
    rig = new_rig({"streams": ["house/fridge"]}, {"exclude": ["+/fridge/#"], "endings": False})
    for state in ("open", "resolved"):
        for device in ("fridge", "pump"):
            rig.add_event(device, state)
        rig.add_event("kettle", state, muted=True)
        rig.wait(10)
    assert rig.titles("0") == ["Fridge Power is unusually low", "Fridge Power is back to normal"]
    assert rig.titles("1") == ["Pump Power is unusually low"]
    assert rig.notifier.counters()["notify_waiting"] == 0


def test_a_destination_that_is_down_is_tried_sparingly_delays_no_other_and_learns_what_it_lost(new_rig):
    rig = new_rig({}, {})
    rig.down.add("0")
    rig.add_event("fridge")
    rig.wait(3600)
    assert (len(rig.titles("1")), rig.notifier.problem) == (1, "cannot send to notify[0]: it is down")
    assert rig.tries < 15
    for number in range(MAX_EVENTS + 4):
        rig.add_event(f"plug{number}")
    rig.down.clear()
    rig.wait(1000)
    assert rig.titles("0") == ["1,000 new incidents"]
    assert "5 earlier events could not be kept" in next(message.body for _, to, message in rig.sent if to == "0")
    assert (rig.notifier.problem, len(list(rig.queue.unread("notify[0]")))) == (None, 0)


def test_a_new_destination_is_not_told_of_the_past(new_rig):
    new_rig().add_event("fridge")
    rig = new_rig({}, {})
    rig.wait(10)
    assert (len(rig.titles("0")), rig.titles("1")) == (1, [])


def test_a_devices_own_words_cannot_add_lines_or_grow_without_limit(new_rig):
    rig = new_rig()
    rig.add_event("fridge", device_name="a\r\nBcc: b", name="x" * 5000, time=1e300)
    rig.wait(4)
    assert rig.titles()[0].isprintable()
    assert len(rig.titles()[0]) < 120
