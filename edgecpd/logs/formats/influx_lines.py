"""InfluxDB line protocol, as `influx_inspect export` and Telegraf's file output write it."""

import itertools
from collections.abc import Iterator

from edgecpd.logs.batches import Batch
from edgecpd.logs.formats.table import read_table
from edgecpd.logs.options import Context
from edgecpd.logs.tables.chunks import MAX_COLUMNS
from edgecpd.logs.tables.records import line_records, record_chunks
from edgecpd.logs.text import JUDGED_LINES, Page
from edgecpd.payloads.line_protocol import read_lines
from edgecpd.payloads.records import JunkError


def _fields(line: str) -> dict[str, object] | None:
    """A line as a row of a long table, or None unless it is a point with a time."""
    try:
        [point] = read_lines(line, None, MAX_COLUMNS)
    except JunkError:
        return None
    return None if point.time is None else {"series": point.identity, **point.values, "time": point.time}


def recognises(page: Page) -> bool:
    """Whether most lines are points."""
    lines = [line for _, line in itertools.islice(page.numbered(), JUDGED_LINES)]
    return 2 * sum(_fields(line) is not None for line in lines) > len(lines)


def read(pages: Iterator[Page], context: Context) -> Iterator[Batch]:
    """A stream for each set of tags and field."""
    records = line_records(pages, _fields, "without a point and its time", context.notes)
    return read_table(record_chunks(records), context)
