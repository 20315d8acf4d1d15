"""MQTT traffic as JSON Lines: what `edgecpd record` writes, and `mosquitto_sub -F %j` or `-F %J`."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from edgecpd.errors import InputError
from edgecpd.logs.batches import Acted, Batch, Item, Message, Outage, Tick
from edgecpd.logs.captures import Entry, read_entries
from edgecpd.logs.cells.kinds import as_cell
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.records import Record

RECORD_VERSION = 1  # of `edgecpd record`
_TIME_KEYS = ("time", "tst", "timestamp", "ts")


def is_event(record: object) -> bool:
    """Whether a record is a captured message, or one of the recorder's own lines."""
    if not isinstance(record, dict):
        return False
    if "topic" in record:
        return "payload" in record or "payload_hex" in record
    return "v" in record and ("skip" in record or "tick" in record or isinstance(record.get("action"), dict))


def read(records: Iterable[Record], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The events in the records."""
    return read_entries(_entries(records, notes), options, notes)


def _entries(records: Iterable[Record], notes: Notes) -> Iterator[Entry]:
    for line, record in records:
        fields: dict[str, Any] = record if isinstance(record, dict) else {}
        if isinstance(version := fields.get("v"), int) and version > RECORD_VERSION:
            raise InputError(f"line {line} was recorded in format {version}, newer than this release reads; upgrade")
        if fields.get("retain") in (1, "1"):
            notes.count("skipped", "retained message", "as the daemon does", line)
            continue
        try:
            event = _event(fields)
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
            notes.skip("without a topic and a payload", line)
        else:
            yield line, next((as_cell(fields[key]) for key in _TIME_KEYS if fields.get(key) is not None), None), event


def _event(fields: dict[str, Any]) -> Item:
    if "skip" in fields:
        start, end = fields["skip"]
        return Outage(None if start is None else _seconds(start), _seconds(end))
    if "tick" in fields:
        return Tick(_seconds(fields["tick"]))
    if "action" in fields and "topic" not in fields:
        return Acted(_seconds(fields["time"]), dict(fields["action"]))
    if not isinstance(fields["topic"], str):
        raise TypeError("a topic is text")
    if "payload_hex" in fields:
        return Message(None, fields["topic"], bytes.fromhex(fields["payload_hex"]))
    payload = fields["payload"]
    text = (
        payload if isinstance(payload, str) else "" if payload is None else json.dumps(payload, separators=(",", ":"))
    )
    return Message(None, fields["topic"], text.encode(errors="replace"))


def _seconds(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError("a time is finite")
    return float(value)
