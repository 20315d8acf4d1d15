"""Lines of `name=value` or `name: value`, perhaps after a time, as serial monitors and home-made loggers print."""

import itertools
import re
from collections.abc import Iterator

from edgecpd.logs.batches import Batch
from edgecpd.logs.cells.kinds import TIMES, Kind, kinds
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.blocks import read_table
from edgecpd.logs.tables.records import line_records, record_chunks
from edgecpd.logs.text import JUDGED_LINES, Page

MIN_SHARE = 0.7  # of the lines; the rest may be a start-up banner and messages
MAX_CHARS = 10_000

# A name, unless it is the T of a date. It may have several words only where it starts the line or follows a separator.
_NAME = re.compile(r"((?:(?:^|(?<=[,;|\t>])) *(?:[^\W\d]\w* ){1,3}|(?<![\w.°/%]))[^\W\d][\w.]{0,60}) ?(?:=|:(?!\d\d:))")
_EDGES = ' \t,;|"[]'


def _fields(line: str) -> dict[str, str]:
    before, *parts = _NAME.split(line) if len(line) <= MAX_CHARS else [""]
    fields = {name.strip(): value.strip(_EDGES) for name, value in zip(parts[::2], parts[1::2], strict=True)}
    if fields and before:
        words = before.replace("[", " ").replace("]", " ").split()
        starts = [" ".join(words[:count]).strip(_EDGES) for count in range(min(len(words), 6), 0, -1)]
        stamps = (text for text, kind in zip(starts, kinds(starts), strict=True) if kind in TIMES or _is_epoch(text))
        if stamp := next(stamps, None):
            return {"time": stamp, **fields}
    return fields


def _is_epoch(text: str) -> bool:
    return bool(re.fullmatch(r"\d{9,19}(\.\d+)?", text))


def _names_a_number(line: str) -> bool:
    """Whether a line is pairs, and not a table's row that has a colon in an address or a note."""
    values = [value for name, value in _fields(line).items() if name != "time"]
    return not re.search(r"[,;\t] *-?\d+\.\d+ *([,;\t]|$)", line) and Kind.NUMBER in kinds(values)


def recognises(page: Page) -> bool:
    """Whether nearly every line gives a number a name, with no table's header over them."""
    lines = [line for _, line in itertools.islice(page.numbered(), JUDGED_LINES)]
    named = [line for line in lines if re.search(r"[^\W\d] ?[=:] *[-+]?\.?\d", line[:MAX_CHARS])]
    if len(named) <= MIN_SHARE * len(lines):
        return False
    header = lines[0] not in named and any(lines[0].count(s) == named[0].count(s) > 0 for s in ",;\t")
    return not header and sum(map(_names_a_number, named)) > MIN_SHARE * len(lines)


def read(pages: Iterator[Page], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """A stream for each name."""
    return read_table(record_chunks(line_records(pages, _fields, "without a name and a value", notes)), options, notes)
