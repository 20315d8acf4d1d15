"""A table as named columns of text, a stretch of rows at a time, whatever format it came from."""

import marshal
import tempfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edgecpd.errors import InputError

MAX_COLUMNS = 2000  # twice the default limit on streams; a wider table has its samples in a row
CHUNK_CELLS = 1 << 16  # for formats that are not read by the page
SAMPLE_ROWS = 500  # enough to tell what a column holds


class Chunk(NamedTuple):
    """Rows with the same header. No cell holds a line break.

    Attributes:
        columns: The cells, by column name.
        lines: Each row's line number.
        separator: What divided the cells, if this was delimited text.
        preamble: The lines above the table's data.
    """

    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    separator: str | None = None
    preamble: str = ""


def check_width(count: int) -> None:
    """Refuse an absurd number of columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"the table has {count:,} columns, over the limit of {MAX_COLUMNS:,}; put each sample on a line of its own"
        )


def sample(cells: Sequence[str]) -> Sequence[str]:
    """Some of a column's cells, from all along it, skipping empty ones."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // SAMPLE_ROWS + 1]


class Lookahead:
    """Chunks that can be looked at before their turn. They wait on disk, so even a pipe can be searched to its end."""

    def __init__(self, chunks: Iterator[Chunk]) -> None:
        self._chunks = chunks
        self._spool = tempfile.SpooledTemporaryFile(max_size=1 << 20)  # noqa: SIM115
        self._start = self._end = 0

    def __iter__(self) -> Iterator[Chunk]:
        while True:
            if self._start < self._end:
                chunk, self._start = self._load(self._start)
                yield chunk
            elif following := next(self._chunks, None):
                yield following
            else:
                return

    def close(self) -> None:
        """Remove the temporary file."""
        self._spool.close()

    def peek(self) -> Iterator[Chunk]:
        """The chunks after the current one, for as long as the caller asks. They will still come in their turn."""
        position = self._start
        while position < self._end or self._store_next():
            chunk, position = self._load(position)
            yield chunk

    def _store_next(self) -> bool:
        if chunk := next(self._chunks, None):
            record = marshal.dumps((chunk.columns, list(chunk.lines), chunk.separator, chunk.preamble))
            self._spool.seek(self._end)
            self._end += self._spool.write(len(record).to_bytes(8) + record)
        return bool(chunk)

    def _load(self, position: int) -> tuple[Chunk, int]:
        self._spool.seek(position)
        size = int.from_bytes(self._spool.read(8))
        return Chunk(*marshal.loads(self._spool.read(size))), position + 8 + size
