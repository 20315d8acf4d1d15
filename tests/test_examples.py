"""The examples run as a user would run them. plot.py and consumer.py are tested with the report and the wire format."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import edgecpd
from edgecpd.kernels import INSTRUCTION_SET

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "quickstart.py": r"at sample 300: level rose from 11\.8 to 14\.\d\nin 10 samples: 14\.3, .*\n",
    "save_and_restore.py": r"at sample 1000: level fell from (229|230)\S* to 21[45]\S*\n",
    "channels.py": r"at sample 60\d: current and flow .*\n",
    "model_selection.py": r"samples 0 to (29|30)\d: tim\nsamples \d+ to 600: bar\(1\)\n.* times better than tim\n",
}


def python(*arguments, folder):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("name", EXPECTED)
def test_an_example_prints_what_was_planted(name, tmp_path):
    assert re.fullmatch(EXPECTED[name], python(EXAMPLES / name, folder=tmp_path))


def test_the_version_names_the_instruction_set(tmp_path):
    shown = python("-m", "edgecpd", "--version", folder=tmp_path)
    assert shown == f"edgecpd {edgecpd.__version__} ({INSTRUCTION_SET} kernels)\n"


def test_the_default_detector_loads_no_library_but_numpy_and_no_other_method(tmp_path):
    script = "import sys; old = set(sys.modules); import edgecpd; edgecpd.Detector(); print(*set(sys.modules) - old)"
    loaded = python("-c", script, folder=tmp_path).split()
    libraries = {name.split(".")[0] for name in loaded if not name.startswith(("_", "cython"))}
    assert libraries - sys.stdlib_module_names == {"edgecpd", "numpy"}
    assert not [name for name in loaded if re.search("windowed|gaussian_process|learning", name)]
