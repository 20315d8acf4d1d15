"""JSON Lines: a record a line. Each field is a column, unless the records are captured MQTT messages."""

import itertools
import json
from collections.abc import Iterator

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.formats import captures
from edgecpd.logs.formats.table import read_table
from edgecpd.logs.options import Context
from edgecpd.logs.tables.records import Record, line_records, record_chunks
from edgecpd.logs.text import JUDGED_LINES, Page

_DECODER = json.JSONDecoder(strict=False)  # lets control characters stand in strings, as mosquitto_sub leaves them


def decode(text: str) -> object:
    """The value of some JSON. Raises ValueError if it is not JSON."""
    try:
        return _DECODER.decode(text)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def _record(line: str) -> object:
    try:
        return decode(line.removesuffix(",")) if line[0] in "{[" else None
    except ValueError:
        return None


def recognises(page: Page) -> bool:
    """Whether most lines are JSON objects or arrays. A single array is a document."""
    records = [_record(line) for _, line in itertools.islice(page.numbered(), JUDGED_LINES)]
    if len(records) == 1:
        return captures.is_event(records[0])
    return 2 * sum(record is not None for record in records) >= len(records) > 0


def read(pages: Iterator[Page], context: Context) -> Iterator[Batch]:
    """The streams or the messages in the lines."""
    return read_records(line_records(pages, _record, "of broken JSON", context.notes), context)


def read_records(records: Iterator[Record], context: Context) -> Iterator[Batch]:
    """The messages, if the records are a capture, and otherwise the streams of their fields."""
    head = list(itertools.islice(records, JUDGED_LINES))
    if not head:
        raise InputError("the file holds no records")
    if 2 * sum(captures.is_event(record) for _, record in head) > len(head):
        return captures.read_records(itertools.chain(head, records), context)
    return read_table(record_chunks(itertools.chain(head, records)), context)
