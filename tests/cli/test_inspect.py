"""`edgecpd inspect`, and descriptions that are passed back."""

import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

from edgecpd.cli.description import read_description
from edgecpd.cli.main import main
from tests.fixtures import FOLDER
from tests.logs.helpers import FIELD_LOGS, PLAIN, TIMES, UNUSUAL_LOGS, read_file, rows


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in a folder that holds `log` and `how.toml`."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments, log=PLAIN, description=None):
        (tmp_path / "log").write_text(log, encoding="utf-8")
        if description is not None:
            (tmp_path / "how.toml").write_text(description, encoding="utf-8")
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    return run_command


def test_it_shows_the_description_and_the_first_rows_as_they_were_read(run):
    result = run("inspect", "log", "--timezone", "Europe/Berlin", log="Cellar\n" + PLAIN)
    shown = tomllib.loads(result.stdout)
    assert (shown["separator"], shown["header_lines"], shown["first_line"]) == (",", [2], 3)
    assert (shown["time"]["columns"], shown["time"]["zone"]) == ({"time": "date and time"}, "Europe/Berlin")
    assert shown["columns"]["hum"]["role"] == "measurement"
    assert "# 2026-03-10 23:00:00+01:00  11.83  63.1\n" in result.stdout


@pytest.mark.parametrize(
    "path", sorted([*FIELD_LOGS.glob("[a-z]*"), *UNUSUAL_LOGS.glob("[a-z]*")]), ids=lambda path: path.name
)
def test_a_description_that_is_passed_back_changes_nothing(run, tmp_path, path):
    assert run("inspect", path, "--out", "how.toml").exit_code == 0
    guessed = read_file(path, timezone=None)
    obeyed = read_file(path, timezone=None, description=read_description(tmp_path / "how.toml"))
    assert (obeyed.streams, obeyed.events) == (guessed.streams, guessed.events)
    for stream in guessed.streams:
        assert np.array_equal(obeyed.values(stream), guessed.values(stream), equal_nan=True)
        assert obeyed.times(stream) == guessed.times(stream)
        assert obeyed.blocks[stream][0].total == guessed.blocks[stream][0].total


@pytest.mark.parametrize(
    ("log", "description"),
    [
        (PLAIN.replace("temp,hum", "a,b"), '[columns]\na = { name = "temp" }\nb = { name = "hum" }'),
        (PLAIN.replace("time,temp,hum", "?!"), 'names = ["time", "temp", "hum"]'),
        (PLAIN.replace("hum\n", "hum\n2026-01-01 00:00:00,1.00,2.0\n"), "first_line = 3"),
        (PLAIN.replace("hum\n", "hum\ntime,fine,print\n"), "header_lines = [1]\nfirst_line = 3"),
        (PLAIN.replace(",", "~"), 'separator = "~"'),
        (rows("{temp},{hum}", "temp,hum"), '[time]\nstart = "2026-03-10 23:00"\ninterval = 600'),
        (
            rows("{i}0,{temp},{hum}", "n,temp,hum"),
            '[time]\ncolumns = { n = "count" }\nunit = "min"\nstart = "2026-03-10 22:00Z"',
        ),
        (
            rows("{t:%M,%j},{temp},{t:%Y,%H},{hum}", "a,b,temp,c,d,hum"),
            '[time.columns]\na = "minute"\nb = "day of year"\nc = "year"\nd = "hour"',
        ),
        (rows("{t:%H:%M},{temp},{hum}", "at,temp,hum"), '[time]\nstart = "2026-03-10"'),
        (
            rows("{epoch},{temp},{hum},{temp}", "time,temp,rssi,x"),
            '[columns]\nrssi = { role = "measurement", name = "hum" }\nx = { role = "ignore" }',
        ),
        (
            rows("{epoch},1,{temp}\n{epoch},2,{hum}", "time,k,v"),
            'series = ["k"]\n[columns]\n"1/v" = { name = "temp" }\n"2/v" = { name = "hum" }',
        ),
    ],
    ids=range(11),
)
def test_a_correction_is_obeyed_and_the_rest_is_worked_out(run, tmp_path, log, description):
    assert run("inspect", "log", "--description", "how.toml", log=log, description=description).exit_code == 0
    read_file(tmp_path / "log", description=read_description(tmp_path / "how.toml")).assert_is_the_signal()


def test_replay_takes_a_description_and_flags_overrule_it(run):
    description = '[time]\nzone = "Asia/Tokyo"\n[columns]\ntemp = { name = "cellar" }'
    arguments = ("replay", "log", "--description", "how.toml", "--format", "jsonl")
    assert f'"time":{TIMES[120] - 8 * 3600}' in run(*arguments, description=description).stdout
    result = run(*arguments, "--timezone", "Europe/Berlin", "--columns", "temp")
    assert f'"time":{TIMES[120]}' in result.stdout
    assert "taken: cellar\n" in result.stderr


def test_a_log_that_cannot_be_read_still_gives_its_lines_and_a_description_to_finish(run, tmp_path):
    log = rows("{t:%d/%m/%Y %T},{temp}", "time,v", times=TIMES[0] + np.arange(240))
    result = run("inspect", "log", "--out", "how.toml", log=log)
    assert result.exit_code == 1
    assert "cannot tell the day from the month" in result.stderr
    assert "#    1  time,v\n" in result.stdout
    corrected = (tmp_path / "how.toml").read_text().replace("[time]", '[time]\ndate_order = "dmy"')
    assert run("replay", "log", "--description", "how.toml", log=log, description=corrected).exit_code == 0


def test_names_stay_text(run):
    name = 'a"\\ = [x] # \x1b[31m\u202e'
    result = run("inspect", "log", log=PLAIN.replace("temp", '"' + name.replace('"', '""') + '"'))
    assert name in tomllib.loads(result.stdout)["columns"]
    assert "\x1b" not in result.output


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("seperator = ';'", "unknown key 'seperator'; did you mean 'separator'?"),
        ("[columns]\ntemp = { role = 'totl' }", "column 'temp': role cannot be 'totl'; did you mean 'total'?"),
        ("[time]\ncolumns = { tiem = 'date' }", "there is no column 'tiem'; did you mean 'time'?"),
        ("[time]\ncolumns = { time = 'clock' }", "'clock'"),
        ("[time]\nstart = 'soon'", "time.start 'soon' is no date"),
        ("[time]\nzone = 'Berlin'", "unknown timezone"),
        ("first_line = 999", "beyond the file's last row"),
        ("separator = 'tab'", "separator must be one character"),
        ("v = 2", "format version 2"),
    ],
)
def test_a_bad_description_is_refused_with_the_cause(run, description, message):
    result = run("replay", "log", "--description", "how.toml", description=description)
    assert result.exit_code == 1
    assert message in result.stderr


def test_an_entry_that_matches_nothing_is_reported(run):
    result = run("inspect", "log", "--description", "how.toml", description="[columns]\ntmep = { role = 'ignore' }")
    assert "warning: the description has an entry for 'tmep'" in result.stderr


def test_it_never_writes_over_the_log(run, tmp_path):
    assert run("inspect", "log", "--out", "log").exit_code == 2
    assert (tmp_path / "log").read_text() == PLAIN


def test_a_description_of_format_1_is_read():
    description = read_description(FOLDER / "description-1.toml")
    contents = read_file(FIELD_LOGS / "campbell_toa5.dat", description=description)
    assert (contents.streams, contents.times("cellar")) == (["cellar"], TIMES.tolist())
