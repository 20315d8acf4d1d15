"""One JSON document that holds a list of records, as web services return. It is read whole."""

import re
from collections.abc import Iterator

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.formats.json_lines import decode, read_records
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.text import Page

MAX_CHARS = 1 << 25  # decoded, this is a few hundred megabytes
MAX_DEPTH = 4  # how far down the list of records may be

_OPENING = re.compile(r"""\{\s*("|$)|\[\s*([\[{"]|$|[-\d.e\s]+(,|\]$))""")


def recognises(page: Page) -> bool:
    """Whether the text opens as JSON does, and not with a bracketed time or an INI section."""
    return bool(_OPENING.match(next(page.numbered(), (0, ""))[1]))


def read(pages: Iterator[Page], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The streams or the messages in the document's longest list. Its items count as lines, from 1."""
    pieces, size = [], 0
    for page in pages:
        pieces.append("\n".join(line for _, line in page.numbered()))
        size += len(pieces[-1])
        if size > MAX_CHARS:
            raise InputError(f"this JSON document is over {MAX_CHARS >> 20} MB; convert it to JSON Lines")
    try:
        document = decode("\n".join(pieces))
    except ValueError as error:
        raise InputError(f"this starts as JSON, but is neither one document nor a record a line: {error}") from error
    path, records = max(_lists(document, "", 0), key=lambda found: len(found[1]), default=("", []))
    if path and not all(isinstance(record, dict | list) for record in records):
        raise InputError(f"the longest list in this JSON document, {path}, does not hold records; export it as CSV")
    if path:
        notes.say(f"read the list {path}, and left out the rest of the document")
    return read_records(enumerate(records, 1), options, notes)


def _lists(value: object, path: str, depth: int) -> Iterator[tuple[str, list[object]]]:
    if isinstance(value, dict) and depth < MAX_DEPTH:
        for key, item in value.items():
            yield from _lists(item, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, list):
        nested = all(isinstance(item, list) and all(isinstance(leaf, dict) for leaf in item) for item in value)
        yield path, [leaf for item in value for leaf in item] if nested else value  # Home Assistant nests by entity
