"""Finds what divides a table's cells: the separator under which the sample is most numbers and times."""

import itertools
import re
from collections import Counter

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import VALUES, kinds
from edgecpd.logs.tables.chunks import MAX_COLUMNS, check_width
from edgecpd.logs.tables.grid import SINGLE_COLUMN, SPACES, split
from edgecpd.logs.text import JUDGED_LINES, Page
from edgecpd.text import quoted

MARKS = "\t;|,"  # the earlier wins a tie, and any of them wins one against spaces
JUDGED_CHARS = 50_000
FITTING_HEADER = 3.0  # a header with as many marks as the rows outweighs the spaces in times of an unknown form
UNDIVIDED_HEADER = 0.75  # under one name, 11,72 and 1 234.5 are single numbers


def find_separator(head: Page, decimal: str | None) -> str:
    """The separator of a table that starts on this page. Raises InputError if 11,72 may be one cell or two."""
    lines = [line for _, line in head.numbered()] or [""]
    check_width(max(map(lines[0].count, MARKS)) + 1)
    step = max(len(lines) // JUDGED_LINES, sum(map(len, lines)) // JUDGED_CHARS) + 1
    judged = [line[:JUDGED_CHARS] for line in lines[::-step]]  # from all over, so that no preamble or footer decides
    header = list(itertools.takewhile(lambda line: not re.search(r"^[-+]?\d|\d[:.,]\d", line), lines))[-1:]
    rows = [line for line in judged if [line] != header] or judged
    present = [mark for mark in MARKS + SPACES if any(mark in line for line in rows)]
    best = max([*present, SINGLE_COLUMN], key=lambda separator: _score(judged, header, separator))
    if best != SINGLE_COLUMN or header or decimal == "," or 2 * sum("," in line for line in lines) < len(lines):
        return best
    firsts = [int(first) for line in lines if re.fullmatch(r"\d{1,20}", first := line.split(",")[0])]
    if decimal == "." or all(a < b for a, b in itertools.pairwise(firsts)):
        return ","
    number, line = next(head.numbered())
    advice = "give --decimal , for one, or --separator , for two"
    raise InputError(f"line {number}: {quoted(line)} may be one number or two; {advice}")


def _score(lines: list[str], header: list[str], separator: str) -> float:
    """How many characters are in numbers and times under this separator, weighed by how the header agrees."""
    by_width: Counter[int] = Counter()
    for row in split(Page(1, lines), separator).rows:
        values = (cell for cell, kind in zip(row, kinds(row[:MAX_COLUMNS]), strict=False) if kind in VALUES)
        by_width[len(row)] += sum(len("".join(cell.split())) for cell in values if not cell.endswith(","))
    [(width, most)], names = by_width.most_common(1), split(Page(1, header), separator).rows
    explained = most if separator == SPACES else by_width.total()  # spaces leave no cell empty, so no row is short
    if names and len(names[0]) == width > 1 and separator != SPACES:
        return FITTING_HEADER * explained
    return UNDIVIDED_HEADER * explained if names and len(names[0]) == 1 < width else explained
