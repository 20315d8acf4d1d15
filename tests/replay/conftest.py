import json

import pytest
from click.testing import CliRunner

from edgecpd.cli.main import main


class Replayer:
    """`edgecpd replay` in this process, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def __call__(self, *arguments, status=0, stdin=None):
        result = CliRunner().invoke(main, ["replay", *map(str, arguments)], stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    def maps(self, *arguments, **options):
        return [json.loads(line) for line in self(*arguments, "--format", "jsonl", **options).stdout.splitlines()]


@pytest.fixture
def replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Replayer(tmp_path)
