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
    assert len(parts) == 5
    assert bound(result) == pytest.approx(sum(parts), abs=1.3)


def test_the_bound_allows_every_stream_the_largest_detector(tmp_path):
    small = bound(check(tmp_path / "a.toml", ""))
    large = bound(check(tmp_path / "b.toml", "stream = [{topic = 'a/#', options = {r_max = 256}}]"))
    assert 1 < (large - small) * 1e6 / (1000 * (Detector(r_max=256).nbytes - Detector().nbytes)) < 1.3


def test_a_mistake_is_one_line_on_stderr(tmp_path):
    result = check(tmp_path / "site.toml", "[limits]\nstream = 5")
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.fullmatch(r"Error: .*site.toml: unknown key 'limits.stream'; did you mean 'streams'\?\n", result.stderr)
