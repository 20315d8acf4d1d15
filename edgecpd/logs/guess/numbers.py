"""Whether a column holds numbers, and how it writes them: its unit, its decimal mark and its marks for no reading."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import MAX_VALUE_CHARS, TIMES, Kind, column_kind, sample
from edgecpd.logs.cells.numbers import Written, common_unit, decimal_mark, written
from edgecpd.logs.cells.stamps import shapes
from edgecpd.logs.options import Context
from edgecpd.logs.tables.chunks import Chunk, Lookahead
from edgecpd.text import quoted

ANOTHER_TIME = "a time"
MAX_UNITS = 6  # more different "units" than any export scales through: these are codes such as 28FF3A
FAR = 5  # how many times the range of a column's other values a run of nines must lie from them, to be a code

_UNDER_ONE = re.compile(r"^[-+ ]*0(?=[.,])", re.MULTILINE)
_LIST = re.compile(r"\d{3}(?:,\d{3}){2,}")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")
_NINES = [sign * (10**digits - rest) for digits in range(2, 8) for rest in (1, 0.1, 0.01) for sign in (-1, 1)]
_CODES = [round(code, 2) for code in _NINES if not 0 < code < 100]  # 99.9 is a humidity
_written_shape = functools.lru_cache(maxsize=4096)(written)


def why_not_numbers(cells: Sequence[str]) -> str | None:
    """What a column holds instead of numbers, or None if it holds mostly numbers."""
    if (kind := column_kind(cells)) is not Kind.NUMBER:
        return "empty" if kind is Kind.BLANK else ANOTHER_TIME if kind in TIMES else "text"
    if all(map(_is_list, cells := sample(cells))):
        return "lists"
    return "text" if len({number.unit for number in _numbers(cells)}) > MAX_UNITS else None


def _is_list(cell: str) -> bool:
    """Whether a cell such as 205,207,206 has too many groups, or groups too much alike, to be one number."""
    groups = list(map(int, cell.split(","))) if _LIST.fullmatch(cell) else []
    return len(groups) > 4 or (bool(groups) and max(groups) < 2 * min(groups))


def find_unit(cells: Sequence[str]) -> str:
    """The unit to read some cells in."""
    numbers = _numbers(sample(cells))
    if len({number.unit for number in numbers}) > 1:
        numbers = [number for cell in sample(cells) if (number := written(cell))]
    return common_unit(numbers)


def find_codes(values: Floats) -> list[float]:
    """The runs of nines, such as 999.9, that lie far from all a column's other values or fill it."""
    coded = np.isin(values, _CODES)
    codes, others = np.unique(values[coded]).tolist(), values[~coded & np.isfinite(values)]
    return [code for code in codes if not len(others) or np.abs(others - code).min() > FAR * max(np.ptp(others), 10)]


def find_mark(name: str, chunk: Chunk, ahead: Lookahead, context: Context) -> str | None:
    """A column's decimal mark, or None while it has whole numbers. Raises InputError if 1,234 may be either."""
    cells, separator = chunk.cells(name), context.description.separator
    text = "".join(cells)
    if "." not in text and "," not in text:
        return None
    if proofs := {number.marks for number in _numbers(sample(cells)) if len(number.marks) == 1}:
        return proofs.pop() if len(proofs) == 1 else decimal_mark(filter(None, map(written, sample(cells))))
    numbers = _numbers(cells)
    doubtful = next((number.body for number in numbers if re.search("[.,]", number.body)), None)
    if (mark := decimal_mark(numbers)) or doubtful is None:
        return mark
    if "." in doubtful and separator in (None, ","):
        return "."
    if mark := _proven_mark(chunk.columns.values()):
        return mark
    # 1.234 may have a thousands mark only among whole numbers like 987, or beside dates written as on the Continent.
    dotted = any(_DOTTED_DATE.match(cells[0]) for cells in chunk.columns.values())
    if "." in doubtful and not dotted and not any(re.fullmatch(r"\d{3}", number.body) for number in numbers):
        if separator == ";":
            context.notes.say(f"{name}: took the point as a decimal mark (if it marks thousands, give --decimal ,)")
        return "."
    if mark := next(filter(None, (_proven_mark([later.cells(name)]) for later in ahead.peek(chunk))), None):
        return mark
    line, cell = next(row for row in zip(chunk.lines, cells, strict=True) if re.search(r"\d[.,]\d", row[1]))
    raise InputError(
        f"line {line}: cannot tell thousands from decimals in {quoted(cell)} (column {name}); "
        "give the decimal mark, as --decimal . or --decimal ,"
    )


def _numbers(cells: Sequence[str]) -> list[Written]:
    """A number of each shape in the column. 0,123 becomes ,111 and so cannot be mistaken for thousands."""
    examples = dict.fromkeys(shapes([_UNDER_ONE.sub("", "\n".join(cells))]))
    return [number for cell in examples if (number := _written_shape(cell[:MAX_VALUE_CHARS]))]


def _proven_mark(columns: Iterable[Sequence[str]]) -> str | None:
    numeric = (cells for cells in columns if column_kind(cells) is Kind.NUMBER)
    return decimal_mark(itertools.chain.from_iterable(map(_numbers, numeric)))
