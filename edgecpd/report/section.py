"""One stream's part of the page: its facts, its chart, and then its changes, which are folded if they are many."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from edgecpd.detect.results import Change
from edgecpd.monitor.results import SILENT
from edgecpd.report import sparkline
from edgecpd.report.axis import DAY, TimeAxis
from edgecpd.report.chart import Band, Picture, chart
from edgecpd.report.closeup import CloseUp
from edgecpd.report.episodes import Episode
from edgecpd.report.figure import draw, shown_channels
from edgecpd.report.markup import Markup, table, tag
from edgecpd.report.pictures import spans
from edgecpd.report.record import StreamRecord
from edgecpd.report.svg import inline
from edgecpd.report.words import delay, moment, shortened
from edgecpd.text import counted

OPEN_ROWS = 15  # a longer list of alerts is folded from here on
OPTION_CHARACTERS = 60  # a fitted matrix, or a list of models, is cut to this


class ShownStream(NamedTuple):
    """A stream on the page. `file` is empty where all share one, and `zone` is None where times are not dates."""

    anchor: str
    file: str
    record: StreamRecord
    zone: tzinfo | None
    episodes: list[Episode]


def section(entry: ShownStream, drawn: bool, rows: int) -> Markup:
    """With a figure if `drawn`, and at most `rows` alerts."""
    record = entry.record
    parts = [tag("h2", tag("bdi", record.name)), tag("p", " · ".join(_facts(entry)), class_="facts")]
    details = _alerts(entry, rows) if record.alerts else []
    if drawn:
        parts += _charts(entry)
        meaning = "The signal with its forecast and changes, the run length, and the model posterior"
        details.insert(0, tag("figure", inline(draw(record, entry.zone), entry.anchor, meaning), _caption(record)))
    unfolded = {"open": ""} if 0 < record.kinds.total() <= OPEN_ROWS else {}
    return tag(
        "section", *parts, tag("details", tag("summary", _summary(record)), *details, **unfolded), id=entry.anchor
    )


def _summary(record: StreamRecord) -> str:
    if not record.alerts:
        return "No changes found." if record.ready else "Too few samples to judge."
    return f"{counted(record.kinds.total(), 'alert')} ({tally(record)})"


def _charts(entry: ShownStream) -> list[Markup]:
    """Each channel over the whole log, with its usual range and its incidents."""
    record, time_axis = entry.record, TimeAxis(entry.record, entry.zone)
    scale = DAY if time_axis.zone else 1
    start, end = (scale * x for x in time_axis.span)
    times = scale * time_axis.broken(time_axis.x)
    gaps = np.flatnonzero(np.isnan(times))
    times[gaps] = (times[gaps - 1] + times[gaps + 1]) / 2
    events = [episode.latest for episode in entry.episodes] if time_axis.timed else []
    parts = []
    for channel in shown_channels(record):
        low, total, present, high, usual_low, usual_high = (
            time_axis.broken(record.bins[name][:, channel])
            for name in ("low", "sum", "present", "high", "usual_low", "usual_high")
        )
        with np.errstate(invalid="ignore"):
            signal = Band(times, low, total / present, high)
        own = [event for event in events if event.channel == channel or event.stream != record.name]
        usual = Band(times, usual_low, usual_low, usual_high)
        picture = Picture(start, end, time_axis.zone, signal, usual, incidents=spans(own, end))
        parts += [tag("h3", tag("bdi", record.channels[channel]))] if record.channels else []
        parts.append(chart(picture, "The readings, with their usual range and incidents"))
    return parts


def tally(record: StreamRecord) -> str:
    """Its alerts by kind, such as "3 level, 1 noise"."""
    return ", ".join(f"{count:,} {kind}" for kind, count in record.kinds.most_common())


def _facts(entry: ShownStream) -> list[str]:
    record, facts = entry.record, [entry.file] if entry.file else []
    if not record.samples:
        return facts
    channels = len(record.channels)
    facts.append(counted(record.samples, "sample") + (f" of {channels} channels" if channels else ""))
    if missing := record.samples * (channels or 1) - int(record.bins["present"].sum()):
        facts.append(f"{counted(missing, 'value')} missing")
    start, end = np.fmin.reduce(record.bins["time_low"]), np.fmax.reduce(record.bins["time_high"])
    if not np.isnan(start):
        facts.append(f"{moment(start, entry.zone)} to {moment(end, entry.zone)}")
    options = ", ".join(f"{name}={_option(value)}" for name, value in record.options.items())
    return [*facts, f"method {record.method}, with {options or 'default options'}"]


def _option(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else shortened(str(value), OPTION_CHARACTERS)


def _caption(record: StreamRecord) -> Markup:
    remarks = []
    if record.bins.width > 1:
        remarks.append(f"Each point stands for {record.bins.width:,} samples: their mean and their range.")
    if (shown := len(shown_channels(record))) < len(record.channels):
        remarks.append(f"Of {len(record.channels)} channels, these are the {shown} that changed most often.")
    return tag("figcaption", " ".join(remarks))


def _alerts(entry: ShownStream, most: int) -> list[Markup]:
    rows, number = [], 0
    for alert, close_up in entry.record.alerts[:most]:
        number += alert.kind != SILENT
        rows.append(_row(entry, alert, close_up, number))
    parts = [table(rows[:OPEN_ROWS], "alerts")]
    if folded := rows[OPEN_ROWS:]:
        parts.append(tag("details", tag("summary", counted(len(folded), "more alert")), table(folded, "alerts")))
    if unlisted := entry.record.kinds.total() - len(rows):
        parts.append(tag("p", f"Not listed: {counted(unlisted, 'later alert')}. edgecpd replay prints them all."))
    return parts


def _row(entry: ShownStream, alert: Change, close_up: CloseUp | None, number: int) -> dict[str, str]:
    sample = f"sample {alert.index:,}"
    began = sample if alert.time is None else tag("span", moment(alert.time, entry.zone), tag("small", sample))
    evidence = [f"model {alert.model}"] if alert.model else []
    if alert.probability is not None:
        evidence.append(f"probability {alert.probability:.2f}" if alert.probability < 0.99 else "probability over 0.99")
    return {
        "#": "✕" if alert.kind == SILENT else str(number),
        "Began": began,
        "Raised after": delay(alert.detected_index - alert.index, alert.time, alert.detected_time),
        "What changed": tag("span", alert.describe(entry.record.channels), tag("small", ", ".join(evidence))),
        "Close-up": sparkline.of_close_up(close_up) if close_up else "",
    }
