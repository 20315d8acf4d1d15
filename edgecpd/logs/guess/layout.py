"""Fills in where a sheet's data starts and what its columns are called, and doubts a header that was thrown away."""

import bisect
import re
from collections.abc import Sequence

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import Kind, kinds
from edgecpd.logs.guess.body import Body
from edgecpd.logs.guess.header import Header
from edgecpd.logs.options import Context
from edgecpd.logs.tables.chunks import column_names
from edgecpd.logs.tables.grid import SPACES, Row, Rows, filled, is_comment, renames
from edgecpd.text import quoted

SHORT_SHARE = 0.05  # more short rows than power cuts explain: the writer leaves out empty cells at the end
MAX_DETAIL_ROWS = 40  # more rows of several numbers than this are a table, and not the details of an export


def guess_layout(head: Rows, context: Context, texts: Sequence[str] | None = None) -> None:
    """`head` is the top of the sheet, and `texts` are its rows' lines, if they were divided at spaces."""
    description, (lines, rows) = context.description, head
    given = [bisect.bisect_left(lines, line) for line in description.header_lines or ()]
    top = max([bisect.bisect_left(lines, description.first_line or 0), *(at + 1 for at in given)])
    if top >= max(len(rows), 1):
        raise InputError("the description's header_lines or first_line lie beyond the file's last row")
    body = Body(rows, top) if top else _first_table(rows, texts)
    body.start = top if description.first_line else body.start
    header = Header(rows, body, texts)
    places = header.find() if description.header_lines is None else given
    if description.header_lines is None and not description.names:
        _doubt_header(head, body, places, context)
    description.header_lines, description.first_line = [lines[at] for at in places], lines[body.start]
    description.names = names = column_names(description.names or header.names(places))
    if description.short_rows is None:
        short = [row for row in rows[body.start : -1] if len(row) < len(names) and filled(row) and not is_comment(row)]
        habit = len(short) > max(2, SHORT_SHARE * (len(rows) - body.start)) or body.width < len(names)
        description.short_rows = description.separator is None or (habit and description.separator != SPACES)
    above = [filled(row) for at, row in enumerate(rows[: body.start]) if at not in places]
    context.preamble = "\n".join(map((description.separator or ",").join, above))
    if not top and sum(kinds(row).count(Kind.NUMBER) > 1 for row in above) > MAX_DETAIL_ROWS:
        context.notes.warn(f"many rows of numbers above line {description.first_line} were not taken as the table's")


def _first_table(rows: Sequence[Row], texts: Sequence[str] | None) -> Body:
    """The main body, unless an earlier one has much the same names, as where exports were joined."""
    body = Body(rows)
    for main in Header(rows, body, texts).find()[:1]:
        for at in range(main - 1):
            if renames(rows[at], rows[main]) and Kind.NUMBER in kinds(rows[at + 1][1:]):
                end = next((end for end in range(at + 2, main) if renames(rows[end], rows[at])), main)
                return Body(rows[:end], at)
    return body


def _doubt_header(head: Rows, body: Body, places: list[int], context: Context) -> None:
    """Refuse rows that outgrew their header because commas split numbers, and warn of names that were passed over."""
    (lines, rows), description = head, context.description
    above = places[-1:] or [at for at in range(body.start) if filled(rows[at]) and not is_comment(rows[at])][-1:]
    width = len(filled(rows[above[0]])) if above and set(kinds(filled(rows[above[0]]))) == {Kind.TEXT} else 0
    texts = [",".join(row) for row in body.typical]
    split = not any("." in text for text in texts) or all(re.search(r",-?[1-9]\d?,\d{3}(?!\d)", text) for text in texts)
    if (
        split
        and description.separator == ","
        and description.decimal != "."
        and 1 < width <= len(rows[above[0]]) < body.used
    ):
        at = next(at for at in range(body.start, len(rows)) if len(filled(rows[at])) > width)
        raise InputError(
            f"line {lines[at]} has {len(rows[at])} cells but the header has {width}: {quoted(','.join(rows[at]))}. If "
            "commas also mark decimals or thousands, export it with another separator; if not, give --decimal ."
        )
    if width > 1 and not places:
        doubt = f"line {lines[above[0]]} may be a header, but it has {width} names for {body.used} columns"
        context.notes.warn(f"{doubt}, so they are numbered; `edgecpd inspect` shows how to name them")
