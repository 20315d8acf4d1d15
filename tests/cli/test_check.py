"""`edgecpd check`."""

import re

import pytest
from click.testing import CliRunner

from edgecpd import Detector
from edgecpd.cli.main import main


def check(path, text):
    path.write_text(text)
    return CliRunner().invoke(main, ["check", str(path)])


def bound(result):
    assert result.exit_code == 0, result.output
    return int(re.search(r"Memory bound: (\d+) MB", result.stdout)[1])


def test_the_bound_is_the_sum_of_its_parts(tmp_path):
    result = check(tmp_path / "site.toml", "group = [{name = 'g', streams = ['a', 'b'], interval = 1}]")
    parts = [float(size) for size in re.findall(r"^ +([\d.]+) MB", result.stdout, re.MULTILINE)]
    assert len(parts) == 8
    assert bound(result) == pytest.approx(sum(parts), abs=1.3)


def test_the_bound_allows_every_stream_the_largest_detector(tmp_path):
    small = bound(check(tmp_path / "a.toml", ""))
    large = bound(check(tmp_path / "b.toml", "stream = [{topic = 'a/#', options = {r_max = 256}}]"))
    assert 1 < (large - small) * 1e6 / (1000 * (Detector(r_max=256).nbytes - Detector().nbytes)) < 1.3


def test_a_mistake_is_one_line_on_stderr(tmp_path):
    result = check(tmp_path / "site.toml", "[limits]\nstream = 5")
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.fullmatch(r"Error: .*site.toml: unknown key 'limits.stream'; did you mean 'streams'\?\n", result.stderr)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("broker = {topics = ['a/#']}\nstream = [{topic = 'b/+'}]", "stream[1] is for 'b/+'"),
        ("broker = {topics = ['a/+']}\nstream = [{topic = 'a/b/temperature'}, {topic = '+/c'}]", None),
        ("broker = {topics = ['a']}\ngroup = [{name = 'g', streams = ['a/x', 'b/x'], interval = 1}]", "lists 'b/x'"),
        ("group = [{name = 'g', streams = ['a/+', 'b'], interval = 1}]", "has no wildcards"),
        ("broker = {topics = ['edgecpd/#']}", "lies under the prefix"),
        (
            "stream = [{topic = 'a', above = 0}]\ngroup = [{name = 'g', streams = ['a', 'b'], interval = 1}]",
            "not apply",
        ),
        ("web = {listen = '8080', password_file = 'absent'}", "cannot read [web] password_file"),
        ("broker = {username = 'u', password_file = 'absent'}", "cannot read password_file"),
    ],
)
def test_it_warns_of_what_is_valid_but_cannot_work(tmp_path, text, warning):
    result = check(tmp_path / "site.toml", text)
    assert result.exit_code == 0
    assert warning in result.stderr if warning else not result.stderr
