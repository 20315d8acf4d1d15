"""Lines of `name=value` or `name: value`, perhaps after a time, as serial monitors and home-made loggers print."""

import itertools
import re
from collections.abc import Iterator

from edgecpd.logs.batches import Batch
from edgecpd.logs.cells.kinds import Kind, kinds, split_time
from edgecpd.logs.formats.table import read_table
from edgecpd.logs.options import Context
from edgecpd.logs.tables.records import Record, flatten, line_records, record_chunks
from edgecpd.logs.text import JUDGED_LINES, Page

MIN_SHARE = 0.7  # of the lines; the rest may be a start-up banner and messages
MAX_CHARS = 10_000

# A name, unless it is the T of a date. It may have several words only where it starts the line or follows a separator.
_NAME = re.compile(
    r"((?:(?:^|(?<=[,;|\t>])|(?<=[^\s:=]  )) *(?:[^\W\d]\w* ){1,3}|(?<![\w.°/%]))[^\W\d][\w.]{0,60}) ?(?:=|:(?!\d\d:))"
)
_EDGES = ' \t,;|"[]'
_EPOCH = re.compile(r"\d{9,19}(\.\d+)?(?![\w.])")
_NOT_TAG = re.compile(r"\[\d+\]|\b(TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|CRITICAL)\b")  # a process id, or a level
_BOTH_SCALES = re.compile(r"(?<=[°*][CF])[ /]+-?[\d.]+ ?[°*][CF]$")  # the same temperature again


def _fields(line: str) -> dict[str, str]:
    """The named values. What stands before them is the `time`, and then a `tag` that may say whose they are."""
    before, *parts = _NAME.split(line) if len(line) <= MAX_CHARS else [""]
    values = (_BOTH_SCALES.sub("", value.strip(_EDGES)) for value in parts[1::2])
    fields = dict(zip(map(str.strip, parts[::2]), values, strict=True))
    if not fields or not (before := before.strip(_EDGES)):
        return fields
    epoch = _EPOCH.match(before)
    time, rest = (epoch[0], before[epoch.end() :]) if epoch else split_time(before)
    tag = _NOT_TAG.sub("", rest + "]").strip(_EDGES + ":->")
    start = {"timestamp" if "time" in fields else "time": time, "tag": tag}
    return {name: text for name, text in start.items() if text} | fields


def _rounds(records: Iterator[Record]) -> Iterator[Record]:
    """Joins lines without a time for as long as their names differ, as when a sketch prints a value a line."""
    first, joined = 0, dict[str, str]()
    for line, record in records:
        fields = flatten(record)
        if joined and ("time" in fields or "time" in joined or not joined.keys().isdisjoint(fields)):
            yield first, joined
            joined = {}
        first, joined = first if joined else line, joined | fields
    if joined:
        yield first, joined


def _names_a_number(line: str) -> bool:
    """Whether a line is pairs, and not a table's row that has a colon in an address or a note."""
    values = [value for name, value in _fields(line).items() if name not in ("time", "timestamp", "tag")]
    return not re.search(r"[,;\t] *-?\d+\.\d+ *([,;\t]|$)", line) and Kind.NUMBER in kinds(values)


def recognises(page: Page) -> bool:
    """Whether nearly every line gives a number a name, with no table's header over them."""
    lines = [line for _, line in itertools.islice(page.numbered(), JUDGED_LINES)]
    named = [line for line in lines if re.search(r"[^\W\d] ?[=:] *[-+]?\.?\d", line[:MAX_CHARS])]
    if len(named) <= MIN_SHARE * len(lines):
        return False
    header = lines[0] not in named and any(lines[0].count(s) == named[0].count(s) > 0 for s in ",;\t")
    return not header and sum(map(_names_a_number, named)) > MIN_SHARE * len(lines)


def read(pages: Iterator[Page], context: Context) -> Iterator[Batch]:
    """A stream for each name."""
    records = line_records(pages, lambda line: _fields(line) or None, "without a name and a value", context.notes)
    return read_table(record_chunks(_rounds(records)), context)
