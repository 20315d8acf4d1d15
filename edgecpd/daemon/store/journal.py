"""The journal: every input to the Monitor, in order. It is the queue too, so recovery is just a backlog.

A position in it is the total size of all the entries before, which makes each of its bounds a subtraction.
"""

import logging
import sqlite3
import zlib
from collections import deque
from collections.abc import Iterator
from typing import Any

import msgspec

log = logging.getLogger(__name__)

# An entry is (MESSAGE, time, topic, payload or None if too large), (TICK, time), (SKIP, start, end)
# or (ACTION, time, kind, target, seconds).
Entry = tuple[Any, ...]
MESSAGE, TICK, SKIP, ACTION = range(4)

BATCH_BYTES = 1 << 16  # the size at which unsaved entries must be committed; as Python objects they take much more
_ENTRY_BYTES = 32  # counted for each entry, besides its topic and payload; part of the stored format


class Journal:
    """Entries are appended, then saved and taken in either order.

    Attributes:
        taken: The position up to which entries have been taken.
        saved: The position up to which they are in the database.
        end: The position after the last one.
        gaps: How many stretches were lost to damage.
    """

    def __init__(self, database: sqlite3.Connection, taken: int, *, at_least: int) -> None:
        (last,) = database.execute("SELECT max(stop) FROM journal").fetchone()
        self.taken = taken
        self.saved = self.end = max(last or 0, taken, at_least)
        self.gaps = 0
        self._database = database
        self._unsaved: list[Entry] = []
        self._ready: deque[tuple[Entry, int]] = deque()  # the next to be taken, each with the position after it

    def append(self, entry: Entry) -> None:
        """Add an entry, in memory."""
        ready_until = self._ready[-1][1] if self._ready else self.taken
        follows = ready_until == self.end and ready_until - self.taken < BATCH_BYTES
        self.end += _size(entry)
        self._unsaved.append(entry)
        if follows:
            self._ready.append((entry, self.end))

    def take(self) -> Iterator[Entry]:
        """The entries not yet taken. The caller may stop at any point."""
        while self.taken < self.end:
            if not self._ready:
                self._refill()
                continue
            entry, self.taken = self._ready.popleft()
            yield entry

    def save(self) -> None:
        """Write the unsaved entries as one row, in the current transaction."""
        if self._unsaved:
            packed = zlib.compress(msgspec.msgpack.encode(self._unsaved), 1)
            self._database.execute("INSERT INTO journal VALUES (?, ?, ?)", (self.end, self.saved, packed))
            self.saved, self._unsaved = self.end, []

    def trim(self, position: int) -> None:
        """Delete what comes before a position, in the current transaction."""
        self._database.execute("DELETE FROM journal WHERE stop <= ?", (position,))

    def _refill(self) -> None:
        position, entries = (self.saved, self._unsaved) if self.taken >= self.saved else self._read_row()
        if position > self.taken:
            log.error("%d bytes of the journal are damaged, and the readings in them are lost", position - self.taken)
            self.taken = position
            self.gaps += 1
        for entry in entries:
            position += _size(entry)
            if position > self.taken:
                self._ready.append((entry, position))

    def _read_row(self) -> tuple[int, list[Entry]]:
        """Where the next entries on disk start, and the entries. A damaged row gives its end, and none."""
        query = "SELECT start, stop, entries FROM journal WHERE stop > ? ORDER BY stop LIMIT 1"
        start, stop, packed = self._database.execute(query, (self.taken,)).fetchone() or (0, self.saved, b"")
        try:
            entries = msgspec.msgpack.decode(zlib.decompress(packed), type=list[Entry])  # zlib holds a checksum
            return (start, entries) if start + sum(map(_size, entries)) == stop else (stop, [])
        except (zlib.error, msgspec.DecodeError, ValueError, TypeError):
            return stop, []


def _size(entry: Entry) -> int:
    return _ENTRY_BYTES + len(entry[2]) + len(entry[3] or b"") if entry[0] == MESSAGE else _ENTRY_BYTES
