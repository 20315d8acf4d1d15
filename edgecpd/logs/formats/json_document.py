"""One JSON document that holds a table somewhere inside, as web services return. It is read whole."""

import re
from collections.abc import Iterator
from typing import Any

from edgecpd.errors import InputError, suggestion
from edgecpd.logs.batches import Batch
from edgecpd.logs.cells.kinds import Kind, kinds
from edgecpd.logs.formats.json_lines import decode, read_records
from edgecpd.logs.guess.names import is_series_name, is_time_name
from edgecpd.logs.options import Context
from edgecpd.logs.tables.records import MAX_ITEMS, flatten
from edgecpd.logs.text import Page

MAX_CHARS = 1 << 25  # decoded, this is a few hundred megabytes
MAX_DEPTH = 10  # how far down the records may be
MAX_SERIES = 1000  # a longer list holds records, unless its items hold long lists themselves

_VALUE_KEYS = ("data", "values", "raw")
_LABEL_KEYS = ("name", "metric", "tags")
_TIME = re.compile(r"\d{9}|\d{4}-\d\d-")
_OPENING = re.compile(r"""\{\s*("|$)|\[\s*([\[{"]|$|[-\d.e\s]+(,|\]$))""")

Tables = dict[str, list[Any]]
"""Lists of records by their path. `[]` in a path stands for each item of a list, and `*` for each key of a map."""


def recognises(page: Page) -> bool:
    """Whether the text opens as JSON does, and not with a bracketed time or an INI section."""
    return bool(_OPENING.match(next(page.numbered(), (0, ""))[1]))


def read(pages: Iterator[Page], context: Context) -> Iterator[Batch]:
    """The streams or the messages in the document's best table. Its records count as lines, from 1."""
    pieces, size = [], 0
    for page in pages:
        pieces.append("\n".join(line for _, line in page.numbered()))
        size += len(pieces[-1])
        if size > MAX_CHARS:
            raise InputError(f"this JSON document is over {MAX_CHARS >> 20} MB; convert it to JSON Lines")
    try:
        tables = {path.removeprefix("."): table for path, table in _tables(decode("\n".join(pieces)), 0).items()}
    except ValueError as error:
        raise InputError(f"this starts as JSON, but is neither one document nor a record a line: {error}") from error
    if (path := context.description.records) is None:
        context.description.records = path = max(tables, key=lambda path: _rank(tables[path]), default="")
    elif path not in tables:
        raise InputError(f"the description's records: there is no list {path!r}; {suggestion(path, tables)}")
    if path and not all(isinstance(record, dict | list) for record in tables[path]):
        raise InputError(f"the longest list in this JSON document, {path}, does not hold records; export it as CSV")
    if path:
        context.notes.say(f"read the list {path}, and left out the rest of the document")
    return read_records(enumerate(tables.get(path, []), 1), context)


def _rank(records: list[Any]) -> int:
    """A table is the likelier for being long, and far more so for having numbers, and for having times."""
    fields = flatten(records[len(records) // 2])
    timed = any(map(is_time_name, fields)) or any(map(_TIME.match, fields.values()))
    return len(records) * (MAX_ITEMS if timed else 1) * (MAX_ITEMS if Kind.NUMBER in kinds([*fields.values()]) else 1)


def _tables(value: Any, depth: int) -> Tables:
    """Each way to get records from a value or from within it. Where its items have like tables, those are joined."""
    if depth >= MAX_DEPTH or not value or not isinstance(value, dict | list):
        return {}
    if isinstance(value, list):
        items = value if len(value) <= MAX_SERIES or "[...]" in flatten(value[0]).values() else []
        found = [_tables(item, depth + 1) for item in items]
        return {"": value} | (_joined("[]", found, _labels(items)) if any(found) else {})
    if len(value) > MAX_ITEMS and all(map(_is_record, value.values())):
        return {"": [{"index": key, **item} for key, item in value.items()]}  # records under their times or ids
    inner = {key: tables for key, item in value.items() if (tables := _tables(item, depth + 1))}
    tables = {"": columns} if (columns := _from_columns(value)) else {}
    if len(inner) > 1 and len({str([[path, *flatten(t[path][0])] for path in t]) for t in inner.values()}) == 1:
        tables |= _joined(".*", list(inner.values()), list(inner))
    for key in (key for key in inner if _is_list_of(value.get("columns"), str) and _is_list_of(value[key], list)):
        inner[key] = {"": [dict(zip(value["columns"], row, strict=False)) for row in value[key]]}
    return tables | {f".{key}{path}": records for key in inner for path, records in inner[key].items()}


def _is_record(value: Any) -> bool:
    return isinstance(value, dict) and len(value) < MAX_ITEMS and "[...]" not in flatten(value).values()


def _is_list_of(value: Any, kind: type | tuple[type, ...]) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _joined(step: str, found: list[Tables], labels: list[str]) -> Tables:
    """The tables of some neighbours, joined by their paths, with each one's label as its records' `series`."""
    tables: Tables = {}
    for label, each in zip(labels, found, strict=True):
        for path in (path for path in each if _is_list_of(each[path], (dict, list))):
            tables.setdefault(step + path, []).extend(_labelled(row, label) if label else row for row in each[path])
    return tables


def _labelled(record: Any, label: str) -> dict[Any, Any]:
    if isinstance(record, list):
        is_pair = len(record) == 2 and _TIME.match(str(record[0]))
        record = dict(zip(("time", "value"), record, strict=True) if is_pair else enumerate(record))
    return {**record, "series": f"{label}/{record['series']}" if "series" in record else label}


def _labels(items: list[Any]) -> list[str]:
    """What tells a list's items apart: the labels of Prometheus or InfluxDB, or else the field that is most a name."""
    if all(isinstance(item, dict) and _is_list_of(item.get("values"), list) for item in items):
        return ["/".join(flatten([item.get(key, {}) for key in _LABEL_KEYS]).values()) for item in items]
    rows = [flatten(item) if isinstance(item, dict) else {} for item in items]
    texts = {name for name, kind in zip(rows[0], kinds(list(rows[0].values())), strict=True) if kind is Kind.TEXT}
    names = [name for name in rows[0] if (name in texts or is_series_name(name)) and not re.search(r"\.\d", name)]
    ranks = [(is_series_name(n), len({row.get(n) for row in rows}), n in texts, -n.count("."), n) for n in names]
    best = max((rank for rank in ranks if rank[1] > 1), key=lambda rank: rank[:-1], default=None)
    return [row.get(best[-1], "") if best else "" for row in rows]


def _from_columns(table: dict[str, Any]) -> list[Any]:
    """Parallel lists of values, or pandas' maps from each row's index to its value, in a map or just below it."""
    found = list(_columns(table, "", 0))
    index = max((column for _, column in found), key=len, default={}).keys()
    found = [(name, column) for name, column in found if column.keys() == index]
    if len(dict(found)) < len(found):  # then each series has its own times
        return []
    return [({"index": key} if isinstance(key, str) else {}) | {name: c[key] for name, c in found} for key in index]


def _columns(value: Any, name: str, depth: int) -> Iterator[tuple[str, dict[Any, Any]]]:
    """Each list or numbered map of plain values, by its key, or by the name beside it if the key is such as `data`."""
    items = value if isinstance(value, dict) else dict(enumerate(value)) if isinstance(value, list) else {}
    if depth and all(str(key)[:1].isdigit() and not isinstance(item, dict | list) for key, item in items.items()):
        yield from [(name, items)] if items else ()
    elif depth < 3 and (isinstance(value, dict) or len(items) <= MAX_ITEMS):
        owner = items.get("name") or items.get("label") or name
        for key, item in items.items():
            yield from _columns(item, str(owner if key in _VALUE_KEYS and owner else key), depth + 1)
