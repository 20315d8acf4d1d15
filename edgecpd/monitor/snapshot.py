"""The saved form of a monitor: one record for itself, and one for each stream and group.

A record is the format version (uint32, little-endian), a msgpack map, and a CRC-32 of both.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator

import msgspec
from msgspec import Struct

from edgecpd.errors import StateError
from edgecpd.monitor.clock import Clock
from edgecpd.monitor.ledger import Counters, Ledger
from edgecpd.monitor.order import Order
from edgecpd.monitor.results import Notice, Restored
from edgecpd.monitor.roster import Roster
from edgecpd.monitor.series import Series, SeriesState
from edgecpd.monitor.stream import Stream, StreamState
from edgecpd.payloads.decoder import Decoder

FORMAT_VERSION = 1
_WORD = struct.Struct("<I")


class _NewerError(StateError):
    """A record is intact, but in a format that this release does not know."""


class _MonitorRecord(Struct, tag="monitor"):
    clock: Clock
    counters: Counters
    left_out: dict[str, str]
    waiting: dict[str, float]
    births: dict[str, dict[str, tuple[str, int]]]


class _StreamRecord(Struct, tag="stream"):
    name: str
    position: int  # in the order of admission, which decides who is evicted first
    state: StreamState
    series: SeriesState | None  # None for a member of a group


class _GroupRecord(Struct, tag="group"):
    name: str
    series: SeriesState


_Record = _MonitorRecord | _StreamRecord | _GroupRecord
_decoder: msgspec.msgpack.Decoder[_Record] = msgspec.msgpack.Decoder(_Record)


def save(clock: Clock, ledger: Ledger, decoder: Decoder, roster: Roster) -> Iterator[tuple[str, bytes]]:
    """Each record with its key, made as it is asked for."""
    births = decoder.aliases.births
    yield "monitor", _pack(_MonitorRecord(clock, ledger.counters, ledger.left_out, roster.waiting, births))
    for name, series in roster.groups.items():
        yield f"group/{name}", _pack(_GroupRecord(name, series.save()))
    for position, (name, stream) in enumerate(roster.streams.items()):
        saved = None if stream.grouped else stream.series.save()
        yield f"stream/{name}", _pack(_StreamRecord(name, position, stream.state, saved))


def load(
    records: Iterable[tuple[str, bytes]], ledger: Ledger, decoder: Decoder, roster: Roster
) -> tuple[Clock, Restored]:
    """Fill a fresh ledger, decoder and roster from records in any order."""
    restored = Restored()
    clock = None
    streams = []
    for key, data in records:
        try:
            record = _unpack(data)
            if isinstance(record, _MonitorRecord):
                clock, ledger.counters, decoder.aliases.births = record.clock, record.counters, record.births
                ledger.left_out.update(record.left_out)
                roster.waiting.update(record.waiting)
            elif isinstance(record, _GroupRecord):
                _load_group(record, ledger, roster, restored)
            elif stream := _load_stream(record, ledger, decoder, roster, restored):
                streams.append((record.position, stream))
        except StateError as error:
            restored.damaged[key] = str(error)
            restored.newer |= isinstance(error, _NewerError)
    for _, stream in sorted(streams, key=lambda item: item[0]):
        if roster.has_room(stream.name):
            roster.add(stream)
            restored.kept += stream.name not in restored.restarted
        else:
            _drop(stream.name, "limits.streams is now too low for it", ledger, restored)
    latest = max((stream.state.heard for _, stream in streams), default=0.0)
    return clock or Clock(steady=latest), restored


def _load_group(record: _GroupRecord, ledger: Ledger, roster: Roster, restored: Restored) -> None:
    if record.name not in roster.groups:
        _drop(record.name, "the group is no longer configured", ledger, restored)
    elif _load_series(roster.groups[record.name], record.series, restored):
        restored.kept += 1


def _load_stream(
    record: _StreamRecord, ledger: Ledger, decoder: Decoder, roster: Roster, restored: Restored
) -> Stream | None:
    name, state = record.name, record.state
    reason = decoder.why_left_out(name, state.topic, state.path) if state.topic else None
    if reason or name in roster.groups:
        _drop(name, f"it is no longer watched: {reason or 'a group has the same name'}", ledger, restored)
        return None
    stream = roster.build(name, state, record.series.plan.names if record.series else ())
    if stream.grouped != (record.series is None):
        restored.restarted[name] = "it joined a group" if stream.grouped else "it left its group"
    elif record.series is not None:
        _load_series(stream.series, record.series, restored)
    if name in restored.restarted:  # so that it can be given its history again
        state.order = Order()
    return stream


def _load_series(series: Series, state: SeriesState, restored: Restored) -> bool:
    if difference := series.plan.difference(state.plan):
        restored.restarted[series.name] = difference
        return False
    series.load(state)
    return True


def _drop(name: str, reason: str, ledger: Ledger, restored: Restored) -> None:
    restored.restarted.pop(name, None)
    ledger.notify(Notice("removed", name, reason))


def _pack(record: _Record) -> bytes:
    body = _WORD.pack(FORMAT_VERSION) + msgspec.msgpack.encode(record)
    return body + _WORD.pack(zlib.crc32(body))


def _unpack(data: bytes) -> _Record:
    body = data[: -_WORD.size]
    if len(body) < _WORD.size or _WORD.pack(zlib.crc32(body)) != data[-_WORD.size :]:
        raise StateError("it is truncated or corrupt: its checksum does not match")
    (version,) = _WORD.unpack_from(body)
    if version > FORMAT_VERSION:
        raise _NewerError(f"its format version, {version}, is newer than this release reads; upgrade edgecpd")
    try:
        return _decoder.decode(body[_WORD.size :])
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise StateError(f"it is corrupt: {error}") from error
