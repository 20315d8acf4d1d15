"""A table as named columns of text, a stretch of rows at a time, whatever format it came from."""

import marshal
import tempfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import tidy

MAX_COLUMNS = 2000  # twice the default limit on streams; a wider table has its samples in a row
CHUNK_CELLS = 1 << 16  # for formats that are not read by the page


class Chunk(NamedTuple):
    """Rows with the same header: their cells by column name, and their line numbers. No cell holds a line break."""

    columns: dict[str, Sequence[str]]
    lines: Sequence[int]

    def cells(self, name: str) -> Sequence[str]:
        """A column's cells, which are empty if these rows lack it."""
        return self.columns.get(name) or [""] * len(self.lines)

    def joined(self, names: Sequence[str]) -> Sequence[str]:
        """Each row's cells in some columns, joined by spaces."""
        if len(names) == 1:
            return self.cells(names[0])
        return [" ".join(map(str.strip, row)) for row in zip(*map(self.cells, names), strict=True)]

    def head(self, count: int) -> "Chunk":
        """The first rows."""
        return Chunk({name: cells[:count] for name, cells in self.columns.items()}, self.lines[:count])


def check_width(count: int) -> None:
    """Refuse an absurd number of columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"the table has {count:,} columns, over the limit of {MAX_COLUMNS:,}; put each sample on a line of its own"
        )


def column_names(row: Sequence[str]) -> list[str]:
    """A header's cells made into names that are tidy and all different."""
    names: dict[str, None] = {}
    for number, cell in enumerate(row, 1):
        name = tidy(cell) or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)


class Lookahead:
    """Chunks that can be looked at before their turn. They wait on disk, so even a pipe can be searched to its end."""

    def __init__(self, chunks: Iterator[Chunk]) -> None:
        self._chunks = chunks
        self._spool = tempfile.SpooledTemporaryFile(max_size=1 << 20)  # noqa: SIM115
        self._start = self._end = 0

    def next(self) -> Chunk | None:
        """The chunk whose turn it is, or None at the end."""
        if self._start == self._end:
            return next(self._chunks, None)
        chunk, self._start = self._load(self._start)
        return chunk

    def close(self) -> None:
        """Remove the temporary file."""
        self._spool.close()

    def peek(self, current: Chunk) -> Iterator[Chunk]:
        """The current chunk and those after it, for as long as the caller asks. They will still come in their turn."""
        yield current
        position = self._start
        while position < self._end or self._store_next():
            chunk, position = self._load(position)
            yield chunk

    def _store_next(self) -> bool:
        if chunk := next(self._chunks, None):
            record = marshal.dumps((chunk.columns, list(chunk.lines)))
            self._spool.seek(self._end)
            self._end += self._spool.write(len(record).to_bytes(8) + record)
        return bool(chunk)

    def _load(self, position: int) -> tuple[Chunk, int]:
        self._spool.seek(position)
        size = int.from_bytes(self._spool.read(8))
        return Chunk(*marshal.loads(self._spool.read(size))), position + 8 + size
