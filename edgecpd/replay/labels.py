"""Known changes: read from a file, a list or a column, and placed among each stream's samples as they pass."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs import Block, ReadOptions
from edgecpd.logs.cells import dates
from edgecpd.logs.cells.epochs import EPOCH_RANGE, epoch_seconds
from edgecpd.logs.cells.kinds import VALUES, kinds
from edgecpd.logs.cells.stamps import parse_stamps
from edgecpd.logs.cells.zones import LocalClock
from edgecpd.logs.notes import Notes
from edgecpd.logs.source import open_bytes
from edgecpd.logs.text import read_pages
from edgecpd.monitor import Alert
from edgecpd.monitor.results import SILENT
from edgecpd.replay.scoring import Score, score
from edgecpd.text import quoted

ALL_STREAMS = "(all)"


class Label(NamedTuple):
    """A known change, at a time or a sample's index. If one of `words` names a stream, it belongs to that alone."""

    at: float
    is_time: bool
    words: tuple[str, ...] = ()


def read_labels(text: str, options: ReadOptions) -> tuple[Label, ...] | None:
    """The labels in the file or the list that `--labels` gives. None if it is neither, and so names a column."""
    try:
        if Path(text[:255]).exists():
            with open_bytes(text, Notes(), lambda size: None) as data:
                lines = [line for page in read_pages(data, None, Notes()) for line in page.numbered()]
            return tuple(_labels(lines, options))
        listed = VALUES.issuperset(kinds(text.split(",")))
        return tuple(_labels([(1, text)], options)) if listed else None
    except InputError as error:
        raise InputError(f"--labels {text}: {error}") from error


def _labels(lines: list[tuple[int, str]], options: ReadOptions) -> Iterator[Label]:
    """A label a line, with any words beside it; or all on one line. A header, and JSON's brackets, are passed over."""
    found: list[tuple[int, str, tuple[str, ...]]] = []
    for position, (number, line) in enumerate(lines):
        cells = [text for cell in re.split("[,;\t]", line) if (text := cell.strip(' "[]'))]
        values = [cell for cell, kind in zip(cells, kinds(cells), strict=True) if kind in VALUES]
        if cells and not values and position:
            raise InputError(f"line {number} has neither a time nor a sample's index: {quoted(line)}")
        words = tuple(cell for cell in cells if cell not in values)
        found += [(number, value, words) for value in (values if len(lines) == 1 else values[:1])]
    texts = [text for _, text, _ in found]
    example = dates.needs_order(texts)
    order = options.date_order or (dates.find_order(example, [texts], "of labels") if example else "dmy")
    for number, text, words in found:
        if re.fullmatch(r"\d+(\.\d+)?", text):
            is_time = float(text) > EPOCH_RANGE[0]
            at = epoch_seconds(text) if is_time else float(text)
        else:
            stamps, is_time = parse_stamps([text], order), True
            clock = LocalClock(options.timezone or UTC, Notes())
            at = float(clock.epoch_seconds(stamps, [number])[0]) if np.isfinite(stamps.wall[0]) else math.nan
        if math.isnan(at):
            raise InputError(f"line {number}: {quoted(text)} is neither a time nor a sample's index")
        yield Label(at, is_time, words)


@dataclass(slots=True)
class _Progress:
    """One stream's alerts, and the index at which each label, by its number, falls in it."""

    considered: int = 0
    waiting: list[int] = field(default_factory=list)
    places: dict[int, int] = field(default_factory=dict)
    alerts: list[tuple[float, float]] = field(default_factory=list)


class Scorer:
    """Follows a replay, and scores it at the end."""

    def __init__(self, labels: Sequence[Label], within: int) -> None:
        self._labels = list(labels)
        self._within = within
        self._streams: dict[str, _Progress] = {}
        self._marks: dict[str, tuple[int, list[float]]] = {}  # by series: its rows so far, and its last two marks

    def take_column(self, block: Block) -> None:
        """Add a label wherever a column changes its value, except where a mark of one row falls back to 0."""
        rows, recent = self._marks.get(block.stream, (0, []))
        marks = np.nan_to_num(block.values[:, 0])
        history = np.concatenate([recent or marks[:1].repeat(2), marks])
        before_last, last = history[:-2], history[1:-1]
        for row in np.flatnonzero((marks != last) & ((marks != 0) | (before_last != 0))).tolist():
            at = rows + row if block.times is None else block.times[row]
            self._labels.append(Label(float(at), block.times is not None, (block.stream,)))
        self._marks[block.stream] = rows + len(marks), history[-2:].tolist()

    def take_samples(self, stream: str, first: int, times: Floats) -> None:
        """Place the labels that fall among a stream's next samples, the first of which has the index `first`."""
        progress = self._streams.setdefault(stream, _Progress())
        progress.waiting += range(progress.considered, len(self._labels))
        progress.considered = len(self._labels)
        waiting, progress.waiting = progress.waiting, []
        indices, latest = np.arange(first, first + len(times)), np.fmax.reduce(times)
        for number in waiting:
            at, is_time, _ = self._labels[number]
            if not at <= (latest if is_time else indices[-1]):
                progress.waiting.append(number)
            elif place := int(indices[np.argmax((times if is_time else indices) >= at)]):  # 0: before the data
                progress.places[number] = place

    def take_alert(self, alert: Alert) -> None:
        """Count an alert, unless it reports a silence."""
        if alert.kind != SILENT:
            self._streams.setdefault(alert.stream, _Progress()).alerts.append((alert.index, alert.detected_index))

    def unplaced(self) -> int:
        """How many labels fall outside the data."""
        return len(self._labels) - len(set().union(*(progress.places for progress in self._streams.values())))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each stream's score, and then that of them all, where a change is found if any stream found it."""
        soonest: dict[int, float | None] = {}
        false_alerts = 0
        owners = [self._owners(label) for label in self._labels]
        for stream, progress in self._streams.items():
            places = {number: at for number, at in progress.places.items() if stream in (owners[number] or [stream])}
            result = score(list(places.values()), progress.alerts, self._within)
            false_alerts += result.false_alerts
            for number, delay in zip(places, result.delays, strict=True):
                soonest[number] = min((d for d in (delay, soonest.get(number)) if d is not None), default=None)
            yield _row(stream, result)
        if len(self._streams) > 1:
            yield _row(ALL_STREAMS, Score(tuple(soonest.values()), false_alerts))

    def _owners(self, label: Label) -> list[str]:
        return [name for name in self._streams for word in label.words if f"{name}/".startswith(f"{word}/")]


def _row(stream: str, result: Score) -> dict[str, Any]:
    figures = ("found", "missed", "false_alerts", "precision", "recall", "f1", "median_delay")
    return {"stream": stream, **{name: getattr(result, name) for name in figures}}
