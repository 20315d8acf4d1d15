"""Gives a table's rows their series and their instants."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.cells.stamps import Stamps
from edgecpd.logs.cells.zones import LocalClock
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.chunks import Chunk, Lookahead, sample
from edgecpd.logs.tables.clock import Clock, find_clock
from edgecpd.logs.tables.columns import why_not_numbers
from edgecpd.logs.tables.mixtures import Restarts, other_clock
from edgecpd.logs.tables.names import is_time_name
from edgecpd.logs.tables.order import Order, find_order
from edgecpd.logs.tables.series import Key, find_series_columns, influx_columns, rows_by_series
from edgecpd.logs.tables.stated_zones import find_hint, hinted_zone, zone_in
from edgecpd.text import listed, quoted

CALENDAR = (-62_135_510_400.0, 253_402_214_400.0)  # the years 1 to 9999, less a day for the zone


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """The rows of one series within a chunk. `positions` is None where that is all of them."""

    key: Key
    chunk: Chunk
    positions: Sequence[int] | None
    times: Floats | None

    def cells(self, column: str) -> Sequence[str]:
        """The series' cells in a column."""
        cells = self.chunk.columns[column]
        return cells if self.positions is None else [cells[position] for position in self.positions]

    def line(self, row: int) -> int:
        """The line number of one of the series' rows."""
        return self.chunk.lines[row if self.positions is None else self.positions[row]]


class Timeline:
    """Works out a table's time and series from its first chunk, and then divides each chunk into runs."""

    def __init__(self, first: Chunk, ahead: Lookahead, options: ReadOptions, notes: Notes) -> None:
        self._options = options
        self._notes = notes
        self.clock = find_clock(first, ahead, options)
        self._zone, self._zone_words = self._find_zone(self.clock, first) if self.clock else (UTC, "")
        self._local: dict[Key, LocalClock] = {}
        self._last: dict[Key, float] = {}
        self._first_stamps = self._read(self.clock, first) if self.clock else None  # a clock may count the days
        walls = self._first_stamps.wall if self._first_stamps else None
        others = [name for name in first.columns if not self.clock or name not in self.clock.columns]
        self.series_columns = find_series_columns(first, walls, others, ahead, options)
        self.order: Order = "oldest first"
        if walls is not None:
            self.order = find_order(walls[rows] for rows in rows_by_series(first, self.series_columns).values())
        one_calendar = self.clock and self.clock.calendar and not self.series_columns
        overruled = options.series_column is not None or options.sort
        self._restarts = Restarts(self.order) if one_calendar and not overruled else None
        self._describe(first)

    def _find_zone(self, clock: Clock, first: Chunk) -> tuple[tzinfo, str]:
        """The zone of the times that have no offset, and how it was chosen."""
        header = " ".join(clock.columns)
        if zone := zone_in(header):
            return zone, f"in {zone}"
        hint = find_hint(sample(clock.cells(first)), header, first.preamble)
        if zone := self._options.timezone:
            return zone, f"in {zone}" + (f", where the file says {quoted(hint)}" if hint else "")
        if zone := hinted_zone(hint):
            return zone, f"in {zone}, as the file says {quoted(hint)} (--timezone changes that)"
        doubt = f"whose zone {quoted(hint)} is ambiguous" if hint else "with no zone"
        return UTC, f"{doubt}, so taken as UTC (--timezone changes that)"

    def _describe(self, first: Chunk) -> None:
        if self.clock and self._first_stamps:
            wall, offset = self._first_stamps
            if not np.isfinite(wall).any():
                raise InputError(
                    f"line {first.lines[0]}: cannot read the time {quoted(self.clock.cells(first)[0])} as "
                    f"{self.clock.how}; check --date-order, or give --time-format, or another --time-column, or none"
                )
            zone = f", {self._zone_words}" if np.isnan(offset[np.isfinite(wall)]).any() else ""
            order = f"; {self.order}, so sorted" if self.order != "oldest first" else ""
            self._notes.say(f"time: {' + '.join(self.clock.columns)} ({self.clock.how}{zone}{order})")
            if not self._options.time_column and (other := other_clock(first, self.clock.columns)):
                self._notes.say(
                    f"the columns after {other} may be timed by it; if so, read them apart, with --time-column and "
                    "--columns"
                )
        else:
            unread = [name for name, cells in first.columns.items() if is_time_name(name) and why_not_numbers(cells)]
            advice = f" (to read {unread[0]}, give --time-format)" if unread and not self._options.time_column else ""
            self._notes.say(f"time: none, so the rows are taken in order{advice}")
        if self.series_columns:
            self._notes.say(f"series: a stream for each {listed(self.series_columns)}")

    @property
    def sorts(self) -> bool:
        """Whether the rows are to be sorted once all are read."""
        return self.clock is not None and (self._options.sort or self.order != "oldest first")

    def uses(self, column: str) -> bool:
        """Whether a column gives the time or the series."""
        return column in self.series_columns or (self.clock is not None and column in self.clock.columns)

    def _read(self, clock: Clock, chunk: Chunk) -> Stamps:
        cells = clock.cells(chunk)
        wall, offset = clock.parse(cells)
        wall[(wall < CALENDAR[0]) | (wall > CALENDAR[1])] = np.nan
        if len(bad := np.flatnonzero(np.isnan(wall))):
            self._notes.skip("without a readable time", chunk.lines[bad[0]], cells[bad[0]], len(bad))
        return Stamps(wall, offset)

    def runs(self, chunk: Chunk) -> Iterator[Run]:
        """The chunk's rows by series, without those whose time cannot be read."""
        stamps, self._first_stamps = self._first_stamps or (self._read(self.clock, chunk) if self.clock else None), None
        if self._options.series_column is None:
            self.series_columns = influx_columns(list(chunk.columns)) or self.series_columns
        for key, rows in rows_by_series(chunk, self.series_columns).items():
            if stamps is None:
                yield Run(key, chunk, None if len(rows) == len(chunk.lines) else rows, None)
                continue
            whole = len(rows) == len(chunk.lines)
            wall, offset = stamps if whole else (stamps.wall[rows], stamps.offset[rows])
            if not (timed := np.isfinite(wall)).all():
                rows, wall, offset, whole = list(itertools.compress(rows, timed)), wall[timed], offset[timed], False
            if rows:
                lines = chunk.lines if whole else [chunk.lines[row] for row in rows]
                yield Run(key, chunk, None if whole else rows, self._instants(key, Stamps(wall, offset), lines))

    def _instants(self, key: Key, stamps: Stamps, lines: Sequence[int]) -> Floats:
        if key not in self._local:
            self._local[key] = LocalClock(self._zone, self._notes, self.order == "newest first")
        times = self._local[key].epoch_seconds(stamps, lines)
        if self._restarts:
            self._restarts.check(times, lines)
        steps = np.diff(times, prepend=self._last.get(key, -np.inf))
        if len(same := np.flatnonzero(steps == 0)):
            why = "with the time of the one before (if they are other sensors', give --series-column)"
            self._notes.count("kept", "row", why, lines[same[0]], times=len(same))
        if len(back := np.flatnonzero(steps < 0)) and not self.sorts:
            why = "back in time (the file's order was kept; see --timezone and --sort)"
            self._notes.count("found", "step", why, lines[back[0]], times=len(back))
        self._last[key] = times[-1]
        return times
