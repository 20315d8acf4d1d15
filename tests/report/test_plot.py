"""`plot`, by what it puts on its axes."""

import io
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from edgecpd import ConfigError, Detector, InputError
from edgecpd.report import plot
from tests.report.helpers import minutes, stepped

pytestmark = pytest.mark.filterwarnings("error")


def drawn(axes, label):
    return next(artist for artist in axes.get_children() if artist.get_label() == label)


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_the_panels_show_the_signal_its_forecast_the_change_and_the_posteriors():
    values, detector = stepped(), Detector()
    trace = Detector().trace(values)
    flags, signal, run_lengths, models = plot(values, detector=detector).axes
    assert detector.samples == 200
    np.testing.assert_array_equal(drawn(signal, "signal").get_ydata(), values)
    band = drawn(signal, "forecast ±2σ").get_paths()[0].vertices
    expected = trace.mean[60] + np.array([-2, 2]) * np.sqrt(trace.variance[60])
    np.testing.assert_allclose(np.sort(band[band[:, 0] == 60, 1]), expected)
    assert drawn(flags, "change began").get_xdata().tolist() == [120]
    assert drawn(flags, "alert raised").get_xdata().tolist() == [trace.changes[0].detected_index]
    np.testing.assert_array_equal(run_lengths.lines[0].get_ydata()[::2], trace.run_length)
    assert tuple(label.get_text() for label in models.get_yticklabels()) == trace.models
    colours = np.asarray(models.images[0].get_array())[:, -1, :3]
    assert colours.sum(axis=1).argmin() == trace.model_posterior[-1].argmax()


@pytest.mark.parametrize("count", [200, 5000])
def test_an_outlier_is_named_at_the_edge_and_a_gap_is_left_open(count):
    values = stepped(count)
    values[50], values[80:100] = 1e9, np.nan
    signal = plot(values).axes[1]
    assert signal.get_ylim()[1] < 20
    assert texts(signal) == ["1e+09"]
    x, y = drawn(signal, "signal").get_data()
    assert np.isnan(y).tolist() == ((x >= 80) & (x < 100)).tolist()


def test_of_many_channels_the_one_that_moved_is_among_those_shown():
    values = np.column_stack([stepped(at=(120,) if number == 9 else (), seed=number) for number in range(10)])
    figure = Figure()
    assert plot(values, detector=Detector(channels=10), names=list("abcdefghij"), figure=figure) is figure
    names = [name for axes in figure.axes[1:] for name in texts(axes)]
    assert (len(names), names[-1]) == (8, "j")


@pytest.mark.parametrize(
    "values",
    [[1.0], [np.nan] * 30, [0.0] * 30, [1.7e308, -1.7e308, np.inf] * 10, [5e-324, 0.0] * 15],
    ids=["one sample", "all missing", "constant", "huge", "tiny"],
)
def test_any_signal_can_be_drawn(values):
    picture = io.BytesIO()
    plot(values, minutes(len(values)), title=r"$\nonsense{$").savefig(picture, dpi=30)
    assert picture.getvalue().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": []}, "no samples"),
        ({"values": [[1, 2]], "detector": Detector()}, "each sample must have 1 value"),
        ({"values": [1, 2], "times": [1]}, "one time for each"),
        ({"values": [1, 2], "names": ["a", "b"]}, "one name for each"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        plot(**arguments)


def test_the_default_detector_has_a_channel_for_each_column():
    axes = plot(np.column_stack([stepped(), stepped(seed=1)])).axes
    assert [name for each in axes[1:] for name in texts(each)] == ["channel 0", "channel 1"]


def test_the_name_of_a_method_is_not_a_detector():
    with pytest.raises(ConfigError, match="must be a Detector"):
        plot(stepped(), detector="tim")


def test_a_missing_extra_is_named_with_a_command_for_this_python(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setattr(sys, "executable", "/my env/python")
    with pytest.raises(ConfigError, match=r"'/my env/python' -m pip install 'edgecpd\[report\]'"):
        plot([1.0])


def test_importing_the_package_does_not_load_matplotlib():
    script = "import sys, edgecpd.report; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_example_writes_its_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["plot.py", str(tmp_path / "plot.png")])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/plot.py"))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_frequent_glitches_do_not_flood_the_picture_of_a_long_signal():
    values = stepped(5000, at=(2500,))
    values[100::50] = 1e9
    signal = plot(values).axes[1]
    x, y = drawn(signal, "range").get_paths()[0].vertices.T
    assert y[x < 2490].max() < 11
    assert len(drawn(signal, "off scale").get_xdata()) == 98
