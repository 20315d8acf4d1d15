"""From a table's text to blocks of its streams, whatever format it came in."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch, Block
from edgecpd.logs.cells.numbers import NO_DATA_CODES, unit_factor
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables import capture
from edgecpd.logs.tables.chunks import Chunk, Lookahead
from edgecpd.logs.tables.columns import ANOTHER_TIME, Styles, why_not_numbers, why_not_signal
from edgecpd.logs.tables.names import find_columns, is_unit_name, is_unnamed, is_value_name
from edgecpd.logs.tables.order import sort_blocks
from edgecpd.logs.tables.selection import Selection
from edgecpd.logs.tables.series import Key
from edgecpd.logs.tables.timeline import Run, Timeline

_BOOLEANS = {"true": "1", "false": "0"}


@dataclass(slots=True)
class _Stream:
    """One column of one series. It is `sparse` if it shares rows with sensors that report at other times."""

    name: str
    unit: str
    sparse: bool
    why_not: str | None
    row_unit: str = ""  # the first that a column of units gave it


def read_table(chunks: Iterator[Chunk], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """A table's measurements, oldest first. Raises InputError if it has none, or they could be read two ways."""
    with contextlib.closing(Lookahead(chunks)) as ahead:
        remaining = iter(ahead)
        first = next(remaining, None)
        if first is None:
            raise InputError("the table has no rows of data")
        if capture.recognises(first):
            yield from capture.read(itertools.chain([first], remaining), options, notes)
            return
        timeline = Timeline(first, ahead, options, notes)
        table = _Table(first, timeline, Styles(options.decimal, ahead, notes), options, notes)
        batches = map(table.blocks, itertools.chain([first], remaining))
        yield from sort_blocks(batches, timeline.order == "newest first") if timeline.sorts else map(list, batches)
        table.selection.finish()


class _Table:
    """Decides on each column when it first shows numbers, and from then on turns its cells into blocks."""

    def __init__(self, first: Chunk, timeline: Timeline, styles: Styles, options: ReadOptions, notes: Notes) -> None:
        self._timeline = timeline
        self._styles = styles
        self._joint = options.joint
        self._codes = (*NO_DATA_CODES, *options.missing)
        self._units = next((name for name in first.columns if is_unit_name(name)), None)
        self._notes = notes
        self.selection = Selection(options.columns, first.columns, bool(timeline.series_columns), notes)
        self._labels = None
        if options.label_column:
            self._labels = find_columns("--labels", options.label_column, first.columns)[0]
        self._streams: dict[tuple[Key, str], _Stream] = {}
        self._channels: dict[Key, list[str]] = {}  # for --joint, fixed by each series' first rows
        self._names: set[str] = set()

    def blocks(self, chunk: Chunk) -> list[Block]:
        """The samples in one chunk."""
        runs = list(self._timeline.runs(chunk))
        columns = [name for name in chunk.columns if not self._timeline.uses(name) and name != self._labels]
        first = not self._streams
        pairs = ((run, column) for run in runs for column in columns if (run.key, column) not in self._streams)
        found = [(run.key, column, stream) for run, column in pairs if (stream := self._examine(run, column))]
        if first and found and all(stream.why_not for *_, stream in found) and not self._timeline.series_columns:
            last = found[-1][2]  # whatever it looks like, it is what the user came to see
            last.why_not = last.why_not if last.why_not == ANOTHER_TIME else None
        for key, column, stream in found:
            if stream.why_not:
                self.selection.leave_out(key, column, stream.why_not)
            else:
                self.selection.take(stream.name)
        self.selection.report()
        return [block for run in runs for block in self._blocks_of(run, columns)]

    def _examine(self, run: Run, column: str) -> _Stream | None:
        """Decide on a column of a series, unless it has shown no numbers yet."""
        name, cells = self.selection.name(run.key, column), run.cells(column)
        why_not = "not chosen" if name is None else why_not_numbers(cells)
        if not why_not and run.key in self._channels:
            why_not = "empty at the start"
        if name is None or why_not:
            if why_not and (why_not != "empty" or not (run.key or is_unnamed(column))):
                self.selection.leave_out(run.key, column, why_not)
            return None
        unit = self._styles.unit(cells)
        values = self._styles.style(column, run.chunk, unit).parse(cells)[0]
        values[np.isin(values, self._codes)] = np.nan
        if name in self._names:
            name = f"{name}/{column}"
        self._names.add(name)
        filled = np.array([bool(cell) for cell in cells])
        sparse = run.times is not None and 2 * np.count_nonzero(filled[:-1] & ~filled[1:]) > np.count_nonzero(filled)
        why_not = None if self.selection.explicit else why_not_signal(name if is_value_name(column) else column, values)
        self._streams[run.key, column] = stream = _Stream(name, unit, bool(sparse), why_not)
        return stream

    def _blocks_of(self, run: Run, columns: list[str]) -> Iterator[Block]:
        calendar = self._timeline.clock is None or self._timeline.clock.calendar
        if self._labels and self._labels in run.chunk.columns:
            marks = [_BOOLEANS.get(cell.strip().lower(), cell) or "0" for cell in run.cells(self._labels)]
            values = self._styles.style(self._labels, run.chunk, "").parse(marks)[0]
            yield Block("/".join(run.key), values[:, None], run.times, calendar=calendar, labels=True)
        streams = {c: stream for c in columns if (stream := self._streams.get((run.key, c))) and not stream.why_not}
        if self._joint and streams:
            yield self._joint_block(run, self._channels.setdefault(run.key, list(streams)), calendar)
            return
        for column, stream in streams.items():
            values, times = self._values(run, column), run.times
            if stream.sparse and times is not None:
                values, times = values[np.isfinite(values)], times[np.isfinite(values)]
            if len(values):
                yield Block(stream.name, values[:, None], times, (), (stream.unit,), calendar)

    def _joint_block(self, run: Run, columns: list[str], calendar: bool) -> Block:
        if len(columns) == 1 and run.key:
            raise InputError(
                "--joint joins columns, and each series here has one; join series with a [[group]] in --config"
            )
        streams = [self._streams[run.key, column] for column in columns]
        channels = tuple(stream.name for stream in streams)
        values = np.column_stack([self._values(run, column) for column in columns])
        name = "/".join(filter(None, run.key)) or "+".join(channels)
        units = tuple(stream.unit for stream in streams)
        return Block(name, values, run.times, channels if len(channels) > 1 else (), units, calendar)

    def _values(self, run: Run, column: str) -> Floats:
        if column not in run.chunk.columns:
            return np.full(len(run.positions or run.chunk.lines), np.nan)
        cells, stream = run.cells(column), self._streams[run.key, column]
        values, unreadable = self._styles.style(column, run.chunk, stream.unit).parse(cells)
        coded = np.flatnonzero(np.isin(values, self._codes)).tolist()
        values[coded] = np.nan
        for noun, rows in (("unreadable cell", unreadable), ("no-data code", coded)):
            if rows:
                why = f"of {column} as missing"
                self._notes.count("took", noun, why, run.line(rows[0]), cells[rows[0]], len(rows))
        if self._units and self._units in run.chunk.columns and is_value_name(column):
            values *= self._unit_factors(run, stream, run.cells(self._units))
        return values

    def _unit_factors(self, run: Run, stream: _Stream, units: Sequence[str]) -> list[float]:
        """What brings each row to the stream's first unit, where a column of its own gives the units."""
        stream.row_unit = stream.row_unit or next(filter(None, map(str.strip, units)), "")
        factors = {unit: unit_factor(unit.strip() or stream.row_unit, stream.row_unit) for unit in set(units)}
        if rows := [row for row, unit in enumerate(units) if factors[unit] is None]:
            why = f"of {stream.name} in another unit than {stream.row_unit} (--series-column can divide them)"
            self._notes.count("kept", "value", why, run.line(rows[0]), units[rows[0]], len(rows))
        return [factors[unit] or 1.0 for unit in units]
