"""Finds the table among the first rows of a sheet: where its data starts, and what its columns are called."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import TIMES, VALUES, Kind, column_kind, kinds, tidy, words
from edgecpd.logs.cells.numbers import is_missing
from edgecpd.logs.tables.chunks import check_width
from edgecpd.logs.tables.names import is_time_name

Row = Sequence[str]

HEAD_ROWS = 400  # the rows whose later half shows what data looks like; titles and export details are far fewer
MAX_DETAIL_ROWS = 40  # more rows with values than this are a table, and not the details of an export
RUN_ROWS = 6  # data starts where most of this many rows are data, which a date in a title is not
RAGGED_SHARE = 0.05  # more short rows than power cuts explain: the writer leaves out empty cells at the end

_UNIT_WORDS = frozenset(
    "ts rn avg smp min max tot std unit units s sec ms h m mm cm c f k deg degc degf v mv a ma w kw wh kwh hz pa hpa "  # noqa: SIM905
    "kpa bar mbar ppm rpm lux l g kg db dbm pct percent".split()
)


@dataclass(frozen=True, slots=True)
class Layout:
    """The shape of a table.

    Attributes:
        names: The columns' names, all different.
        header: The position of the row that gave them, if any did.
        start: The position of the first row of data.
        typed: The columns that hold numbers or times, and which.
        ragged: Whether rows habitually stop short.
    """

    names: tuple[str, ...]
    header: int | None
    start: int
    typed: dict[int, Kind]
    ragged: bool


def is_comment(row: Row) -> bool:
    """Whether a row is a comment or a code fence."""
    return bool(row) and row[0].lstrip().startswith(("#", "//", "```")) and not is_missing(row[0])


def filled_width(row: Row) -> int:
    """The length of a row without the empty cells at its end."""
    count = len(row)
    while count and not row[count - 1].strip():
        count -= 1
    return count


def column_names(row: Row) -> tuple[str, ...]:
    """A header's cells made into names that are tidy and all different."""
    names: dict[str, None] = {}
    for number, cell in enumerate(row, 1):
        name = tidy(cell) or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return tuple(names)


def find_layout(rows: Sequence[Row], spaced: bool = False) -> Layout:
    """Raises InputError if the rows hold no data. `spaced` says that cells were divided at every space."""
    check_width(max(map(len, rows), default=0))
    filled = (at for at, row in enumerate(rows) if filled_width(row) and not is_comment(row))
    content = list(itertools.islice(filled, HEAD_ROWS))
    valued = _first_table([rows[at] for at in content])
    if not valued:
        if content and len(rows[content[-1]]) == 1 and re.search(r"\d[,;\t]", rows[content[-1]][0]):
            raise InputError("each row is a single cell of text; divide it into columns, or save it as plain text")
        raise InputError("found no rows of numbers" if content else "the file holds no data")
    body = valued[len(valued) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    column_kinds = (column_kind([row[at] for row in body if at < len(row)]) for at in range(width))
    typed = {at: kind for at, kind in enumerate(column_kinds) if kind in VALUES}
    start = _find_start(rows, content[_is_numbering(rows[content[0]]) :], typed)
    used = max(filled_width(row) for row in body if len(row) <= width)
    header, cells = _find_header(rows[:start], typed, used, width, spaced)
    width = max(width, filled_width(cells))
    short = sum(len(row) < width for row in valued[1:-1])
    ragged = not spaced and (short > max(2, RAGGED_SHARE * len(valued)) or all(len(row) < width for row in body))
    return Layout(column_names([*cells, *[""] * width][:width]), header, start, typed, ragged)


def _first_table(rows: list[Row]) -> list[Row]:
    """The rows that hold values, up to where another header would start a second table."""
    valued: list[Row] = []
    for row in rows:
        found = kinds(row)
        if VALUES.intersection(found):
            valued.append(row)
        elif found.count(Kind.TEXT) > 1 and len(valued) > MAX_DETAIL_ROWS:
            break
    return valued


def _find_start(rows: Sequence[Row], content: list[int], typed: dict[int, Kind]) -> int:
    for position, at in enumerate(content):
        if _is_data(rows[at], typed):
            run = content[position : position + RUN_ROWS]
            if 2 * sum(_is_data(rows[following], typed) for following in run) >= len(run):
                return at
    raise InputError("found no table: no run of rows has numbers in the same columns")


def _is_numbering(row: Row) -> bool:
    """Whether a row is the header that pandas gives to unnamed columns."""
    return len(row) > 1 and list(row) == ["", *map(str, range(len(row) - 1))]


def _is_data(row: Row, typed: dict[int, Kind]) -> bool:
    found = kinds(row)
    pairs = [(kind, found[at] if at < len(row) else Kind.BLANK) for at, kind in typed.items()]
    if times := [seen for kind, seen in pairs if kind in TIMES]:
        return any(seen in TIMES for seen in times)
    if Kind.NUMBER not in found and _is_units(row):  # "-" is both a gap and the unit of a pure number
        return False
    if 0 in typed and found[0] is Kind.TEXT:  # a setting's name, and its value for each column
        return False
    texts = sum(seen is Kind.TEXT for _, seen in pairs)
    return sum(seen in (Kind.NUMBER, Kind.MISSING) for _, seen in pairs) > texts


def _is_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    units = sum(bool(re.fullmatch(r"[\[(].*[\])]|.{0,3}[°%/].{0,3}|-", c)) or c.lower() in _UNIT_WORDS for c in cells)
    return 2 * units >= len(cells)


def _as_header(row: Row, typed: dict[int, Kind], width: int, spaced: bool) -> list[str]:
    """A row's cells, moved to stand over the columns that they would name."""
    cells = list(row)
    if is_comment(cells) and (cells[0].strip() != "#" or spaced):
        cells[0] = cells[0].lstrip(" #/")
    if spaced:
        cells = re.findall(r"\S+(?: [\[(][^\])]*[\])])?", " ".join(cells))
        date = next((at for at, kind in typed.items() if kind is Kind.DATE and typed.get(at + 1) is Kind.CLOCK), None)
        if len(cells) == width - 1:  # one name for both date and time, or none for the row numbers
            cells.insert(date or 0, "" if date is None else "date")
    elif (
        len(cells) == width - 1 > 0 and typed.get(0) is Kind.NUMBER and typed.get(1) in TIMES and is_time_name(cells[0])
    ):
        cells.insert(0, "")  # R gives no name to the row numbers
    return cells


def _find_header(
    rows: Sequence[Row], typed: dict[int, Kind], used: int, width: int, spaced: bool
) -> tuple[int | None, Row]:
    """The row above the data that looks most like names: not a title, group names or units."""
    times = [at for at, kind in typed.items() if kind in TIMES]
    candidates = []
    for position, row in enumerate(rows):
        cells = _as_header(row, typed, width, spaced)
        names = {cell.strip() for cell in cells if cell.strip(" -=+")}  # a rule under the header names nothing
        if not names or "```" in row[0] or (spaced and len(cells) != width):
            continue
        if len(cells) < used or (used > 2 and 2 * len(names) < used and not times):
            continue
        if is_comment(row) and (filled_width(cells) > width or (width == 1 and len(words(cells[0])) > 2)):
            continue
        names_time = any(is_time_name(cells[at]) for at in times if at < len(cells))
        if len(names) == 1 and used > 2 and not names_time:
            continue
        texts = sum(kind is Kind.TEXT for kind in kinds(list(names)))
        rank = (not is_comment(row), not _is_units(cells), names_time, min(texts, used), position)
        candidates.append((rank, position, cells))
    return max(candidates)[1:] if candidates else (None, ())
