"""Times in a format that the user spells out, with the codes of `strptime`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edgecpd.errors import ConfigError
from edgecpd.logs.cells.stamps import NO_YEAR, Stamps

_CODES = frozenset("aAbBcdfGHIjmMpSuUVwWxXyYzZ%")
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True, slots=True)
class TimeFormat:
    """A format such as "%d.%m.%Y %H:%M". Raises ConfigError if `strptime` could not use it."""

    text: str

    def __post_init__(self) -> None:
        codes = [code for code in self._codes() if code != "%"]
        if not codes or not _CODES.issuperset(codes) or len(set(codes)) < len(codes):
            raise ConfigError(
                f"--time-format {self.text!r} must use codes of strptime, each once, as '%d.%m.%Y %H:%M:%S' does"
            )

    def _codes(self) -> list[str]:
        return re.findall("%(.?)", self.text)

    @property
    def has_year(self) -> bool:
        """Whether the times state their year."""
        return not set("YyGcx").isdisjoint(self._codes())

    @property
    def has_date(self) -> bool:
        """Whether they are more than times of day."""
        return self.has_year or not set("djmbB").isdisjoint(self._codes())

    def parse(self, cells: Sequence[str]) -> Stamps:
        """Read some cells. What they leave out is filled in as by `parse_stamps`."""
        year, code = ("", "") if self.has_year else (f"{NO_YEAR if self.has_date else 1970} ", "%Y ")
        wall, offset = np.array([_read(year + cell.strip(), code + self.text) for cell in cells]).reshape(-1, 2).T
        return Stamps(wall, offset)


def _read(cell: str, time_format: str) -> tuple[float, float]:
    try:
        moment = datetime.strptime(cell, time_format)
    except (ValueError, re.error):
        return math.nan, math.nan
    offset = moment.utcoffset()
    return (
        moment.replace(tzinfo=None) - _EPOCH
    ).total_seconds(), math.nan if offset is None else offset.total_seconds()
