"""What the formats of captured MQTT traffic have in common."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC

import numpy as np

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch, Item, Message
from edgecpd.logs.cells.epochs import epoch_seconds
from edgecpd.logs.cells.stamps import Stamps, parse_stamps
from edgecpd.logs.cells.zones import LocalClock
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions

BATCH_MESSAGES = 1000
BATCH_BYTES = 1 << 20

Entry = tuple[int, str | None, Item]
"""A line number, the arrival time as written if there is one, and the event, whose time is still to be filled in."""


def read_entries(entries: Iterable[Entry], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The events in batches, with their times read. Raises InputError if the options are those of a table."""
    table_options = ("columns", "time_column", "time_format", "series_column", "joint", "sort", "missing")
    if given := next((name for name in table_options if getattr(options, name)), None):
        option = "--" + given.replace("_", "-")
        raise InputError(f"this is an MQTT capture, and {option} is for tables; choose its streams with --config")
    if options.label_column:
        raise InputError(f"--labels: {options.label_column!r} is no file or list, and an MQTT capture has no columns")
    notes.say("an MQTT capture, decoded as the daemon would")
    clock = LocalClock(options.timezone or UTC, notes)
    pending: list[Entry] = []
    size = 0
    for entry in entries:
        pending.append(entry)
        size += len(entry[2].payload) if isinstance(entry[2], Message) else 0
        if len(pending) == BATCH_MESSAGES or size > BATCH_BYTES:
            yield _timed(pending, clock, notes)
            pending, size = [], 0
    yield _timed(pending, clock, notes)


def _timed(entries: list[Entry], clock: LocalClock, notes: Notes) -> Batch:
    texts = [text or "" for _, text, _ in entries]
    stamps = parse_stamps([text if ":" in text else "" for text in texts])
    times = np.array([math.nan if ":" in text else epoch_seconds(text) for text in texts])
    dated = np.flatnonzero(np.isfinite(stamps.wall))
    if len(dated):
        wall, offset = stamps.wall[dated], stamps.offset[dated]
        times[dated] = clock.epoch_seconds(Stamps(wall, offset), [entries[row][0] for row in dated.tolist()])
    batch: Batch = []
    for (line, text, event), time in zip(entries, times.tolist(), strict=True):
        if text is None or not isinstance(event, Message):
            batch.append(event)
        elif math.isnan(time):
            notes.skip("without a readable time", line, text)
        else:
            batch.append(Message(time, event.topic, event.payload))
    return batch
