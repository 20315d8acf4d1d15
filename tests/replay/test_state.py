"""`--state`: a daemon that starts already knowing its sensors."""

import pytest

from edgecpd.config import Config
from edgecpd.daemon.state import warm
from tests.daemon.harness import Daemon, Watcher
from tests.logs.helpers import STEP_INDEX, TEMPERATURE, TIMES, rows

HISTORY = {
    "table": (rows("{epoch},{temp}", "time,temp", TIMES[:STEP_INDEX]), "--columns", "temp=s/cellar"),
    "capture": (rows("{epoch} s/cellar {temp}", times=TIMES[:STEP_INDEX]),),
}


def samples(folder):
    with warm(Config(), folder) as monitor:
        return monitor.detector("s/cellar").samples


@pytest.mark.parametrize("history", HISTORY.values(), ids=HISTORY)
def test_a_warmed_daemon_alerts_on_its_first_readings(replay, broker, history):
    text, *options = history
    watcher = Watcher(broker)
    with Daemon(replay.folder / "daemon", broker.url) as daemon:
        replay("-", "--config", daemon.config, "--state", daemon.state, *options, stdin=text)
        daemon.start()
        broker.client().publish("s/cellar", TEMPERATURE[STEP_INDEX : STEP_INDEX + 12].tolist())
        watcher.expect("s/cellar", TEMPERATURE[: STEP_INDEX + 12])
        assert "in use" in replay("-", "--state", daemon.state, *options, stdin=text, status=1).stderr


@pytest.mark.parametrize("history", HISTORY.values(), ids=HISTORY)
def test_the_same_history_twice_counts_once(replay, history):
    text, *options = history
    for _ in range(2):
        replay("-", "--state", "state", *options, stdin=text)
    assert samples(replay.folder / "state") == STEP_INDEX


def test_a_bad_file_leaves_the_state_as_it_was(replay):
    replay("-", "--state", "state", stdin=HISTORY["capture"][0])
    whole = replay.write("whole.log", rows("{epoch} s/cellar {temp}"))
    assert "left as it was" in replay(whole, "absent", "--state", "state", status=1).stderr
    assert samples(replay.folder / "state") == STEP_INDEX


def test_it_cannot_be_spread_over_cores(replay):
    assert "--state takes the files in turn" in replay("-", "--state", "state", "--jobs", 2, status=2).stderr
