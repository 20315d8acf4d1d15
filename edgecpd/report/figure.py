"""One stream's figure: its panels, laid out on a common axis."""

from datetime import tzinfo
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from edgecpd.report import palette, panels
from edgecpd.report.axis import TimeAxis
from edgecpd.report.record import StreamRecord
from edgecpd.report.words import shortened

MAX_CHANNELS = 8
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.usetex": False,
    "text.parse_math": False,  # a "$" in a name is only a "$"
    "text.color": palette.INK,
    "axes.edgecolor": palette.RANGE,
    "axes.labelcolor": palette.FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    **{f"{axis}tick.color": palette.RANGE for axis in "xy"},
    **{f"{axis}tick.labelcolor": palette.FAINT for axis in "xy"},
}
DATE_FORMATS = {  # for ticks that differ in their year, month, day, hour, minute or second
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}

# In inches. The layout is fixed, since matplotlib's own would double the time to draw.
WIDTH, LEFT, RIGHT = 11.0, 1.2, 0.25
HEADER, FOOTER, BETWEEN = 0.3, 0.5, 0.14
FLAGS, SIGNAL, CHANNEL, RUN_LENGTHS, MODEL = 0.36, 2.4, 1.15, 1.15, 0.17


def draw(record: StreamRecord, zone: tzinfo | None, title: str = "", figure: Figure | None = None) -> Figure:
    """Draw a settled record that has samples. With no `zone`, its times count from an unknown start."""
    figure = figure or Figure()
    time_axis, channels = TimeAxis(record, zone), shown_channels(record)
    heights = [FLAGS, *[CHANNEL if len(channels) > 1 else SIGNAL] * len(channels), RUN_LENGTHS]
    if len(record.models) > 1:
        heights.append(MODEL * max(len(panels.shown_models(record)), 3))
    with matplotlib.rc_context(STYLE):
        strip, *rows = _stack(figure, heights, time_axis)
        panels.flags(strip, record, time_axis)
        for axes, channel in zip(rows, channels, strict=False):
            panels.signal(axes, record, time_axis, channel)
            panels.changes(axes, record, time_axis, channel)
            panels.known_changes(axes, record, time_axis)
            if record.channels:
                _name_channel(axes, record.channels[channel])
        panels.run_lengths(rows[len(channels)], record, time_axis)
        if len(record.models) > 1:
            panels.models(rows[-1], record, time_axis)
        _label_time(rows[-1], time_axis)
        _header(figure, [*rows, strip], title)
    return figure


def shown_channels(record: StreamRecord) -> list[int]:
    """The channels that moved most often, in their own order."""
    moves = record.marks["moved"].sum(axis=0) if len(record.marks) else np.zeros(len(record.channels) or 1)
    return sorted(np.argsort(-moves, kind="stable")[:MAX_CHANNELS].tolist())


def _stack(figure: Figure, heights: list[float], time_axis: TimeAxis) -> list[Axes]:
    """Axes from top to bottom that share their x. The first sits right on the second."""
    total = HEADER + sum(heights) + BETWEEN * (len(heights) - 2) + FOOTER
    figure.set_size_inches(WIDTH, total)
    stack: list[Axes] = []
    top = total - HEADER
    for height in heights:
        box = (LEFT / WIDTH, (top - height) / total, 1 - (LEFT + RIGHT) / WIDTH, height / total)
        axes = figure.add_axes(box, sharex=stack[0] if stack else None)
        axes.set_xlim(time_axis.span)
        axes.yaxis.set_label_coords((0.36 - LEFT) / (WIDTH - LEFT - RIGHT), 0.5)
        top -= height + BETWEEN * bool(stack)
        stack.append(axes)
    for axes in stack[:-1]:
        axes.xaxis.set_visible(False)
    return stack


def _name_channel(axes: Axes, name: str) -> None:
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top + 0.15 * (top - bottom))  # room for it above the signal
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
    axes.text(0.006, 0.97, shortened(name, 60), transform=axes.transAxes, va="top", weight="bold", bbox=backing)


def _label_time(axes: Axes, time_axis: TimeAxis) -> None:
    if time_axis.zone:
        locator = AutoDateLocator(time_axis.zone, minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        formatter = ConciseDateFormatter(locator, time_axis.zone, **DATE_FORMATS)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(formatter)
        axes.set_xlabel(f"time ({time_axis.zone})")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=panels.ROUND_STEPS, integer=not time_axis.timed))
        axes.xaxis.set_major_formatter("{x:,.12g}")
        axes.set_xlabel("seconds" if time_axis.timed else "sample")


def _header(figure: Figure, stack: list[Axes], title: str) -> None:
    """The title on the left, and on the right one key for all the panels."""
    key = {label: handle for axes in stack for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    labels = sorted(key, key=lambda label: label != "signal")
    figure.legend(
        [key[label] for label in labels], labels, loc="upper right", ncols=len(labels), frameon=False,
        handlelength=1.2, handletextpad=0.4, columnspacing=1.2, borderaxespad=0.3,
    )  # fmt: skip
    middle = 1 - HEADER / 2 / figure.get_figheight()
    figure.text(LEFT / WIDTH, middle, shortened(title, 32), va="center", size=11, weight="bold")
