"""`edgecpd bench`."""

import re

import pytest
from click.testing import CliRunner

from edgecpd import bench
from edgecpd.cli import bench as command
from edgecpd.cli.main import main
from edgecpd.kernels import INSTRUCTION_SET


def run(*arguments):
    return CliRunner().invoke(main, ["bench", "--seconds", "0.05", *arguments])


def test_it_measures_the_configured_method(tmp_path):
    (tmp_path / "site.toml").write_text('[detector]\nmethod = "bar"\n[forecast]\nsteps = 0\n')
    result = run(str(tmp_path / "site.toml"))
    assert result.exit_code == 0, result.output
    assert f"{INSTRUCTION_SET} kernels" in result.stdout
    assert "The method bar," in result.stdout
    assert len(re.findall(r"\d us +[1-9][\d,]* a second", result.stdout)) == 3


def test_it_names_the_board_and_whichever_limit_comes_first(tmp_path, monkeypatch):
    (tmp_path / "model").write_bytes(b"Raspberry Pi Zero 2 W Rev 1.0\0")
    monkeypatch.setattr(command, "BOARD_NAME", tmp_path / "model")
    monkeypatch.setattr(bench, "installed_memory", lambda: 440_000_000)
    monkeypatch.setattr(bench, "measure", lambda *_: bench.Costs(1e-4, 1.2e-4, 7e-4, 0.0))
    output = run().stdout
    assert output.startswith("Raspberry Pi Zero 2 W Rev 1.0, ")
    assert re.search("every 1 s +350 +limited by the processor", output)
    assert re.search("every 1 min .* limited by memory", output)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--method", "hspar"], "did you mean 'hsspar'"), (["--seconds", "nan"], "--seconds"), (["no.toml"], "no.toml")],
)
def test_bad_arguments_are_named(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
