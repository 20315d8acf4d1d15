import os
import re
import socket
import subprocess
import sys

import pytest

from edgecpd.demo import processes
from edgecpd.errors import EdgeCPDError
from tests.brokers import PATIENCE, wait_for

WITHOUT_MOSQUITTO = """
import edgecpd.cli.main, edgecpd.demo.processes
edgecpd.demo.processes.find_mosquitto = lambda: None
edgecpd.cli.main.main()
"""


def _listening(announcement):
    with socket.socket() as probe:
        return probe.connect_ex((processes.HOST, int(re.search(r"mqtt://127.0.0.1:(\d+)", announcement)[1]))) == 0


@pytest.mark.parametrize("program", [["-m", "edgecpd"], ["-c", WITHOUT_MOSQUITTO]], ids=["as installed", "amqtt"])
def test_the_demo_finds_each_planted_fault_and_leaves_nothing(program, tmp_path):
    command, environment = [sys.executable, *program, "demo", "--rate", "400"], os.environ | {"TMPDIR": str(tmp_path)}
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True, env=environment)
    assert result.stdout.count("planted") == result.stdout.count("samples after it began") == 4
    assert re.search(r"ALERT +plant/freezer/temperature +level rose from -1[78]", result.stdout)
    assert re.search(r"plant/roof/temperature +no alerts", result.stdout)
    assert not _listening(result.stderr)
    assert not list(tmp_path.iterdir())


def test_an_interrupted_demo_leaves_nothing(tmp_path):
    command, environment = [sys.executable, "-m", "edgecpd", "demo"], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment) as demo:
        announcement = demo.stderr.readline()
        wait_for(lambda: _listening(announcement))
        demo.terminate()
        assert demo.wait(PATIENCE) == 0
    assert not _listening(announcement)
    assert not list(tmp_path.iterdir())


def test_with_no_broker_at_all_it_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    with pytest.raises(EdgeCPDError, match=r"apt install mosquitto.*edgecpd\[demo\]"):
        processes.private_broker(tmp_path, processes.free_port(), None).__enter__()
