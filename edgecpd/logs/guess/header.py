"""Looks upward from a table's body for the rows that name its columns."""

import itertools
import re
from collections.abc import Sequence

from edgecpd.logs.cells.kinds import TIMES, VALUES, Kind, kinds, words
from edgecpd.logs.guess.body import Body
from edgecpd.logs.guess.names import is_clock_name, is_time_name
from edgecpd.logs.tables.grid import Row, filled, is_comment

MAX_DISTANCE = 5  # rows of units, rules and limits under a header; above them, prose has the right word count by chance

_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|.{0,3}[°%/].{0,3}|ts|rn|avg|smp|min|max|tot|std|units?|sec|[mck]m?|m?[sva]|h|f|deg[cf]?|k?wh?|hz"
    r"|[hk]?pa|m?bar|ppm|rpm|lux|l|k?g|dbm?|pct|percent|yr|mo|dy|hr|mn"
)
_DETAIL = re.compile(r"```| = |[:=]$|^\*$")  # these show a code fence, a legend or a setting
_HALF_NAMES = frozenset({"in", "out", "hi", "low", "inside", "outside", "dir"})  # these need the word above them
_NAME = re.compile(r"\S+(?: [\[(][^\])]*[\])])?")  # a word, with the unit that follows it in brackets


class Header:
    """The rows above a body. `texts` are the lines that they came from, if those were divided at spaces."""

    def __init__(self, rows: Sequence[Row], body: Body, texts: Sequence[str] | None) -> None:
        self._rows, self._body, self._texts = rows, body, texts

    def find(self) -> list[int]:
        """The position of the row that looks most like names, and of a neighbour if the names need it."""
        rows, body = self._rows, self._body
        above = list(itertools.dropwhile(lambda at: not filled(rows[at]), reversed(range(body.start))))
        near = list(itertools.takewhile(lambda at: filled(rows[at]) and TIMES.isdisjoint(kinds(rows[at])), above))
        counted = itertools.accumulate((bool(filled(rows[at])) and not is_comment(rows[at]) for at in above), initial=0)
        distances = dict(zip(above, counted, strict=False))  # how many rows stand between each and the data
        if not (ranks := [(rank, at) for at in above if (rank := self._rank(at, at in near, distances[at]))]):
            return []
        names = self.names([best := max(ranks)[1]])[: body.used]
        for pair in ([best - 1, best], [best, best + 1]):
            if all(0 <= at < body.start and self._may_be_half(at) for at in pair):
                clearer = len(set(self.names(pair)[1 : body.used])) > len(set(names[1:]))
                if clearer or _HALF_NAMES.intersection(map(str.lower, names)):
                    return pair
        return [best]

    def names(self, header: list[int]) -> list[str]:
        """The cells of those rows, joined from the top down. They may be empty, and need not differ."""
        rows = [self._cells(at) for at in header] or [[]]
        rows[-1] += rows[-1][-1:] * (self._body.used - len(rows[-1]))  # the last name stands for the columns after it
        width = max(self._body.width, len(filled(rows[-1])))
        *upper, names = ([*row, *[""] * width][:width] for row in rows)
        for row in reversed(upper):
            groups = [next(filter(None, row[at::-1]), "") for at in range(width)]  # a merged cell is saved only once
            parts = zip(row, groups, names, strict=True)
            names = [f"{group if names.count(name) > 1 else cell} {name}".strip() for cell, group, name in parts]
        return names

    def _cells(self, at: int) -> list[str]:
        """A row's cells, moved to stand over the columns that they would name."""
        cells, width, typed = [cell.strip() for cell in self._rows[at]], self._body.width, self._body.typed
        if is_comment(cells) and (cells[0] != "#" or self._texts):
            cells[0] = cells[0].lstrip(" #/")
        if (named := list(filter(None, cells))) and len(filled(cells)) > width == len(named) == self._body.used:
            return named  # its separators are doubled, to line it up
        divided = re.split(r"\s*[,;|\t]\s*" if self._texts else r"\s*[,;|\t]\s*|\s+", " ".join(named))
        if len(divided) == width and is_clock_name(divided[0]) and (self._texts or len(cells) == 1):
            return divided  # its separator is not that of the rows
        if not self._texts:
            row_numbers = typed.get(0) is Kind.NUMBER and typed.get(1) in TIMES and len(cells) == width - 1 > 0
            return ["", *cells] if row_numbers and is_time_name(cells[0]) else cells  # R gives them no name
        by_word, by_gap = _NAME.findall(" ".join(cells)), re.split(r"\s\s+|\t", self._texts[at].strip("#/ \t"))
        date = next((at for at, kind in typed.items() if kind is Kind.DATE and typed.get(at + 1) is Kind.CLOCK), width)
        for way in (by_word, by_gap):
            if len(way) == width - 1 > date and is_time_name(way[date]):  # one name for both date and time
                return [*way[:date], "date", *way[date:]]
            if len(way) == width and (way is by_gap or len(by_gap) != width - 1 or not is_time_name(by_gap[0])):
                return way
        if typed.get(0) is Kind.STAMP and len(by_word) > width and is_clock_name(by_word[0]):  # it has several words
            return [" ".join(by_word[: 1 - width]), *by_word[1 - width :]]
        aligned = len(by_gap) > 1 and _aligned(self._texts[at], self._texts[self._body.start], width)
        return aligned or (["", *by_word] if len(by_word) == width - 1 else by_word)

    def _rank(self, at: int, near: bool, distance: int) -> tuple[int, ...] | None:
        """How much a row is like a header, or None if it cannot be one."""
        body, cells, comment = self._body, self._cells(at), is_comment(self._rows[at])
        names = [cell for cell in cells if cell.strip("-=+_*:")]  # a rule under the header names nothing
        if not names or any(map(_DETAIL.search, cells if self._texts else cells[:1])):
            return None
        if (self._texts and len(cells) > body.width) or (distance and TIMES.intersection(kinds(names))):
            return None
        unique = [(name, body.typed.get(place)) for place, name in enumerate(cells) if cells.count(name) == 1]
        dated = any(is_time_name(name) for name, kind in unique if kind in TIMES)
        timed = dated or any(is_clock_name(name) for name, kind in unique if kind is Kind.NUMBER)
        texts = kinds(list(set(names))).count(Kind.TEXT)
        if len(cells) < body.used or (self._texts and len(cells) != body.width):  # only good evidence excuses that
            if texts < max(len(names), 2) or not (timed or (not distance and texts > 2 and not self._texts)):
                return None
        elif not timed and (2 * len(names) < body.used or (self._texts and distance > MAX_DISTANCE)):
            return None
        if comment and (len(filled(cells)) > body.width or (body.width == 1 and len(words(cells[0])) > 2)):
            return None
        return timed or not comment, not _is_units(names), dated, near, timed, not comment, min(texts, body.used)

    def _may_be_half(self, at: int) -> bool:
        """Whether a row could hold half of each name, unlike a title, a rule, units or values."""
        cells = self._cells(at)
        names = [cell for cell in cells if cell.strip("-=+_*:")]
        sized = len(cells) == self._body.width if self._texts else len(filled(cells)) <= self._body.width
        return sized and any(cells[1:]) and VALUES.isdisjoint(kinds(names)) and not _is_units(names)


def _is_units(cells: list[str]) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells)


def _aligned(line: str, data: str, width: int) -> list[str]:
    """The words of a line, each put over the nearest cell of a line of data. Empty if a word spans two of them."""
    spans, cells = [cell.span() for cell in re.finditer(r"\S+", data.expandtabs())], [""] * width
    for word in _NAME.finditer(line.expandtabs().replace("#", " ", 1)):
        gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
        if len(spans) != width or sum(gap < 0 for gap in gaps) > 1:
            return []
        cells[gaps.index(min(gaps))] += f" {word[0]}"
    return [cell.strip() for cell in cells]
