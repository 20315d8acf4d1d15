"""A signal with its usual range, incidents, changes and forecast, as SVG. The report and the web page share it.

It needs neither matplotlib nor a script. Shapes are stretched to the size that chart.css gives them, while text is
placed by percentages, so one picture stays legible on a phone and on a wide screen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.kernels.limits import LARGEST
from edgecpd.report.markup import Markup, tag
from edgecpd.report.scale import padded
from edgecpd.report.ticks import number_ticks, time_ticks
from edgecpd.report.words import amount, short_moment

WIDTH, HEIGHT = 2000, 600  # of the grid that shapes are rounded to
CHART_POINTS, SPARKLINE_POINTS = 700, 150
READOUTS = 60  # strips across a chart, each of which tells its values to a pointer that rests on it
FEW_CHANGES = 8  # up to this many are lines through the chart, and more are short marks under it
LEAST_SPAN = 0.004  # of the width, so that a brief incident can be seen
SPARED = 0.03  # the share of the readings at each end, which may be off the scale if they are far from the others
VALUE_REACH = 4  # such a reading is still shown if it is within this many times the range of the others
LIMIT_REACH = 2  # a fixed limit is drawn if it is within this many of the chart's heights


class Band(NamedTuple):
    """A low, middle and high value at each of some rising times. A row of NaN is a gap."""

    times: Floats
    low: Floats
    middle: Floats
    high: Floats


NO_BAND = Band(*[np.zeros(0)] * 4)


class Span(NamedTuple):
    """The stretch of time that an incident took, and its sentence."""

    start: float
    end: float
    text: str


@dataclass(frozen=True, slots=True)
class Picture:
    """What to draw between the times `start` and `end`.

    Attributes:
        zone: That of the time axis. With None, times are plain numbers.
        changes: When each of the detector's changes began.
        limits: The fixed limits that the user set.
    """

    start: float
    end: float
    zone: tzinfo | None
    signal: Band
    usual: Band = field(default=NO_BAND)
    forecast: Band = field(default=NO_BAND)
    incidents: Sequence[Span] = ()
    changes: Sequence[float] = ()
    limits: Sequence[float] = ()
    unit: str = ""


def chart(picture: Picture, meaning: str, *, small: bool = False) -> Markup:
    """A chart with its axes and, unless it is `small`, its key. `meaning` is what a screen reader says."""
    frame = _Frame(picture, CHART_POINTS // 2 if small else CHART_POINTS)
    values = number_ticks(frame.bottom, frame.top, 4 if small else 6)
    times = time_ticks(frame.start, frame.end, picture.zone, 6 if small else 8)
    grid = "".join(f"M0 {frame.y(tick.at):.0f}H{WIDTH}" for tick in values)
    grid += "".join(f"M{frame.x(tick.at):.0f} 0V{HEIGHT}" for tick in times)
    layers = {name: shapes for name, shapes in frame.layers().items() if shapes}
    plot = _stretched(
        tag("path", class_="grid", d=grid),
        *(shape for shapes in layers.values() for shape in shapes),
        *([] if small else _readouts(picture, frame)),
    )
    labels = [
        tag("text", tick.label, class_="value", x="-6", y=f"{frame.y(tick.at) / HEIGHT:.1%}") for tick in values
    ] + [
        tag("text", tick.label, class_="time" if tick.major or len(times) < 5 else "time minor",
            x=f"{frame.x(tick.at) / WIDTH:.1%}", y="100%", dy="18")
        for tick in times
    ]  # fmt: skip
    unit = [tag("text", picture.unit, class_="unit", x="0", y="-7")] if picture.unit else []
    drawing = tag("svg", plot, *labels, *unit, *_remarks(frame), role="img", aria_label=meaning)
    gutter = min(max((len(tick.label) for tick in values), default=0) // 3, 4)
    parts = [tag("div", drawing, class_=f"axes gutter-{gutter}"), *([] if small else [_key(list(layers))])]
    return tag("div", *parts, class_="chart small" if small else "chart")


def sparkline(picture: Picture, meaning: str) -> Markup:
    """The same picture with no axes, small enough for a row of a list."""
    shapes = (shape for shapes in _Frame(picture, SPARKLINE_POINTS).layers().values() for shape in shapes)
    return _stretched(*shapes, class_="chart sparkline", role="img", aria_label=meaning)


def _stretched(*shapes: Markup, **attributes: str) -> Markup:
    return tag("svg", *shapes, viewBox=f"0 0 {WIDTH} {HEIGHT}", preserveAspectRatio="none", **attributes)


def _key(layers: list[str]) -> Markup:
    names = {
        "signal": "readings",
        "spread": "their range",
        "usual": "usual range",
        "incident": "incident",
        "change": "change",
    }
    names |= {"forecast": "forecast", "limit": "your limit"}
    return tag("ul", *(tag("li", text, class_=name) for name, text in names.items() if name in layers), class_="key")


class _Frame:
    """A picture reduced to about `points` columns, and the scales that place it on the grid."""

    def __init__(self, picture: Picture, points: int) -> None:
        self._picture = picture
        self.start = picture.start
        length = picture.end - picture.start if picture.end > picture.start else 1.0
        self.end = picture.start + max(length, 1e-12 * abs(picture.start))
        self.signal, self.usual, self.forecast = (
            self.reduced(band, points) for band in (picture.signal, picture.usual, picture.forecast)
        )
        self.bottom, self.top = _scale(self.signal, self.usual, self.forecast)
        reach = LIMIT_REACH * (self.top - self.bottom)
        self._limits = [limit for limit in picture.limits if self.bottom - reach <= limit <= self.top + reach]
        for limit in self._limits:
            self.bottom, self.top = min(self.bottom, limit - reach / 40), max(self.top, limit + reach / 40)

    def reduced(self, band: Band, points: int) -> Band:
        """The part of a band that can be seen, with the rows that share one of `points` columns merged."""
        if not len(band.times):
            return NO_BAND
        first, last = np.searchsorted(band.times, [self.start, self.end])
        rows = np.array(band, float)[:, max(first - 1, 0) : last + 1]
        times, low, middle, high = np.where(np.isfinite(rows), rows.clip(-LARGEST, LARGEST), np.nan)
        columns = np.floor((times - self.start) / (self.end - self.start) * points)
        if np.all(columns[1:] > columns[:-1]):
            return Band(times, low, middle, high)
        starts = np.flatnonzero(np.diff(columns, prepend=-np.inf))
        with np.errstate(invalid="ignore"):
            mean = np.add.reduceat(np.nan_to_num(middle), starts) / np.add.reduceat(1.0 - np.isnan(middle), starts)
        centres = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))
        return Band(centres, np.fmin.reduceat(low, starts), mean, np.fmax.reduceat(high, starts))

    def x(self, time: float) -> float:
        """The column of the grid at a time."""
        return (time - self.start) / (self.end - self.start) * WIDTH

    def y(self, value: float) -> float:
        """The row of the grid at a value."""
        return (self.top - value) / (self.top - self.bottom) * HEIGHT

    def layers(self) -> dict[str, list[Markup]]:
        """The shapes of each part of the picture, from the back to the front."""
        signal, usual, forecast = self.signal, self.usual, self.forecast
        spread = self._area(signal) if np.any(signal.low < signal.high) else ""
        return {
            "usual": _paths(usual=self._area(usual)),
            "incident": [self._span(span) for span in self._picture.incidents if self._overlaps(span)],
            "change": _paths(change=self._changes()),
            "forecast": _paths(forecast_range=self._area(forecast), forecast=self._line(forecast)),
            "limit": _paths(limit="".join(f"M0 {self.y(limit):.0f}H{WIDTH}" for limit in self._limits)),
            "spread": _paths(spread=spread),
            "signal": _paths(signal=self._line(signal)),
        }

    def _overlaps(self, span: Span) -> bool:
        return span.end >= self.start and span.start <= self.end

    def _span(self, span: Span) -> Markup:
        width = max(self.x(min(span.end, self.end)) - self.x(max(span.start, self.start)), LEAST_SPAN * WIDTH)
        left = min(max(self.x(span.start), 0), WIDTH - width)
        return _strip("incident", left, width, span.text)

    def _changes(self) -> str:
        places = sorted({round(self.x(time)) for time in self._picture.changes if self.start <= time <= self.end})
        length = HEIGHT if len(places) <= FEW_CHANGES else HEIGHT // 40
        return "".join(f"M{x} {HEIGHT}v-{length}" for x in places)

    def _line(self, band: Band) -> str:
        """Each stretch starts with a step of no length, so that a lone reading shows as a dot."""
        stretches = (self._points(band.times[rows], band.middle[rows]) for rows in _stretches(band.middle))
        return "".join(f"M{points[0]} {' '.join(points)}" for points in stretches)

    def _area(self, band: Band) -> str:
        outlines = (
            self._points(band.times[rows], band.high[rows]) + self._points(band.times[rows], band.low[rows])[::-1]
            for rows in _stretches(band.low + band.high)
        )
        return "".join(f"M{' '.join(points)}z" for points in outlines)

    def _points(self, times: Floats, values: Floats) -> list[str]:
        """Without those in the middle of a level run. A value that is off the scale is put at its edge."""
        x = ((times - self.start) / (self.end - self.start) * WIDTH).clip(-WIDTH, 2 * WIDTH).round()
        y = ((self.top - values.clip(self.bottom, self.top)) / (self.top - self.bottom) * HEIGHT).round()
        needed = np.ones(len(y), bool)
        needed[1:-1] = (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:])
        return list(map("{} {}".format, x[needed].astype(int).tolist(), y[needed].astype(int).tolist()))


def _scale(signal: Band, usual: Band, forecast: Band) -> tuple[float, float]:
    """The lowest and highest value to show: nearly all readings, most of the usual range, and what is near those."""
    every = np.concatenate([ends for band in (signal, usual, forecast) for ends in (band.low, band.high)])
    if np.isnan(every).all():
        return 0.0, 1.0
    core = _ranked(signal.middle, SPARED, 1 - SPARED) + _ranked(usual.low, 0.25) + _ranked(usual.high, 0.75)
    low, high = min(core, default=0), max(core, default=0)
    room = VALUE_REACH * (high - low) or np.inf
    near = np.append(every[(every >= low - room) & (every <= high + room)], core)
    return padded(float(near.min()), float(near.max()))


def _ranked(values: Floats, *shares: float) -> list[float]:
    """The value that each share of the values lies below, or nothing if they are all NaN."""
    ordered = np.sort(values[~np.isnan(values)])
    return [float(ordered[round(share * (len(ordered) - 1))]) for share in shares if len(ordered)]


def _remarks(frame: _Frame) -> Iterator[Markup]:
    """Says how far the readings go at an edge that they go beyond, or that there are none."""
    if np.isnan(frame.signal.middle).all():
        yield tag("text", "no readings in this time", class_="empty", x="50%", y="50%")
    if (highest := np.fmax.reduce(frame.signal.high, initial=frame.top)) > frame.top:
        yield tag("text", f"▲ off the scale, up to {amount(highest)}", class_="beyond", x="100%", y="-7")
    if (lowest := np.fmin.reduce(frame.signal.low, initial=frame.bottom)) < frame.bottom:
        yield tag("text", f"▼ off the scale, down to {amount(lowest)}", class_="beyond", x="100%", y="100%", dy="-5")


def _stretches(values: Floats) -> list[slice]:
    """The runs of values that are not NaN."""
    gaps = [-1, *np.isnan(values).nonzero()[0].tolist(), len(values)]
    return [slice(before + 1, after) for before, after in pairwise(gaps) if after > before + 1]


def _paths(**shapes: str) -> list[Markup]:
    return [tag("path", class_=name.replace("_", "-"), d=shape) for name, shape in shapes.items() if shape]


def _strip(kind: str, left: float, width: float, text: str) -> Markup:
    return tag("rect", tag("title", text), class_=kind, x=f"{left:.0f}", width=f"{width:.0f}", height=str(HEIGHT))


def _readouts(picture: Picture, frame: _Frame) -> Iterator[Markup]:
    """Invisible strips, whose titles a browser shows under the pointer."""
    step = (frame.end - frame.start) / READOUTS
    texts: dict[int, list[str]] = {}
    for name, band in ("read", frame.signal), ("usually", frame.usual), ("expected", frame.forecast):
        for time, low, _, high in np.array(frame.reduced(band, READOUTS)).T.tolist():
            if frame.start <= time < frame.end and low <= high:
                ends = dict.fromkeys(amount(end, within=frame.top - frame.bottom) for end in (low, high))
                texts.setdefault(int((time - frame.start) / step), []).append(f"{name} {' to '.join(ends)}")
    for column, parts in texts.items():
        start = frame.start + column * step
        parts += [span.text for span in picture.incidents if span.start < start + step and span.end > start][:1]
        text = f"{short_moment(start, picture.zone)}: {'; '.join(parts)}"
        yield _strip("readout", column * WIDTH / READOUTS, WIDTH / READOUTS, text)
