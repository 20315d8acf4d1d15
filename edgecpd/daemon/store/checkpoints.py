"""Checkpoints: the Monitor's state at a position in the journal. Two are kept, with the journal back to the older."""

import logging
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from edgecpd.daemon.store.database import keep_aside
from edgecpd.errors import StateError
from edgecpd.monitor import Monitor

log = logging.getLogger(__name__)

SHORTEST_INTERVAL = 6 * 3600.0  # seconds
BYTES_A_DAY = 10e6  # that checkpoints on a timer may write; they only shorten a recovery


class Recovered(NamedTuple):
    """A Monitor as it was at a position. `damaged` and `restarted` each call for a new checkpoint."""

    monitor: Monitor
    position: int
    damaged: bool
    restarted: bool


class _Loaded(NamedTuple):
    monitor: Monitor
    restarted: dict[str, str]
    faults: list[str]


def save(database: sqlite3.Connection, position: int, records: Iterable[tuple[str, bytes]]) -> int:
    """Replace the older checkpoint, in the current transaction, and return where the journal must now start."""
    previous, start = database.execute("SELECT max(id), position FROM checkpoints").fetchone()
    _keep_only(database, previous or 0)
    number = (previous or 0) + 1
    rows = ((number, key, zlib.compress(record, 1)) for key, record in records)
    database.executemany("INSERT INTO records VALUES (?, ?, ?)", rows)
    database.execute("INSERT INTO checkpoints VALUES (?, ?, ?)", (number, position, _seal(database, number, position)))
    return int(start or 0)


def affordable_interval(database: sqlite3.Connection) -> float:
    """The seconds between checkpoints of the latest one's size that keep their wear of the disk within a budget."""
    query = "SELECT total(length(record)) FROM records WHERE checkpoint = (SELECT max(id) FROM checkpoints)"
    written = 2 * float(database.execute(query).fetchone()[0])  # once to SQLite's log, and once to its file
    return max(SHORTEST_INTERVAL, 86400 * written / BYTES_A_DAY)


def recover(database: sqlite3.Connection, folder: Path, new_monitor: Callable[[], Monitor]) -> Recovered:
    """Load the newest sound checkpoint, or else what is sound in the least damaged one."""
    candidates = database.execute("SELECT id, position, seal FROM checkpoints ORDER BY id DESC").fetchall()
    if not candidates:
        monitor = new_monitor()
        with database:
            save(database, 0, monitor.snapshot())  # what the first real checkpoint falls back to
        return Recovered(monitor, 0, damaged=False, restarted=False)
    faults: dict[tuple[int, int, int], list[str]] = {}
    for chosen in candidates:
        loaded = _load(database, new_monitor(), *chosen)
        if not loaded.faults:
            break
        faults[chosen] = loaded.faults
        del loaded  # two sets of detectors would break the memory bound
    else:
        chosen = min(faults, key=lambda candidate: len(faults[candidate]))
        loaded = _load(database, new_monitor(), *chosen)
    if faults:
        remedy = (
            "no checkpoint is whole, so these start afresh and the other streams carry on"
            if loaded.faults
            else "falling back to the one before and the journal, which loses nothing"
        )
        found = "; ".join((loaded.faults or faults[candidates[0]])[:10])
        log.error("a checkpoint is damaged (%s): %s; %s", found, remedy, keep_aside(folder, database))
        with database:
            _keep_only(database, chosen[0])
    for stream, why in loaded.restarted.items():
        log.warning("restarting %s: %s", stream, why)
    return Recovered(loaded.monitor, chosen[1], bool(faults), bool(loaded.restarted))


def _load(database: sqlite3.Connection, monitor: Monitor, number: int, position: int, seal: int) -> _Loaded:
    restored = monitor.restore(_records(database, number))
    if restored.newer:
        raise StateError("the saved state comes from a newer edgecpd; upgrade, or use another --state")
    faults = [f"{key}: {why}" for key, why in restored.damaged.items()]
    if seal != _seal(database, number, position):
        faults.append("records are missing")
    return _Loaded(monitor, restored.restarted, faults)


def _records(database: sqlite3.Connection, number: int) -> Iterator[tuple[str, bytes]]:
    for key, packed in database.execute(
        "SELECT key, record FROM records WHERE checkpoint = ? ORDER BY rowid", (number,)
    ):
        try:
            yield key, zlib.decompress(packed)
        except (zlib.error, TypeError):
            yield key, b""  # which the Monitor reports as damaged


def _seal(database: sqlite3.Connection, number: int, position: int) -> int:
    """A checksum of what the records' own checksums do not cover: the position, and which records there are."""
    keys = database.execute("SELECT key FROM records WHERE checkpoint = ? ORDER BY key", (number,))
    return zlib.crc32("\0".join([str(position), *(str(key) for (key,) in keys)]).encode())


def _keep_only(database: sqlite3.Connection, number: int) -> None:
    database.execute("DELETE FROM records WHERE checkpoint != ?", (number,))
    database.execute("DELETE FROM checkpoints WHERE id != ?", (number,))
