"""Records of named fields to chunks of a table. Shared by the formats that name each value."""

from collections.abc import Callable, Iterable, Iterator

from edgecpd.logs.cells.kinds import as_cell
from edgecpd.logs.notes import Notes
from edgecpd.logs.tables.chunks import CHUNK_CELLS, Chunk, check_width
from edgecpd.logs.text import Page

MAX_DEPTH = 16  # deeper than any device nests its readings
MAX_ITEMS = 64  # a longer list is a waveform or a history, not a few channels

Record = tuple[int, object]
"""A line number, and the value that the line holds."""


def flatten(value: object, path: str = "", depth: int = 0) -> dict[str, str]:
    """A value's leaves as cells, by dotted path."""
    if not isinstance(value, dict | list):
        return {path or "value": as_cell(value)}
    if depth >= MAX_DEPTH or (isinstance(value, list) and len(value) > MAX_ITEMS):
        return {path or "value": "[...]"}
    cells = {}
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        name = f"{path}.{key}" if path else str(key)
        if type(item) is float or type(item) is int:
            cells[name] = repr(item)
        else:
            cells.update(flatten(item, name, depth + 1))
    return cells


def line_records(pages: Iterable[Page], parse: Callable[[str], object], why: str, notes: Notes) -> Iterator[Record]:
    """What `parse` makes of each line. Those for which it gives None are skipped, for the reason `why`."""
    for page in pages:
        for number, line in page.numbered():
            if (record := parse(line)) is not None:
                yield number, record
            elif line not in ("[", "]"):  # which enclose a JSON list that has a record a line
                notes.skip(why, number, line)


def record_chunks(records: Iterable[Record]) -> Iterator[Chunk]:
    """The records as rows, with a column for every field seen so far."""
    names: dict[str, str] = {}
    lines: list[int] = []
    rows: list[dict[str, str]] = []
    for line, record in records:
        row = flatten(record)
        if not row.keys() <= names.keys():
            names.update(row)
            check_width(len(names))
        lines.append(line)
        rows.append(row)
        if len(rows) * (len(names) + 4) >= CHUNK_CELLS:  # a dict weighs as much as four cells
            yield _chunk(names, lines, rows)
            lines, rows = [], []
    if rows:
        yield _chunk(names, lines, rows)


def _chunk(names: Iterable[str], lines: list[int], rows: list[dict[str, str]]) -> Chunk:
    return Chunk({name: [row.get(name, "") for row in rows] for name in names}, lines)
