"""MQTT traffic in a table with the columns `topic` and `payload`, as brokers' and flows' loggers export it."""

from collections.abc import Iterable, Iterator

from edgecpd.logs.batches import Batch, Message
from edgecpd.logs.captures import Entry, read_entries
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.chunks import Chunk
from edgecpd.logs.tables.names import is_time_name, matching


def _columns(chunk: Chunk) -> tuple[str, str] | None:
    topics, payloads = matching("topic", chunk.columns), matching("payload", chunk.columns)
    return (topics[0], payloads[0]) if topics and payloads else None


def recognises(chunk: Chunk) -> bool:
    """Whether any payload is JSON. With bare numbers alone it is an ordinary long table."""
    columns = _columns(chunk)
    return columns is not None and any(cell.startswith("{") for cell in chunk.columns[columns[1]])


def read(chunks: Iterable[Chunk], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The messages in the rows."""
    return read_entries(_entries(chunks), options, notes)


def _entries(chunks: Iterable[Chunk]) -> Iterator[Entry]:
    for chunk in chunks:
        times = next((cells for name, cells in chunk.columns.items() if is_time_name(name)), None)
        topics, payloads = (chunk.columns.get(name, ()) for name in _columns(chunk) or ("", ""))
        for row, (topic, payload) in enumerate(zip(topics, payloads, strict=True)):
            yield (
                chunk.lines[row],
                times[row] if times else None,
                Message(None, topic, payload.encode(errors="replace")),
            )
