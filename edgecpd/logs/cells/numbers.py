"""Numbers as people and spreadsheets write them: decimal commas, thousands marks, units and gaps."""

import functools
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgecpd.arrays import Floats

MISSING = frozenset(
    "- -- --- . ? na n/a n.a. nan -nan +nan nat nil none null undefined unavailable unknown inf +inf -inf infinity "  # noqa: SIM905
    "-infinity ∞ -∞ #n/a #nv #div/0! #value! #wert! #num! #ref! #name? #null! ovf \\n".split()
) | {""}
GLANCED_CELLS = 10
NO_DATA_CODES = (-7999.0, -9999.0, -9999.9, -99999.0, -999999.0)  # as loggers and weather services write a gap

_NUMBER = re.compile(
    r"(?P<bracket>\()?(?P<sign>[-+]?) ?[$€£¥]? ?(?P<body>[.,]?\d(?:[\d.,' ]{0,60}[\d.,])?)(?P<power>[eE][-+]?\d{1,3})?"
    r"(?(bracket)\)|(?P<minus>-)?) ?(?P<unit>(?:[^\W\d_]|[°%‰$€£¥])(?:[^\W\d_]|[°%/·() ]|[23](?!\w)){0,11}"
    r"|[*'][CF])?"  # degrees, where there is only ASCII
)
_SPELLINGS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other}' ])\d{{3}}(?:(?P=group)\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u2019": "'"})
_PREFIXES = {"n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0, "h": 1e2, "k": 1e3, "K": 1e3, "M": 1e6}
_PREFIXES |= {"G": 1e9, "T": 1e12, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_PREFIXED = "W Wh VA VAh VAr var V A Ah Ω S J Hz Pa bar g m l L l/s L/s l/h L/h lx Sv/h g/m3 B B/s b b/s bit/s bps"
_MULTIPLES = (
    {"ns": 1e-9, "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "mins": 60.0, "h": 3600.0}
    | {"hour": 3600.0, "hours": 3600.0, "d": 86_400.0, "day": 86_400.0, "days": 86_400.0},
    {"m/s": 3.6, "km/h": 1.0, "kph": 1.0, "mph": 1.609344, "kn": 1.852},
    {"": 1.0, "K": 1e3, "Mil": 1e6, "Bil": 1e9},  # Grafana's "short" format
    *({prefix + base: scale for prefix, scale in _PREFIXES.items()} for base in _PREFIXED.split()),
)


class Written(NamedTuple):
    """A number as written. `body` is its digits, and `marks` the decimal marks that they allow: ".", "," or both."""

    negative: bool
    body: str
    power: str
    unit: str
    marks: str


def is_missing(cell: str) -> bool:
    """Whether a cell says that there was no reading."""
    return cell.strip().lower() in MISSING


def written(cell: str) -> Written | None:
    """The parts of a number, or None if the cell holds none."""
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip())
    if not match:
        return None
    negative = bool(match["bracket"] or match["minus"] or match["sign"] == "-")
    marks = "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(match["body"]))
    return Written(negative, match["body"], match["power"] or "", match["unit"] or "", marks) if marks else None


def decimal_mark(numbers: Iterable[Written]) -> str | None:
    """The mark that most of the numbers prove, as 11,72 and 1,234.5 do and 1,234 does not."""
    votes = Counter(number.marks for number in numbers if len(number.marks) == 1)
    return votes.most_common(1)[0][0] if votes else None


@functools.lru_cache(maxsize=256)
def unit_factor(unit: str, into: str) -> float | None:
    """What converts a value from one known unit to another, as from kW to W. None if that is not known."""
    if unit == into:
        return 1.0
    return next((sizes[unit] / sizes[into] for sizes in _MULTIPLES if unit in sizes and into in sizes), None)


def common_unit(numbers: Iterable[Written]) -> str:
    """The unit to read a column in: the plainest multiple of the commonest one."""
    units = Counter(number.unit for number in numbers)
    commonest = units.most_common(1)[0][0] if units else ""
    return min((unit for unit in units if unit_factor(unit, commonest)), key=len, default="")


@dataclass(frozen=True, slots=True)
class NumberStyle:
    """How one column writes its numbers."""

    mark: str = "."
    unit: str = ""

    def parse(self, cells: Sequence[str], gaps: Sequence[str] = ()) -> tuple[Floats, list[int]]:
        """The values, with NaN for gaps, and the positions of the cells that are neither a number nor a gap."""
        text = "\n".join(cells) + "\n"
        plain = text.replace(self.unit + "\n", "\n") if self.unit else text
        if self.mark == ",":
            plain = plain.replace(".", "?").replace(",", ".")
        plain = plain.replace("_", "?")  # which float() would take as a thousands mark
        quick = cells if plain == text else plain.split("\n")[:-1]
        try:
            values = np.fromiter(map(float, quick), np.float64, len(cells))
        except ValueError:
            values = np.array([_float_or_nan(cell) if cell else math.nan for cell in quick], np.float64)
        unreadable = []
        for position in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[position]
            value = math.nan if is_missing(cell) or cell.strip() in gaps else self._read(cell)
            values[position] = math.nan if value is None else value
            if value is None:
                unreadable.append(position)
        return values, unreadable

    def _read(self, cell: str) -> float | None:
        number = written(cell)
        if number is None or self.mark not in number.marks:
            return None
        factor = unit_factor(number.unit, self.unit) if number.unit else 1.0
        if factor is None:
            return None
        digits = re.sub(rf"[^\d{self.mark}]", "", number.body).replace(",", ".")
        value = float(digits + number.power) * (-factor if number.negative else factor)
        return value if math.isfinite(value) else None


def rough_style(cells: Sequence[str]) -> NumberStyle:
    """The style of a column's first few numbers: good enough to see what the column does, and never in doubt."""
    numbers = [number for cell in itertools.islice(filter(None, cells), GLANCED_CELLS) if (number := written(cell))]
    return NumberStyle(decimal_mark(numbers) or ".", common_unit(numbers))


def directions(steps: Floats) -> tuple[int, int]:
    """How many of some steps go against the others, and how many with them."""
    down, up = int(np.count_nonzero(steps < 0)), int(np.count_nonzero(steps > 0))
    return min(down, up), max(down, up)


def _float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
