"""Rows of cells to chunks of a table, leaving out all that is not data. Shared by delimited text and workbooks."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import TIMES, VALUES, Kind, kinds
from edgecpd.logs.notes import Notes
from edgecpd.logs.tables.chunks import Chunk, check_width
from edgecpd.logs.tables.layout import Layout, Row, column_names, filled_width, find_layout, is_comment
from edgecpd.logs.torn import COMPARED_ROWS, CUT_OFF
from edgecpd.text import quoted

SPACES = " "  # the separator that stands for any run of white space

_VALUE_STARTS = frozenset("0123456789-+")
_OTHER_START = re.compile(r"\n[^-+0-9]")
_THOUSANDS = re.compile(r"(^|,)-?\d{1,3},\d{3}(?!\d)")
_SUMMARY = re.compile(r"(?i)\s*(grand |sub)?(totals?|summe?|gesamt|average|mean|mittelwert|m(in|ax)(imum)?)\s*:?\s*")


class Rows(NamedTuple):
    """Rows and their line numbers. `unfinished` says that the file stopped without ending the last one."""

    lines: Sequence[int]
    rows: list[list[str]]
    unfinished: bool = False


class Columns(NamedTuple):
    """Finished rows that are all of one width, by column: several times quicker to make and to check."""

    lines: Sequence[int]
    columns: list[list[str]]

    def rows(self) -> Rows:
        """The same cells by row."""
        return Rows(self.lines, list(map(list, zip(*self.columns, strict=True))))


def read_grid(
    head: Rows, pages: Iterable[Rows | Columns], notes: Notes, separator: str | None = None
) -> Iterator[Chunk]:
    """The table in a first page and those that follow. Raises InputError if there is none."""
    layout = find_layout(head.rows, spaced=separator == SPACES)
    _check_header(head, layout, separator)
    sieve = _Sieve(layout, head.rows[: layout.start], notes, separator)
    for line, row in zip(head.lines, head.rows[: layout.start], strict=False):
        if filled_width(row) and (layout.header is None or line != head.lines[layout.header]):
            notes.skip("above the data", line, sieve.text(row))
    data = Rows(head.lines[layout.start :], head.rows[layout.start :], head.unfinished)
    for page in itertools.chain([data], pages):
        yield from sieve.chunks(page) if isinstance(page, Rows) else sieve.chunks_of_columns(page)


def _check_header(head: Rows, layout: Layout, separator: str | None) -> None:
    """Refuse rows that are wider than their header because commas split their numbers."""
    if layout.header is not None or not layout.start or separator != ",":
        return
    above, width = head.rows[layout.start - 1], len(layout.names)
    if not 1 < len(above) < width or is_comment(above) or set(kinds(above)) != {Kind.TEXT}:
        return
    for line, row in zip(head.lines[layout.start :], head.rows[layout.start :], strict=True):
        if filled_width(row) > len(above):
            raise InputError(
                f"line {line} has {len(row)} cells but the header has {len(above)}: {quoted(','.join(row))}. "
                "If commas also mark decimals or thousands, export it with another separator"
            )


class _Sieve:
    """Passes rows of data quickly, and looks closely at the rest."""

    def __init__(self, layout: Layout, above: Sequence[Row], notes: Notes, separator: str | None) -> None:
        self._names = layout.names
        self._known = set(self._key(layout.names))
        self._ragged = layout.ragged or separator is None
        self._headers = {self._key(row) for row in above}
        self._notes = notes
        self._separator = separator
        self._preamble = "\n".join(self.text(row) for at, row in enumerate(above) if at != layout.header)
        times = [at for at, kind in layout.typed.items() if kind in TIMES]
        self._probe = min(times or layout.typed, default=0)  # a column in which data seldom starts with a letter

    @staticmethod
    def _key(row: Row) -> tuple[str, ...]:
        return tuple(cell.strip().casefold() for cell in row[: filled_width(row)])

    def text(self, row: Row) -> str:
        """A row much as it was written."""
        return (self._separator or ",").join(row[: filled_width(row)])

    def chunks_of_columns(self, page: Columns) -> Iterable[Chunk]:
        """As `chunks`, but in one step if every row is plainly data."""
        if len(page.columns) != len(self._names) or "#" in "".join(page.columns[0]):
            return self.chunks(page.rows())
        if _OTHER_START.search("\n".join(["", *page.columns[self._probe], "0"])):
            return self.chunks(page.rows())
        return [self._named(page.columns, page.lines)]

    def chunks(self, page: Rows) -> Iterator[Chunk]:
        """The data among the rows, in one chunk for each header."""
        lines, rows = page.lines, page.rows
        if page.unfinished and rows and self._is_torn(rows):
            self._notes.skip(CUT_OFF, lines[-1], self.text(rows[-1]))
            lines, rows = lines[:-1], rows[:-1]
        kept = [True] * len(rows)
        start, width, probe = 0, len(self._names), self._probe
        for at, row in enumerate(rows):
            if len(row) == width and row[probe][:1] in _VALUE_STARTS and "#" not in row[0]:
                continue
            if self._is_new_header(row):
                yield from self._chunk(lines[start:at], rows[start:at], kept[start:at])
                self._adopt(row)
                start, width, probe = at + 1, len(self._names), self._probe
            else:
                kept[at] = self._mend(row, lines[at])
        yield from self._chunk(lines[start:], rows[start:], kept[start:])

    def _chunk(self, lines: Sequence[int], rows: list[list[str]], kept: list[bool]) -> Iterator[Chunk]:
        if not all(kept):
            lines, rows = list(itertools.compress(lines, kept)), list(itertools.compress(rows, kept))
        if rows:
            yield self._named(zip(*rows, strict=True), lines)

    def _named(self, columns: Iterable[Sequence[str]], lines: Sequence[int]) -> Chunk:
        return Chunk(dict(zip(self._names, columns, strict=True)), lines, self._separator, self._preamble)

    def _is_torn(self, rows: list[list[str]]) -> bool:
        """Whether the last row is short of cells, or its last cell is shorter than any of those before it."""
        last, width = rows[-1], len(self._names)
        if len(last) != width:
            return bool(filled_width(last)) and not is_comment(last) and len(last) < width
        before = [len(row[-1]) for row in rows[-COMPARED_ROWS:-1] if len(row) == width and row[-1]]
        return 0 < len(last[-1]) < min(before, default=0) and kinds(last[-1:]) != [Kind.MISSING]

    def _is_new_header(self, row: Row) -> bool:
        """Whether a row names the columns anew, as when exports with different columns are joined."""
        if self._known.isdisjoint(self._key(row)) or is_comment(row) or VALUES.intersection(kinds(row)):
            return False
        key = self._key(row)
        shared = len(self._known.intersection(key))
        return 2 * shared >= min(len(key), len(self._names)) > 1 and self._renamed(row) != self._names

    def _renamed(self, row: Row) -> tuple[str, ...]:
        spelling = {name.casefold(): name for name in self._names}
        return tuple(spelling.get(name.casefold(), name) for name in column_names(row))

    def _adopt(self, row: Row) -> None:
        check_width(len(row))
        probed, self._names = self._names[self._probe], self._renamed(row)
        self._probe = self._names.index(probed) if probed in self._names else 0
        self._known.update(self._key(self._names))
        self._headers.add(self._key(row))

    def _mend(self, row: list[str], line: int) -> bool:
        """Give a row of data the table's width, or say why it is not one."""
        check_width(len(row))
        width, filled = len(self._names), filled_width(row)
        if not filled:
            return len(row) == width == 1 and not row[0]  # a lone "" is how a single column writes a gap
        if self._key(row) in self._headers:
            why = "repeating the header"
        elif is_comment(row):
            why = "of comment"
        elif _SUMMARY.fullmatch(row[self._probe if self._probe < len(row) else 0]):
            why = "of totals"
        elif filled > width or (len(row) < width and not self._ragged):
            why = f"without the table's {width} columns"
            if filled > width and self._separator == "," and _THOUSANDS.search(self.text(row)):
                why += " (if commas also mark thousands, export it with another separator)"
        else:
            row[:] = [*row, *[""] * width][:width]
            return True
        self._notes.skip(why, line, self.text(row))
        return False
