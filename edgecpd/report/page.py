"""The whole report: one page that loads nothing and runs no script."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from importlib.resources import files
from pathlib import PurePath
from string import Template
from typing import Any

from edgecpd.report import palette, sparkline
from edgecpd.report.markup import Markup, table, tag
from edgecpd.report.recording import Recording
from edgecpd.report.section import OPEN_ROWS, Entry, section, tally
from edgecpd.text import counted
from edgecpd.version import VERSION

# These keep a page of any fleet small enough to send by mail.
MAX_FIGURES = 50
MAX_ROWS = 3000  # of alerts, shared among the streams
NAMED_FILES = 3  # in the title


def page(recordings: Sequence[Recording], zone: tzinfo) -> str:
    """The HTML. The same recordings always give the same text."""
    entries: list[Entry] = []
    names = _short_names([file for recording in recordings for file in recording.files])
    failures, notes, scores = [], [], []
    for recording in recordings:
        source = _listed([names[file] for file in recording.files])
        failures += [tag("li", tag("b", source), ": ", text) for text in recording.failures]
        notes += [tag("li", tag("b", source), ": ", text) for text in recording.notes]
        file = source if len(recordings) > 1 else ""
        scores += [_score_row(row, file) for row in recording.scores]
        for record in recording.records():
            entries.append(Entry(f"stream-{len(entries) + 1}", file, record, zone if recording.calendar else None))
    entries.sort(key=lambda entry: not entry.record.alerts)
    title = _listed(list(names.values()))
    body = [tag("h1", "Changes in ", tag("bdi", title)), tag("p", _verdict(entries), class_="verdict")]
    if failures:
        body.append(tag("div", tag("b", "Not read to the end"), tag("ul", *failures), class_="failures"))
    if scores:
        body.append(tag("div", tag("h2", "Against the known changes"), table(scores, "scores"), class_="scoring"))
    body += _streams(entries)
    if notes:
        body.append(tag("section", tag("h2", "How the input was read"), tag("ul", *notes, class_="notes")))
    resources = files(__package__)
    style = Template(resources.joinpath("page.css").read_text("utf-8")).substitute(vars(palette))
    return Template(resources.joinpath("page.html").read_text("utf-8")).substitute(
        title=tag("title", f"Changes in {title}"), style=style, body="\n".join(body), version=VERSION
    )


def _short_names(paths: Sequence[str]) -> dict[str, str]:
    """Each file without its folders, which the reader does not have, unless another file has the same name."""
    uses = Counter(PurePath(path).name for path in paths)
    return {path: path if uses[PurePath(path).name] > 1 else PurePath(path).name for path in paths}


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= NAMED_FILES else f"{names[0]} and {len(names) - 1:,} more files"


def _verdict(entries: list[Entry]) -> str:
    if not entries:
        return "No stream was read."
    alerts = [entry.record.kinds.total() for entry in entries if entry.record.alerts]
    samples = counted(sum(entry.record.samples for entry in entries), "sample")
    if not alerts and not any(entry.record.ready for entry in entries):
        return f"Too few samples to judge: {samples} in {counted(len(entries), 'stream')}."
    if not alerts:
        return f"No changes found in {counted(len(entries), 'stream')}, over {samples}."
    among = f"{len(alerts):,} of " if len(alerts) < len(entries) else ""
    return f"{counted(sum(alerts), 'alert')} in {among}{counted(len(entries), 'stream')}, over {samples}."


def _score_row(score: dict[str, Any], file: str) -> dict[str, str]:
    def figure(name: str, layout: str = ",") -> str:
        return "" if score[name] is None else format(score[name], layout)

    return {
        "Stream": tag("span", tag("bdi", score["stream"]), tag("small", file)),
        "Found": figure("found"),
        "Missed": figure("missed"),
        "False alerts": figure("false_alerts"),
        "Precision": figure("precision", ".2f"),
        "Recall": figure("recall", ".2f"),
        "F1": figure("f1", ".2f"),
        "Median delay, in samples": figure("median_delay", ",g"),
    }


def _streams(entries: list[Entry]) -> list[Markup]:
    """An index if there are several, and a section for each that has a figure or an alert."""
    drawable = sorted((entry for entry in entries if entry.record.samples), key=lambda entry: -entry.record.changes)
    drawn = {entry.anchor for entry in drawable[:MAX_FIGURES]}
    detailed = {entry.anchor: entry for entry in entries if entry.anchor in drawn or entry.record.alerts}
    parts = []
    if len(entries) > 1:
        parts.append(table([_index_row(entry, entry.anchor in detailed) for entry in entries], "index"))
    if len(drawable) > MAX_FIGURES:
        parts.append(tag("p", f"Only the {MAX_FIGURES} streams with the most changes have a full figure."))
    rows = max(OPEN_ROWS, MAX_ROWS // max(sum(bool(entry.record.alerts) for entry in entries), 1))
    return parts + [section(entry, anchor in drawn, rows) for anchor, entry in detailed.items()]


def _index_row(entry: Entry, linked: bool) -> dict[str, str]:
    record, name = entry.record, tag("bdi", entry.record.name)
    return {
        "Stream": tag("span", tag("a", name, href=f"#{entry.anchor}") if linked else name, tag("small", entry.file)),
        "Samples": f"{record.samples:,}",
        "Alerts": tally(record) or tag("span", "none" if record.ready else "too few samples", class_="quiet"),
        "Signal": sparkline.of_stream(record) if record.samples else "",
    }
