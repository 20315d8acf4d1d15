"""SenML (RFC 8428): an array of records, whose base fields carry forward."""

import math
from typing import Any, TypeGuard

from edgecpd.payloads.names import MAX_NAME_CHARACTERS, NAME_TOO_LONG
from edgecpd.payloads.records import JunkError, Record
from edgecpd.payloads.scalars import finite

_VALUES = frozenset({"v", "vs", "vb", "vd", "s"})
_BASES = ("bn", "bt", "bv")
_FIRST_ABSOLUTE_TIME = 2**28  # section 4.5.3: anything earlier is relative to now


def is_senml(document: object) -> TypeGuard[list[dict[Any, Any]]]:
    """Whether a JSON or msgpack document is a SenML pack."""
    return (
        isinstance(document, list)
        and all(isinstance(entry, dict) for entry in document)
        and any("n" in entry or "bn" in entry for entry in document)
        and any(not _VALUES.isdisjoint(entry) for entry in document)
    )


def read_senml(pack: list[dict[Any, Any]]) -> list[Record]:
    """A record for each numeric value. Sums, strings and booleans are not measurements."""
    base: dict[str, Any] = {"bn": "", "bt": 0, "bv": 0}
    records = []
    for entry in pack:
        base.update((key, entry[key]) for key in _BASES if key in entry)
        if "v" not in entry:
            continue
        name = entry.get("n", "")
        if not isinstance(base["bn"], str) or not isinstance(name, str):
            raise JunkError("SenML whose name is not text")
        if len(base["bn"]) > MAX_NAME_CHARACTERS:
            raise JunkError(NAME_TOO_LONG)
        values = {base["bn"] + name: _sum(base["bv"], entry["v"])}
        time = _sum(base["bt"], entry.get("t", 0))
        records.append(Record(values, offset=time) if abs(time) < _FIRST_ABSOLUTE_TIME else Record(values, time))
    return records


def _sum(base: Any, own: Any) -> float:
    if type(base) not in (int, float) or type(own) not in (int, float):
        return math.nan
    return finite(finite(base) + finite(own))
