"""Signs that a sheet holds several tables, which must not pass for one: end to end, or side by side."""

from collections.abc import Sequence

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import Kind, column_kind
from edgecpd.logs.tables.chunks import Chunk, sample
from edgecpd.logs.tables.order import Order

MIN_BLOCK_ROWS = 10  # before so many, going back to near the start is only a clock being set


class Restarts:
    """Refuses a block for each sensor: after a title or a header, the times go most of the way back to their start."""

    def __init__(self, order: Order) -> None:
        self._direction = {"oldest first": 1, "newest first": -1}.get(order, 0)
        self._start = self._last = np.nan
        self._last_line = self._rows = 0

    def check(self, times: Floats, lines: Sequence[int]) -> None:
        """Take the next rows. Raises InputError if another table starts among them."""
        if not self._rows:
            self._start = times[0]
        progress = (np.concatenate([[self._last], times]) - self._start) * self._direction
        for row in np.flatnonzero(np.abs(progress[1:]) < progress[:-1] / 2).tolist():
            if self._rows + row >= MIN_BLOCK_ROWS and lines[row] > (lines[row - 1] if row else self._last_line) + 1:
                raise InputError(
                    f"line {lines[row]}: the times start again after a break, as if for another sensor; put each "
                    "sensor in a file of its own, or give --series-column none if all the rows are one sensor's"
                )
        self._last, self._last_line, self._rows = times[-1], lines[-1], self._rows + len(times)


def other_clock(chunk: Chunk, clock: Sequence[str]) -> str | None:
    """A column of other times that stands between columns of numbers, as where each sensor has a pair of columns."""
    names = list(chunk.columns)
    kinds = {name: column_kind(sample(chunk.columns[name])) for name in names[names.index(clock[0]) :]}
    numeric = [at for at, name in enumerate(names) if kinds.get(name) is Kind.NUMBER and name not in clock]
    between = names[numeric[0] : numeric[-1]] if numeric else []
    others = (name for name in between if kinds[name] is Kind.STAMP and name not in clock)
    return next((name for name in others if chunk.columns[name] != chunk.columns[clock[0]]), None)
