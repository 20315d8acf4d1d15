"""Makes a figure, or writes a report. matplotlib is loaded only once one of them is asked for."""

import os
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from edgecpd.detect.detector import Detector
from edgecpd.detect.inputs import as_times, as_values
from edgecpd.errors import ConfigError, InputError
from edgecpd.extras import require
from edgecpd.report.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOCTYPE = b"<!doctype html"
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".tif", ".tiff", ".svg", ".eps", ".ps", ".pdf")


def plot(
    values: ArrayLike,
    times: ArrayLike | None = None,
    *,
    detector: Detector | None = None,
    names: Sequence[str] | None = None,
    title: str = "",
    timezone: tzinfo = UTC,
    figure: "Figure | None" = None,
) -> "Figure":
    """Run a detector over some samples, and draw what it saw. It needs the report extra.

    Args:
        values, times: As for `Detector.process`.
        detector: It takes the samples, and can carry on afterwards. The default has a channel for each column.
        names: Of the channels, where there are several.
        title: Shown at the top.
        timezone: That of the time axis.
        figure: An empty one to draw on, such as `pyplot.figure()` to get a window.

    Returns:
        The matplotlib figure, for `savefig`.
    """
    require("matplotlib", "report", "plot")
    from edgecpd.report.figure import draw

    if detector is None:
        values = list(values) if isinstance(values, Iterator) else values
        detector = Detector(channels=_columns(values))
    elif not isinstance(detector, Detector):
        raise ConfigError(f'detector must be a Detector, such as Detector("tim"), not {detector!r:.60}')
    samples = as_values(values, detector.channels)
    seconds = as_times(times, len(samples))
    if not len(samples):
        raise InputError("there are no samples to plot")
    if names is None:
        names = [f"channel {number}" for number in range(detector.channels)] if detector.channels > 1 else []
    elif len(names) != detector.channels:
        raise InputError(f"there must be one name for each of the {detector.channels} channels, not {len(names)}")
    recording, channels = Recording(), tuple(map(str, names))
    for rows in recording.pieces(title, len(samples)):
        trace = detector.trace(samples[rows], seconds[rows])
        recording.observe(title, channels, detector, samples[rows], seconds[rows], trace)
    return draw(recording.records()[0], timezone, title, figure)


def _columns(values: ArrayLike) -> int:
    """Of (T, C) data. For any other shape it is 1, and `as_values` judges the data."""
    try:
        shape = np.shape(values)
    except ValueError:
        return 1
    return max(shape[1], 1) if len(shape) == 2 else 1


def check_report(path: Path) -> None:
    """Raise now, and not after a long replay, the ConfigError of a report that could not or should not be written."""
    require("matplotlib", "report", "--report")
    if path.suffix.lower() in _PICTURES:
        raise _unwritable(path, f"a report is a web page, not a {path.suffix} file; give a name such as out.html")
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise _unwritable(path, "it is a folder" if path.is_dir() else f"there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise _unwritable(path, "permission denied")
        if path.is_file() and path.suffix.lower() not in (".html", ".htm"):  # as from `--report *.csv`
            with path.open("rb") as file:
                if file.read(len(_DOCTYPE)).lower() not in (_DOCTYPE, b""):
                    raise _unwritable(path, "it would replace a file that is not a page; give a name such as out.html")
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def write_report(path: Path, recordings: Sequence[Recording], zone: tzinfo = UTC) -> None:
    """Write one self-contained page, with dates in `zone`."""
    check_report(path)
    from edgecpd.report.page import page

    text = page(recordings, zone)
    try:
        path.write_text(text, "utf-8")
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def _unwritable(path: Path, why: str | None) -> ConfigError:
    return ConfigError(f"cannot write the report {path}: {why}")
