"""Which columns are measurements, and how each writes its numbers."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.cells.epochs import EPOCH_RANGE
from edgecpd.logs.cells.kinds import MAX_VALUE_CHARS, TIMES, Kind, column_kind, words
from edgecpd.logs.cells.numbers import NumberStyle, Written, common_unit, decimal_mark, written
from edgecpd.logs.cells.stamps import shapes
from edgecpd.logs.notes import Notes
from edgecpd.logs.tables.chunks import Chunk, Lookahead, sample
from edgecpd.logs.tables.names import is_series_name, is_time_name, is_unnamed
from edgecpd.logs.tables.order import directions
from edgecpd.payloads.devices import why_not_measurement
from edgecpd.text import quoted

ANOTHER_TIME = "a time"
MIN_COUNTED = 10  # fewer values may rise steadily by chance
MAX_RESTARTS = 0.02  # of a counter's steps
MAX_UNITS = 6  # more different "units" than any export scales through: these are codes such as 28FF3A

_ID_WORDS = frozenset("# index no nr record row entry table".split())  # noqa: SIM905
_COUNTER_WORDS = frozenset(
    "count total energy kwh wh pulses sample samples step frame packet packets number n i today yesterday".split()  # noqa: SIM905
)
_LABEL_WORDS = frozenset("label labels anomaly changepoint change class target fault event flag outlier truth".split())  # noqa: SIM905
_QUALITY = re.compile("(opc)?quality(code|detail)?|validity|dataintegrity")  # as process historians call it
_UNDER_ONE = re.compile(r"^[-+ ]*0(?=[.,])", re.MULTILINE)
_written_shape = functools.lru_cache(maxsize=4096)(written)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")


def why_not_numbers(cells: Sequence[str]) -> str | None:
    """What a column holds instead of numbers, or None if it holds mostly numbers."""
    kind = column_kind(sample(cells))
    if kind is Kind.NUMBER:
        return "text" if len({number.unit for number in _numbers(sample(cells))}) > MAX_UNITS else None
    return "empty" if kind is Kind.BLANK else ANOTHER_TIME if kind in TIMES else "text"


def why_not_signal(name: str, values: Floats) -> str | None:
    """Why a column of numbers is no measurement, from its name and its first values. None if it is one.

    The daemon goes by the name alone. Here the values have a say: an `energy` that also falls is no counter.
    """
    values = values[np.isfinite(values)]
    parts, steps = words(name), np.diff(values)
    whole = bool(np.all(values == values.round()))
    known = "link quality" if parts[-1:] == ["linkquality"] else why_not_measurement(name)
    back, forward = sorted(directions(steps))
    one_way = back <= MAX_RESTARTS * forward
    numbering = one_way and parts and (parts[-1] in _ID_WORDS or parts[0] in ("#", "unnamed"))
    if known == "an id" or numbering or (is_series_name(name) and not steps.any()):
        return "an id" if whole else None
    if whole and _LABEL_WORDS.intersection(parts) and np.count_nonzero(steps) <= len(steps) / 4:
        return "labels"
    if whole and _QUALITY.fullmatch("".join(parts)) and np.count_nonzero(steps) <= len(steps) / 4:
        return "a quality code"
    if known == "a timestamp" or is_time_name(name):
        running = forward >= MIN_COUNTED or np.all(values > EPOCH_RANGE[0])  # a `cycle_time` is neither
        return ANOTHER_TIME if one_way and running and name != "t" else None
    if known == "a counter":
        return known if one_way else None
    every_step = forward + back == len(steps) and (is_unnamed(name) or (whole and np.all(np.abs(steps[:9]) == 1)))
    if one_way and forward >= MIN_COUNTED and (every_step or _COUNTER_WORDS.intersection(parts)):
        return "a counter"
    return known


def _numbers(cells: Sequence[str]) -> list[Written]:
    """A number of each shape in the column. 0,123 becomes ,111 and so cannot be mistaken for thousands."""
    text = _UNDER_ONE.sub("", "\n".join(cells))
    examples = dict.fromkeys(shapes([text]))
    return [number for cell in examples if (number := _written_shape(cell[:MAX_VALUE_CHARS]))]


class Styles:
    """Works out how columns write their numbers, and refuses to guess between thousands and decimals."""

    def __init__(self, decimal: str | None, ahead: Lookahead, notes: Notes) -> None:
        self._decimal = decimal
        self._ahead = ahead
        self._notes = notes
        self._proven: dict[str, str] = {}  # by column

    def unit(self, cells: Sequence[str]) -> str:
        """The unit to read some cells in."""
        numbers = _numbers(sample(cells))
        if len({number.unit for number in numbers}) > 1:
            numbers = [number for cell in sample(cells) if (number := written(cell))]
        return common_unit(numbers)

    def style(self, name: str, chunk: Chunk, unit: str) -> NumberStyle:
        """The style of a column in this chunk. Whole numbers leave the mark open for a later one."""
        if not self._decimal and name not in self._proven and (mark := self._find_mark(name, chunk)):
            self._proven[name] = mark
        return NumberStyle(self._decimal or self._proven.get(name, "."), unit)

    def _find_mark(self, name: str, chunk: Chunk) -> str | None:
        cells = chunk.columns[name]
        text = "".join(cells)
        if "." not in text and "," not in text:
            return None
        proofs = {number.marks for number in _numbers(sample(cells)) if len(number.marks) == 1}
        if proofs:  # where cells contradict one another, the majority decides
            return proofs.pop() if len(proofs) == 1 else decimal_mark(filter(None, map(written, sample(cells))))
        numbers = _numbers(cells)
        doubtful = next((number.body for number in numbers if re.search("[.,]", number.body)), None)
        if (mark := decimal_mark(numbers)) or doubtful is None:
            return mark
        if "." in doubtful and chunk.separator in (None, ","):
            return "."
        if mark := _proven_mark(chunk.columns.values()):
            return mark
        if "." in doubtful and not _may_group_with_points(chunk, numbers):
            if chunk.separator == ";":
                self._notes.say(f"{name}: took the point as a decimal mark (if it marks thousands, give --decimal ,)")
            return "."
        for later in self._ahead.peek():
            if mark := _proven_mark([later.columns.get(name, ())]):
                return mark
        line, cell = next(row for row in zip(chunk.lines, cells, strict=True) if re.search(r"\d[.,]\d", row[1]))
        raise InputError(
            f"line {line}: cannot tell thousands from decimals in {quoted(cell)} (column {name}); "
            "give the decimal mark, as --decimal . or --decimal ,"
        )


def _proven_mark(columns: Iterable[Sequence[str]]) -> str | None:
    numeric = (cells for cells in columns if column_kind(sample(cells)) is Kind.NUMBER)
    return decimal_mark(itertools.chain.from_iterable(map(_numbers, numeric)))


def _may_group_with_points(chunk: Chunk, numbers: list[Written]) -> bool:
    """Whether 1.234 stands among whole numbers like 987, or beside dates written as on the Continent."""
    dotted = any(_DOTTED_DATE.match(cells[0]) for cells in chunk.columns.values())
    return dotted or any(len(number.body) == 3 and number.body.isdigit() for number in numbers)
