"""JSON and msgpack: nested maps and arrays, flattened to dotted paths."""

import math
import re
from typing import Any

import msgpack
import msgspec

from edgecpd.config.schema import Limits
from edgecpd.payloads.names import MAX_NAME_CHARACTERS, NAME_TOO_LONG
from edgecpd.payloads.records import TOO_MANY_FIELDS, JunkError, Record
from edgecpd.payloads.scalars import finite, read_quoted
from edgecpd.payloads.selection import Route
from edgecpd.payloads.times import may_be_time

_decode_json = msgspec.json.Decoder().decode
_decode_any_float = msgspec.json.Decoder(float_hook=float).decode  # slower, but 1e999 is inf and not an error
# C, Arduino and Python write these for a failed read, though JSON has no such words.
_FAILED_READ = re.compile(r"(?<=[:,\[\s])(?:-?nan|-?inf(?:inity)?|ovf)(?=\s*[,}\]])", re.IGNORECASE)


def parse_json(payload: bytes) -> object:
    """A JSON document, forgiving failed reads and Latin-1 text."""
    try:
        try:
            return _decode_json(payload)
        except (msgspec.DecodeError, UnicodeDecodeError):
            return _decode_any_float(_FAILED_READ.sub("null", payload.decode(errors="replace")))
    except (msgspec.DecodeError, ValueError, RecursionError):
        raise JunkError("broken JSON, or JSON that is nested too deeply") from None


def parse_msgpack(payload: bytes, limits: Limits) -> object:
    """A msgpack document."""
    try:
        # The lengths are capped because an array is allocated from its header, before its items are seen.
        return msgpack.unpackb(
            payload, strict_map_key=False, timestamp=1, max_array_len=limits.fields, max_map_len=limits.fields
        )
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise JunkError("binary data in no known format") from None


def read_document(document: object, route: Route, limits: Limits) -> list[Record]:
    """A document's numbers. An array whose items each have a time is a batch, and gives a record for each."""
    if isinstance(document, list) and document and all(_time(item, route) is not None for item in document):
        return [_record(item, route, limits.depth - 1, limits.fields // len(document)) for item in document]
    return [_record(document, route, limits.depth, limits.fields)]


def _record(document: object, route: Route, depth: int, fields: int) -> Record:
    values: dict[str, float] = {}
    root = document if isinstance(document, (dict, list)) else {"": document}
    _flatten(root, "", values, depth, fields, route.quoted_numbers)
    identity = ""
    if route.identity:
        parts = (_find(document, path) for path in route.identity)
        identity = "/".join(str(part) for part in parts if isinstance(part, str | int | float))
    return Record(values, _time(document, route), identity)


def _flatten(node: Any, prefix: str, values: dict[str, float], depth: int, fields: int, quoted: bool) -> None:
    """Add a map's or an array's numbers to `values`. The limits come first, since each path copies the prefix."""
    if depth < 1:
        raise JunkError("nested more deeply than limits.depth")
    if len(values) + len(node) > fields:
        raise JunkError(TOO_MANY_FIELDS)
    if len(prefix) > MAX_NAME_CHARACTERS:
        raise JunkError(NAME_TOO_LONG)
    for key, value in node.items() if type(node) is dict else enumerate(node):
        kind = type(value)  # and not isinstance, for which a boolean is an integer
        if kind is float or kind is int:
            values[f"{prefix}{key}"] = finite(value)
        elif kind is dict or kind is list:
            _flatten(value, f"{prefix}{key}.", values, depth - 1, fields, quoted)
        elif value is None:
            values[f"{prefix}{key}"] = math.nan
        elif quoted and kind is str and (number := read_quoted(value)) is not None:
            values[f"{prefix}{key}"] = number


def _time(document: object, route: Route) -> float | str | None:
    if isinstance(document, dict):
        paths = route.time_fields
        for key, value in document.items():
            if key in paths and may_be_time(found := value if paths[key] == key else _find(document, paths[key])):
                return found
    return None


def _find(document: object, path: str) -> object:
    """What lies at a dotted path, or None."""
    if isinstance(document, dict) and path in document:
        return document[path]
    for key in path.split("."):
        if isinstance(document, list):
            document = {str(index): item for index, item in enumerate(document)}
        document = document.get(key) if isinstance(document, dict) else None
    return document
