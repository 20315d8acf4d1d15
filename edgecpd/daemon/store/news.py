"""The latest events of incidents, and how far each destination of notifications has read them."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

from edgecpd.daemon.store.database import get_json_setting, put_setting
from edgecpd.errors import InputError
from edgecpd.wire import decode, encode

KEPT = 1000  # events; a destination that falls further behind is told how many it lost


class News:
    """Events are numbered upward. All the destinations read the same rows, so the space is bounded by `KEPT` alone.

    Attributes:
        last: The number of the latest event that is saved.
        read: For each destination's name, the number of the last event that it needs no more.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.read = get_json_setting(database, "news read", dict[str, int])
        self.last: int = max([database.execute("SELECT max(id) FROM news").fetchone()[0] or 0, *self.read.values()])
        self._added: list[bytes] = []
        self._read_changed = False

    def set_readers(self, names: Sequence[str]) -> None:
        """Name the destinations. A new one is not sent what happened before it was configured."""
        self.read = {name: self.read.get(name, self.last) for name in names}
        self._read_changed = True

    def add(self, event: dict[str, Any]) -> None:
        """Add an event, if anyone would read it. `unread` does not give it until it is saved."""
        if self.read:
            self._added.append(encode(event, "msgpack"))

    def unread(self, name: str) -> Iterator[dict[str, Any]]:
        """The events that a destination has yet to get, oldest first."""
        for (event,) in self._database.execute("SELECT event FROM news WHERE id > ? ORDER BY id", (self.read[name],)):
            with contextlib.suppress(InputError, AttributeError):  # a damaged row must not block the others
                yield decode(event)

    def lost(self, name: str) -> int:
        """How many events were deleted before a destination got them."""
        return max(self.last - KEPT - self.read[name], 0)

    def mark_read(self, name: str, last: int) -> None:
        """Note that a destination needs no event up to this one."""
        self.read[name], self._read_changed = last, True

    def save(self) -> None:
        """Write the changes, in the current transaction."""
        if self._added:
            self._database.executemany("INSERT INTO news VALUES (?, ?)", enumerate(self._added, self.last + 1))
            self.last, self._added = self.last + len(self._added), []
            self._database.execute("DELETE FROM news WHERE id <= ?", (self.last - KEPT,))
        if self._read_changed:
            put_setting(self._database, "news read", json.dumps(self.read))
            self._read_changed = False
