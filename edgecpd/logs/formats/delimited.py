"""CSV and its relatives: any usual separator, with or without quotes."""

import csv
import itertools
import re
from collections.abc import Iterator

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.cells.kinds import VALUES, Kind, kinds
from edgecpd.logs.cells.leading import split_time
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.blocks import read_table
from edgecpd.logs.tables.chunks import MAX_COLUMNS, check_width
from edgecpd.logs.tables.grid import SPACES, Columns, Rows, read_grid
from edgecpd.logs.tables.layout import HEAD_ROWS
from edgecpd.logs.text import JUDGED_LINES, Page
from edgecpd.text import quoted

SINGLE_COLUMN = "\0"  # a separator that never occurs, since NULs were removed from the text
SEPARATORS = ("\t", ";", "|", ",", SPACES, SINGLE_COLUMN)  # the earlier wins a tie
JUDGED_CHARS = 50_000
MAX_CELL_LINES = 20  # a quote that stays open for longer was cut off, and must not swallow the rest of the file

_ONE_WORD_START = re.compile(r"\d{3}|-?\d+[.:]\d+[ :]|\d+[-/.]\d+[-/.]\d")  # a number, a time or a date: most lines


def recognises(page: Page) -> bool:
    """Any text may be a table."""
    return True


def read(pages: Iterator[Page], options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """The table's streams."""
    head = next(pages)
    declared = re.fullmatch(r'"?sep=(.)"?\1*', head.lines[0], re.IGNORECASE) if head.lines else None
    if declared:
        head = Page(head.first + 1, head.lines[1:], head.unfinished)
    separator = options.separator or (declared[1] if declared else _find_separator(head, options))
    rest = (_split_evenly(page, separator) or _split(page, separator) for page in pages)
    return read_table(read_grid(_split(head, separator), rest, notes, separator), options, notes)


def _split_evenly(page: Page, separator: str) -> Columns | None:
    """The page's columns, if no cell is quoted or padded, and all lines have as many."""
    text = separator.join(page.lines)
    if page.unfinished or separator == SPACES or '"' in text or separator + " " in text or "" in page.lines:
        return None
    counts = set(map(str.count, page.lines, itertools.repeat(separator)))
    if len(counts) != 1 or len(page.lines[-1]) > csv.field_size_limit():  # a page ends with any very long line
        return None
    cells, width = text.split(separator), counts.pop() + 1
    return Columns(range(page.first, page.first + len(page.lines)), [cells[at::width] for at in range(width)])


def _cells(lines: list[str], separator: str, strict: bool = False) -> list[list[str]]:
    if separator == SPACES:
        lines = [_quote_time(" ".join(line.split())) for line in lines]
    elif separator == SINGLE_COLUMN:
        lines = list(map(str.strip, lines))  # so that a line of spaces is blank, and not an empty cell
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict))


def _quote_time(line: str) -> str:
    """Keeps a time such as Sat 14 Mar 2026 20:00 in one cell. A date that is one word can be a column of its own."""
    if _ONE_WORD_START.match(line):
        return line
    time, rest = split_time(line)
    whole = rest.startswith(" ") and Kind.DATE not in kinds(time.split()) and kinds([time]) != [Kind.CLOCK]
    return f'"{time}"{rest}' if time and whole else line


def _split(page: Page, separator: str) -> Rows:
    try:
        rows = _cells(page.lines, separator)
        if len(rows) == len(page.lines):
            return Rows(range(page.first, page.first + len(rows)), rows, page.unfinished)
    except csv.Error:
        pass  # an open quote or an over-long cell: find its line
    numbers, rows, at = [], [], 0
    while at < len(page.lines):
        taken = _lines_in_row(page.lines[at : at + MAX_CELL_LINES], separator)
        try:
            rows += _cells([" ".join(page.lines[at : at + taken])], separator)
        except csv.Error as error:
            raise InputError(f"line {page.first + at} is too long for a row of a table ({error})") from error
        numbers.append(page.first + at)
        at += taken
    return Rows(numbers, rows, page.unfinished)


def _lines_in_row(lines: list[str], separator: str) -> int:
    """How many of the lines the first row takes: more than one only if a quoted cell spans them and ends properly."""
    if lines[0].count('"') % 2 == 0:
        return 1
    count = next((count for count, line in enumerate(lines[1:], 2) if line.count('"') % 2), 1)
    try:
        return count if len(_cells(lines[:count], separator, strict=True)) == 1 else 1
    except csv.Error:
        return 1


def _value_chars(lines: list[str], separator: str) -> int:
    """How much of the lines is numbers and times, when they are divided at this separator."""
    rows = _split(Page(1, lines, False), separator).rows
    cells = [cell for row in rows for cell in row[: MAX_COLUMNS + 1]]
    return sum(len(cell.replace(" ", "")) for cell, kind in zip(cells, kinds(cells), strict=True) if kind in VALUES)


def _find_separator(head: Page, options: ReadOptions) -> str:
    """The separator that leaves the most numbers and times whole."""
    content = list(itertools.islice(head.numbered(), HEAD_ROWS))
    judged = [line[:JUDGED_CHARS] for _, line in content[-JUDGED_LINES:]]
    if judged:
        check_width(max(content[0][1].count(separator) for separator in ",;\t|") + 1)
        judged = judged[-(JUDGED_CHARS // sorted(map(len, judged))[len(judged) // 2] + 1) :]
    present = [s for s in SEPARATORS if s in (SINGLE_COLUMN, SPACES) or any(s in line for line in judged)]
    scores = {separator: _value_chars(judged, separator) for separator in present}
    if not any(len(line.split()) > 1 for line in judged[len(judged) // 2 :]):
        del scores[SPACES]
    best = max(scores, key=lambda separator: scores[separator])
    if best == SINGLE_COLUMN and "," in scores:
        return _comma_or_nothing(content, options)
    if best == SPACES and _spaces_mark_thousands([line for _, line in content]):
        return SINGLE_COLUMN
    return (best == SPACES and _header_separator([line for _, line in content], judged)) or best


def _header_separator(lines: list[str], judged: list[str]) -> str | None:
    """A separator that the header has as often as most rows do. It beats the spaces in times of an unknown form."""
    above = list(itertools.takewhile(lambda line: not line[0].isdigit() and not re.search(r"\d[:.,]\d", line), lines))
    for separator in SEPARATORS[: SEPARATORS.index(SPACES)]:
        count = above[-1].count(separator) if 0 < len(above) < len(lines) else 0
        if count and 2 * sum(line.count(separator) == count for line in judged) > len(judged):
            return separator
    return None


def _spaces_mark_thousands(lines: list[str]) -> bool:
    """Whether lines like 1 234.5 each hold one number: they all can, and have one name or no-break spaces."""
    first, *rest = kinds(lines)
    one_name = first is Kind.TEXT and len(lines[0].split()) == 1
    return set(rest) - {Kind.MISSING} == {Kind.NUMBER} and (one_name or not any(" " in line for line in lines[1:]))


def _comma_or_nothing(content: list[tuple[int, str]], options: ReadOptions) -> str:
    """Whether lines like 11,72 hold one number or two."""
    lines = [line for _, line in content]
    start = next((at for at, kind in enumerate(kinds(lines)) if kind is Kind.NUMBER), 0)
    above = [line for line in lines[:start] if not line[0].isdigit()]
    if above:
        return "," if len(_cells(above[-1:], ",")[0]) > 1 else SINGLE_COLUMN
    if options.decimal == "," or 2 * sum("," in line for line in lines) < len(lines):
        return SINGLE_COLUMN
    firsts = [int(first) for line in lines if re.fullmatch(r"\d{1,20}", first := line.split(",")[0])]
    if options.decimal == "." or all(a < b for a, b in itertools.pairwise(firsts)):
        return ","
    raise InputError(
        f"line {content[start][0]}: {quoted(lines[start])} may be one number or two; "
        "give --decimal , for one, or --separator , for two"
    )
