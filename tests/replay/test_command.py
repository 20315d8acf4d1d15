"""`edgecpd replay` on one file: its options and its output."""

import csv
import io
import os
import pty
import subprocess
import sys
import termios
from datetime import datetime

import msgpack
import numpy as np
import pytest

from edgecpd import Detector, Watcher
from tests.logs.helpers import FIELD_LOGS, HUMIDITY, STEP_INDEX, STEP_TIME, TEMPERATURE, TIMES, rows

LOG = rows("{epoch},{temp},{hum}", "time,temp,hum")


@pytest.fixture
def log(replay):
    return replay.write("log.csv", LOG)


@pytest.mark.parametrize("path", sorted(FIELD_LOGS.glob("[a-z]*")), ids=lambda path: path.name)
def test_each_field_log_gives_the_one_alert(replay, path):
    [alert] = replay.maps(path, "--timezone", "Europe/Berlin")
    assert (alert["time"], alert["index"], alert["kind"]) == (STEP_TIME, STEP_INDEX, "level")
    assert (alert["before"], alert["after"]) == pytest.approx((11.8, 14.3), abs=0.15)


def test_alerts_are_those_of_the_detector(replay, log):
    [change], [alert] = Detector().process(TEMPERATURE, TIMES), replay.maps(log)
    assert alert["stream"] == "temp"
    assert all(alert[name] == getattr(change, name) for name in ("detected_time", "probability", "before", "after"))


def test_the_table_is_on_stdout_and_the_account_on_stderr(replay, log):
    result = replay(log, "--timezone", "Europe/Berlin", "--show", "alerts")
    header, row = result.stdout.splitlines()
    assert header.split() == ["began", "sample", "raised", "after", "stream", "change"]
    assert row.startswith("2026-03-11 19:00:00+01:00     120")
    assert row.index("level rose from 11.8 to 14.") == header.index("change")
    assert result.stderr.startswith("time: time (seconds since 1970)\ntaken: temp, hum\n")
    assert result.stderr.endswith(" and 1 alert in 480 readings\n")


def test_a_quiet_file_and_a_short_one_say_so(replay, log):
    assert replay(log, "--columns", "hum", "--show", "alerts").stdout == "No changes found.\n"
    assert replay(log, "--columns", "hum", "--format", "jsonl").stdout == ""
    assert "too few samples to judge: v" in replay("-", stdin="v\n1.5\n2.5\n").stderr


def test_stopwatch_times_are_not_shown_as_dates(replay):
    assert replay("-", stdin=rows("{i}00,{temp}", "millis,temp")).stdout.splitlines()[-1].startswith("12 s ")


def test_every_format_holds_the_same_alert(replay, log):
    [alert] = replay.maps(log)
    assert list(msgpack.Unpacker(io.BytesIO(replay(log, "--format", "msgpack").stdout_bytes))) == [alert]
    [row] = csv.DictReader(io.StringIO(replay(log, "--format", "csv").stdout))
    assert row.pop("time_iso") == "2026-03-11T18:00:00+00:00"
    assert datetime.fromisoformat(row.pop("detected_time_iso")).timestamp() == alert["detected_time"]
    assert row == {name: str(alert.get(name, "")) for name in row} | {"channels": "0"}


def test_csv_has_local_dates_only_where_there_is_a_calendar_and_names_the_channels(replay, log):
    [row] = csv.DictReader(io.StringIO(replay(log, "--format", "csv", "--joint", "--timezone", "+01:00").stdout))
    assert (row["time_iso"], row["names"]) == ("2026-03-11T19:00:00+01:00", "temp|hum")
    [row] = csv.DictReader(io.StringIO(replay("-", "--format", "csv", stdin=rows("{i}00,{temp}", "millis,t")).stdout))
    assert (row["time"], row["time_iso"]) == ("12.0", "")


@pytest.mark.parametrize("show", ["incidents", "alerts", "forecasts", "trace", "scores", "incident-scores"])
def test_every_map_has_a_version(replay, log, show):
    assert {row["v"] for row in replay.maps(log, "--labels", "120", "--show", show)} == {1}


@pytest.mark.parametrize(
    ("template", "header", "options", "last"),
    [
        ("{epoch},{hum},{temp}", "time,hum,temp", [], "2026-03-11 14:30:00+00:00"),
        ("{epoch},{hum},{temp}", "time,hum,temp", ["--joint"], "2026-03-11 14:30:00+00:00"),
        ("{hum},{temp}", "hum,temp", [], "sample 99"),
    ],
)
def test_a_column_that_goes_empty_for_good_is_mentioned(replay, template, header, options, last):
    lines = rows(template, header).splitlines(keepends=True)

    def emptied(after):
        return "".join(lines[: after + 2] + [line.rpartition(",")[0] + ",\n" for line in lines[after + 2 :]])

    stderr = replay("-", *options, stdin=emptied(99)).stderr
    assert [line for line in stderr.splitlines() if "no readings" in line] == [f"temp has no readings after {last}"]
    assert "no readings" not in replay("-", *options, stdin=emptied(235)).stderr


def test_a_parameter_file_gives_the_method_and_options(replay, log):
    params = replay.write("p.toml", 'method = "bar"\n[options]\nlags = 2\nhazard = 0.1\n')
    expected = replay.maps(log, "--method", "bar", "-o", "lags=2", "-o", "hazard=.001")
    assert replay.maps(log, "--params", params, "-o", "hazard=.001") == expected != []
    assert "fitted for 'bar'" in replay(log, "--params", params, "--method", "tim", status=1).stderr
    assert "--joint" in replay(log, "--params", replay.write("j", 'method = "bvar"\nchannels = 2'), status=1).stderr


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1+x", "-2+x", "@x", "a;=SUM(A1)"])
def test_csv_holds_no_formula_but_keeps_negative_numbers(replay, name):
    text = replay("-", "--format", "csv", stdin=rows("{epoch},-{temp}", f"time,{name}")).stdout
    [row] = csv.DictReader(io.StringIO(text))
    assert row["stream"].replace("'", "") == name
    assert not any(cell.startswith(tuple("=+-@")) for cell in row["stream"].split(";"))
    assert float(row["before"]) < 0


def test_names_cannot_drive_the_terminal(replay):
    result = replay(
        replay.write("a\x1b[2J.csv", LOG.replace("time,temp", "\x1b[1mtime,\x1b[2Jt")), "absent\x07", status=1
    )
    assert "2Jt" in result.stdout
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()


def test_joint_columns_name_the_one_that_moved(replay, log):
    [alert] = replay.maps(log, "--joint")
    assert (alert["stream"], alert["names"], alert["channels"]) == ("temp+hum", ["temp", "hum"], [0])


def test_a_method_takes_its_options(replay, log):
    reference = Detector("bar", lags=2, hazard=0.001, r_max=16).process(TEMPERATURE)
    alerts = replay.maps(
        log, "--columns", "temp", "--method", "bar", "-o", "lags=2", "-o", "hazard=.001", "-o", "r-max=16"
    )
    assert [alert["probability"] for alert in alerts] == [change.probability for change in reference] != []


def test_options_go_on_top_of_the_configuration(replay, log):
    config = replay.write("c.toml", "[detector]\noptions = { min_change = 50.0 }\n")
    assert replay.maps(log, "--config", config, "--sensitivity", "0.9") == []
    assert len(replay.maps(log, "--config", config, "-o", "min_change=1")) == 1


def test_a_group_in_the_configuration_joins_the_series_of_a_long_table(replay):
    config = replay.write("c.toml", '[[group]]\nname = "air"\nstreams = ["a", "b"]\ninterval = 600\nmethod = "auto"\n')
    [alert] = replay.maps(
        "-", "--config", config, stdin=rows("{epoch},a,{temp}", "time,sensor,value") + rows("{epoch},b,{hum}")
    )
    assert (alert["stream"], alert["channels"]) == ("air", [0])
    assert abs(alert["time"] - STEP_TIME) <= 600


def test_a_capture_goes_through_the_configuration_and_counts_its_junk(replay):
    config = replay.write("c.toml", '[[stream]]\ntopic = "b/#"\nignore = true\n')
    capture = rows("{epoch} a/t {temp}\n{epoch} b/t {temp}\n{epoch} c/t {{broken}}")
    assert [alert["stream"] for alert in replay.maps("-", "--config", config, stdin=capture)] == ["a/t"]
    assert "skipped messages that could not be decoded: 240" in replay("-", stdin=capture).stderr
    assert "none of the messages holds a measurement" in replay("-", stdin=rows("a/door open"), status=1).stderr


def test_forecasts_are_the_watchers(replay, log):
    watcher = Watcher()
    watcher.process(HUMIDITY, TIMES)
    arguments = (log, "--columns", "hum", "--show", "forecasts", "--steps", 3)
    [forecast] = replay.maps(*arguments)
    assert forecast["upper"] == pytest.approx(watcher.forecast(3).upper)
    table = list(csv.DictReader(io.StringIO(replay(*arguments, "--format", "csv").stdout)))
    assert [(float(row["time"]), float(row["upper"])) for row in table] == list(
        zip(TIMES[-1] + [600, 1200, 1800], forecast["upper"], strict=True)
    )


def test_a_forecast_can_be_asked_for_by_time_and_says_when_a_limit_is_reached(replay):
    config = replay.write(
        "c.toml", '[forecast]\nhorizon = 86400\nstep = 3600\n[[stream]]\ntopic = "tank"\nbelow = 10\n'
    )
    log = "time,tank\n" + "".join(f"{time},{50 - n / 10 + n % 2 / 50:.2f}\n" for n, time in enumerate(TIMES))
    arguments = ("-", "--config", config, "--show", "forecasts")
    table = list(csv.DictReader(io.StringIO(replay(*arguments, "--format", "csv", stdin=log).stdout)))
    assert [float(row["time"]) - TIMES[-1] for row in table] == [3600 * hour for hour in range(1, 25)]
    assert table[0]["crossing"].startswith("reaches 10 in about 2")  # 16 lower, at 0.6 an hour
    assert len(replay.maps(*arguments, "--steps", 3, stdin=log)[0]["mean"]) == 3


def test_a_trace_has_a_row_for_each_sample_and_channel(replay, log):
    trace = Detector(channels=2).trace(np.column_stack([TEMPERATURE, HUMIDITY]))
    found = replay.maps(log, "--joint", "--show", "trace")
    assert [(row["index"], row["channel"]) for row in found] == [(i, c) for i in range(240) for c in ("temp", "hum")]
    assert np.array_equal(np.array([row["mean"] for row in found], float), trace.mean.ravel(), equal_nan=True)
    assert [row["run_length"] for row in found[::2]] == trace.run_length.tolist()
    assert len(replay(log, "--show", "trace").stdout.splitlines()) == 1 + 480


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--method", "hspar"], 1, "did you mean 'hsspar'"),
        (["-o", "perod=3"], 1, "did you mean 'period'"),
        (["-o", "period"], 2, "NAME=VALUE"),
        (["--joint", "-o", "period=-1"], 1, "period must be"),
        (["--timezone", "Europe/Berln"], 1, "did you mean 'Europe/Berlin'"),
        (["--separator", "ab"], 2, "one character"),
        (["--show", "scores"], 2, "needs --labels"),
        (["--show", "incident-scores"], 2, "needs --labels"),
        (["--within", "0"], 2, "needs --labels"),
        (["--steps", "3"], 2, "needs --show forecasts"),
        (["--sensitivity", "2", "-o", "sensitivity=3"], 2, "not both"),
        (["--jobs", "2", "--scheduler", "never used"], 2, "not both"),
        (["--labels", "known.txt"], 1, "known.txt: cannot be read: No such file"),
        (["--report", "out.PNG"], 1, "a report is a web page"),
        (["--report", "log.csv"], 1, "log.csv"),
        (["--columns", "x"], 1, "Error: log.csv: --columns: there is no column 'x'"),
    ],
)
def test_a_wrong_option_is_named(replay, log, arguments, status, message):
    result = replay(log, *arguments, status=status)
    assert message in result.stderr
    assert result.stdout == ""


def test_a_terminal_gets_a_progress_bar_and_a_pipe_gets_utf8(replay):
    log = replay.write("log.csv", LOG.replace("temp", "°C"))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "edgecpd", "replay", log]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True)
    assert b"%|" in os.read(screen, 4096)
    assert "°C".encode() in result.stdout
    os.close(screen)
    os.close(terminal)
