import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("setting", ["", "1"])
@pytest.mark.parametrize(
    "source", ["def test(): pytest.skip('a reason')", "pytest.importorskip('os.none', reason='a reason')"]
)
def test_a_skip_fails_only_where_skips_are_forbidden(tmp_path, source, setting):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{source}\n")
    (tmp_path / "test_other.py").write_text("def test(): pass\n")
    command = [sys.executable, "-m", "pytest", "-p", "tests.conftest", "-p", "no:cacheprovider", tmp_path]
    environment = os.environ | {"EDGECPD_NO_SKIPS": setting, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(
        command, cwd=Path(__file__).parents[1], env=environment, capture_output=True, text=True, check=False
    )
    assert (result.returncode != 0) == ("allows no skip. Skipped: a reason" in result.stdout) == bool(setting)
