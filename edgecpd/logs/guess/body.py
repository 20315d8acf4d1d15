"""Finds a table from its body: the rows of one shape that hold most of the numbers, and how far up they reach."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from edgecpd.errors import InputError
from edgecpd.logs.cells.kinds import TIMES, VALUES, Kind, column_kind, kinds, missing_words
from edgecpd.logs.cells.stamps import shapes
from edgecpd.logs.tables.chunks import check_width
from edgecpd.logs.tables.grid import Row, filled, is_comment

HEAD_ROWS = 1000  # the table must begin within this many rows that are neither blank nor comments
TYPICAL_ROWS = 100  # from which the kind of each column is judged
LONG_RUN = 10  # so many rows like the table's are part of it, whatever comes between


class Body:
    """What a table's data is like, among the rows from `top` on. Raises InputError if there is none."""

    def __init__(self, rows: Sequence[Row], top: int = 0) -> None:
        check_width(max(map(len, rows), default=0))
        self._rows = rows
        self._like: dict[str, list[int]] = {}  # rows that differ only in their digits are judged once
        for at, outline in enumerate(shapes(list(map("\0".join, rows[top:]))), top):
            self._like.setdefault(outline, []).append(at)
        found = ((like, kinds(rows[like[0]])) for like in self._like.values() if filled(rows[like[0]]))
        self._kinds = {at: each for like, each in found if not is_comment(rows[like[0]]) for at in like}
        alike = [rows[at] for at in self._commonest_shape()]
        self.typical = alike[:: len(alike) // TYPICAL_ROWS + 1]
        self.width, self.used = len(alike[0]), max(len(filled(row)) for row in self.typical)  # the rest are empty
        columns = list(zip(*self.typical, strict=True))
        self.typed = {at: kind for at, kind in enumerate(map(column_kind, columns)) if kind in VALUES}
        self._times = [at for at, kind in self.typed.items() if kind in TIMES]
        self._gaps = {at: missing_words(columns[at]) for at, kind in self.typed.items() if kind is Kind.NUMBER}
        self.start = self._find_start()

    def _commonest_shape(self) -> list[int]:
        """The rows of the width, and with a time in the place, that have the most values between them."""
        shaped: dict[tuple[int, ...], list[int]] = {}
        weights: Counter[tuple[int, ...]] = Counter()
        for like in reversed(self._like.values()):  # the later shape wins a tie
            found = self._kinds.get(like[0], [])
            times, numbers = [place for place, kind in enumerate(found) if kind in TIMES][:1], found.count(Kind.NUMBER)
            if times or numbers:  # a time without a number counts for next to nothing, as it may be a note's
                shaped.setdefault((len(found), *times), []).extend(like)
                weights[len(found), *times] += len(like) * (
                    min(numbers + len(times), 3) ** 2 * HEAD_ROWS if numbers else 1
                )
        if weights:
            return sorted(shaped[weights.most_common(1)[0][0]])
        last = self._rows[max(self._kinds)] if self._kinds else []
        if len(last) == 1 and re.search(r"\d[,;\t]", last[0]):
            raise InputError("each row is a single cell of text; divide it into columns, or save it as plain text")
        raise InputError("found no rows of numbers" if last else "the file holds no data")

    def _find_start(self) -> int:
        """Goes up from the longest run of data, for as long as the run above belongs to the same table."""
        data = {at for like in self._like.values() if like[0] in self._kinds and self._is_data(like[-1]) for at in like}
        if self._rows[first := min(self._kinds)] == ["", *map(str, range(self.width - 1))]:  # as pandas names columns
            data.discard(first)
        runs = [list(run) for is_data, run in itertools.groupby(sorted(self._kinds), data.__contains__) if is_data]
        if not runs:
            raise InputError("found no table: no run of rows has numbers in the same columns")
        position = runs.index(max(runs, key=len))
        while position and self._continues(runs[position - 1], runs[position][0]):
            position -= 1
        return runs[position][0]

    def _is_data(self, at: int) -> bool:
        row, found = self._rows[at], self._kinds[at]
        places = [place for place in self._gaps if place < len(row) and found[place] is not Kind.BLANK]
        words = [place for place in places if found[place] is Kind.TEXT and row[place].strip() not in self._gaps[place]]
        if self._times:  # a dated note has a time too, but has words where the table has numbers, and another width
            timed = any(found[place] in TIMES for place in self._times if place < len(row))
            return timed and (len(row) == self.width or not words)
        if "-" in row and Kind.NUMBER not in found:  # it gives the units
            return False
        setting = 0 in words or (found[0] is Kind.TEXT and not self.typical[0][0])  # its name, and then its values
        sized = len(filled(row)) <= self.width and (len(row) >= self.used or self._is_alike([at]))
        return sized and not setting and len(places) > 2 * len(words)

    def _continues(self, run: list[int], below: int) -> bool:
        """Whether a run of rows belongs to the table, although other rows come between it and the one below."""
        between = (at for at in range(run[-1] + 1, below) if at in self._kinds and VALUES.isdisjoint(self._kinds[at]))
        headers = [self._rows[at] for at in between if len(set(filled(self._rows[at]))) >= max(self.used - 1, 2)]
        if headers:
            return headers[0] in self._rows[: run[0]] or (len(run) >= LONG_RUN and self._is_alike(run))
        return (
            bool(self._times) or self._is_alike(run) or (len(run) >= LONG_RUN and len(self._rows[run[0]]) >= self.used)
        )

    def _is_alike(self, run: list[int]) -> bool:
        """Whether some rows write most of their numbers with as many decimals as the table does."""
        cells = [
            (place, self._rows[at][place]) for at in run[-3:] for place in self._gaps if place < len(self._rows[at])
        ]
        same = sum(_endings([cell]) <= _endings([row[place] for row in self.typical]) for place, cell in cells)
        return 3 * same > 2 * len(cells)


def _endings(cells: list[str]) -> set[str]:
    """What follows each number's whole part, with every digit made 1."""
    return {shape.strip().lstrip("-+1") for shape in shapes(cells)}
