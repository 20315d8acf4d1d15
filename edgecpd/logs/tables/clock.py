"""Finds a table's time, in one column or several, and reads it."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo

import numpy as np

from edgecpd.errors import InputError
from edgecpd.logs.cells import dates
from edgecpd.logs.cells.kinds import TIMES, Kind, column_kind, words
from edgecpd.logs.cells.stamps import DAY, Stamps, parse_stamps
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables.chunks import Chunk, Lookahead, sample
from edgecpd.logs.tables.counts import SINCE_1970, count_reader
from edgecpd.logs.tables.names import NONE, find_columns, is_time_name
from edgecpd.text import quoted

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PARTS = ("year yyyy yy jahr", "month mm mo monat", "day dd tag", "hour hh stunde", "minute min mn", "second sec ss")
_MIDNIGHT = re.compile("[ T]00:00[:.0]*")
_HEADER_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([-+])(\d\d?):?(\d\d)?)?(?![a-z])")


@dataclass(frozen=True, slots=True)
class Clock:
    """How to get the time of a table's rows.

    Attributes:
        how: The way that the cells are read, in words.
        calendar: False where the times count from an unknown start.
        zone: The zone that the header states.
    """

    columns: tuple[str, ...]
    how: str
    parse: Callable[[Sequence[str]], Stamps]
    calendar: bool = True
    zone: tzinfo | None = None

    def cells(self, chunk: Chunk) -> Sequence[str]:
        """Each row's time as written."""
        return _joined(chunk, self.columns)


def _joined(chunk: Chunk, names: Sequence[str]) -> Sequence[str]:
    columns = [chunk.columns.get(name) or [""] * len(chunk.lines) for name in names]
    return columns[0] if len(columns) == 1 else [" ".join(map(str.strip, row)) for row in zip(*columns, strict=True)]


def find_clock(chunk: Chunk, ahead: Lookahead, options: ReadOptions) -> Clock | None:
    """The table's time, judged from its first chunk, or None if it has none."""
    if options.time_column is None:
        names = list(chunk.columns)
    elif options.time_column.lower() == NONE and NONE not in chunk.columns:
        return None
    else:
        names = find_columns("--time-column", options.time_column, chunk.columns)
    kinds = {name: column_kind(sample(chunk.columns[name])) for name in names}
    chosen = options.time_column is not None
    count = _from_count(chunk, kinds, chosen)
    found = set(kinds.values())
    if count and count.how.endswith(SINCE_1970) and Kind.STAMP not in found and not {Kind.DATE, Kind.CLOCK} <= found:
        return count  # finer than a date alone, and fuller than a time of day
    clock = _from_text(chunk, kinds, ahead, options) or _from_parts(kinds) or count
    if chosen and not clock:
        first = quoted(_joined(chunk, names)[0])
        raise InputError(f"--time-column: {first} on line {chunk.lines[0]} is not a time; give --time-column none")
    return clock


def _from_text(chunk: Chunk, kinds: dict[str, Kind], ahead: Lookahead, options: ReadOptions) -> Clock | None:
    def best(kind: Kind) -> list[str]:
        """The column of a kind that is fullest, then varies, then is named as a time."""
        found = {name: chunk.columns[name] for name in kinds if kinds[name] is kind}
        ranks = {n: (2 * c.count("") < len(c), len(set(c)) > 2, is_time_name(n)) for n, c in found.items()}
        return [max(ranks, key=lambda name: ranks[name])] if ranks else []

    if not TIMES.intersection(kinds.values()):
        return None
    stamp, date, clock = best(Kind.STAMP), best(Kind.DATE) or _compact_dates(chunk, kinds), best(Kind.CLOCK)
    if stamp and clock and not np.nansum(parse_stamps(sample(chunk.columns[stamp[0]])).wall % DAY):
        return _from_text(chunk, {stamp[0]: Kind.DATE, clock[0]: Kind.CLOCK}, ahead, options)
    hours = [] if stamp or clock else _named_parts(kinds, _PARTS[3:])
    names = stamp or date + clock + hours + _suffixes(chunk, clock)
    if not stamp and not date:
        return Clock(tuple(names), "times of day, without a date", _TimesOfDay(), calendar=False)
    rewrite: Callable[[str], str] | None = None
    if hours:
        rewrite = functools.partial(_with_colons, len(hours))
    elif len(names) > 1 and _MIDNIGHT.search(chunk.columns[names[0]][0]):
        rewrite = functools.partial(_MIDNIGHT.sub, "", count=1)

    def as_stamps(cells: Sequence[str]) -> Sequence[str]:
        return list(map(rewrite, cells)) if rewrite else cells

    order, how = "dmy", "dates"
    if example := dates.needs_order(as_stamps(sample(_joined(chunk, names)))):
        stretches = (as_stamps(_joined(part, names)) for part in itertools.chain([chunk], ahead.peek()))
        order = options.date_order or dates.find_order(example, stretches, names[0])
        how = f"dates, {_ORDER_WORDS[order]}"
    return Clock(tuple(names), how, lambda cells: parse_stamps(as_stamps(cells), order), zone=_zone_in(" ".join(names)))


def _with_colons(count: int, cell: str) -> str:
    """A date followed by an hour, and perhaps a minute and a second, as a date and a time."""
    date, *parts = cell.rsplit(" ", count)
    return f"{date} {':'.join([*parts, '0'][:3])}"


def _named_parts(kinds: dict[str, Kind], parts: Sequence[str]) -> list[str]:
    """The columns that are named as these parts of a time, up to the first that is missing."""
    numeric = {" ".join(words(name)): name for name, kind in kinds.items() if kind is Kind.NUMBER}
    found = (next((numeric[word] for word in part.split() if word in numeric), "") for part in parts)
    return list(itertools.takewhile(bool, found))


def _compact_dates(chunk: Chunk, kinds: dict[str, Kind]) -> list[str]:
    """A column of dates like 20260310, which pass for numbers."""
    named = (name for name, kind in kinds.items() if kind is Kind.NUMBER and is_time_name(name))
    return [name for name in named if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", chunk.columns[name][0].strip())][:1]


def _suffixes(chunk: Chunk, clock: list[str]) -> list[str]:
    """The column after the clock's, if it holds AM and PM or the zone, as when cells are divided at spaces."""
    following = [after for name, after in itertools.pairwise(chunk.columns) if [name] == clock]
    return [n for n in following if re.fullmatch(r"[AP]M|UTC|GMT|CES?T|[-+]\d\d:?[03]0", chunk.columns[n][0].strip())]


def _zone_in(header: str) -> tzinfo | None:
    """The zone in a header such as "Date Time, GMT+01:00" or "time_utc"."""
    if not (match := _HEADER_ZONE.search(header.lower())):
        return None
    sign, hours, minutes = match.groups("0")
    east = timedelta(hours=int(hours) % 24, minutes=int(minutes) % 60)
    return timezone(-east if sign == "-" else east)


class _TimesOfDay:
    """Seconds since the first midnight, adding a day each time that the clock wraps round."""

    def __init__(self) -> None:
        self._last: list[float] = []

    def __call__(self, cells: Sequence[str]) -> Stamps:
        wall = parse_stamps(cells).wall
        valid = np.isfinite(wall)
        wall[valid] = np.unwrap([*self._last, *wall[valid]], period=DAY)[len(self._last) :].round(6)
        self._last = wall[valid][-1:].tolist() or self._last
        return Stamps(wall, np.zeros(len(wall)))


def _from_parts(kinds: dict[str, Kind]) -> Clock | None:
    """A year, and as many of the month, day, hour, minute and second as have columns of their own."""
    names = tuple(_named_parts(kinds, _PARTS))
    if not names:
        return None

    def iso(cell: str) -> str:
        parts = [part.removesuffix(".0") for part in cell.split(" ")]
        year, month, day, hour, minute, second = parts + ["", "1", "1", "0", "0", "0"][len(parts) : 6]
        year = f"20{year}" if len(year) == 2 and len(names) > 2 else year
        return f"{year:0>4}-{month}-{day} {hour}:{minute}:{second}"

    def parse(cells: Sequence[str]) -> Stamps:
        stamps = parse_stamps([iso(cell) if cell.count(" ") == len(names) - 1 else "" for cell in cells])
        return stamps if len(names) > 2 else Stamps(stamps.wall, np.zeros(len(cells)))  # a year has no time zone

    return Clock(names, "dates" if len(names) > 1 else "years", parse)


def _from_count(chunk: Chunk, kinds: dict[str, Kind], chosen: bool) -> Clock | None:
    """A column of numbers that count time. Calendar times are preferred to stopwatch times."""
    if len(chunk.columns) == 1:
        return None
    if not chosen and list(kinds.values()).count(Kind.NUMBER) == 1:  # it is the signal, unless it is named as a time
        kinds = {name: kind for name, kind in kinds.items() if is_time_name(name)}
    clocks = [
        Clock((name,), *reader)
        for name, kind in kinds.items()
        if kind is Kind.NUMBER and (reader := count_reader(name, chunk.columns[name], chosen))
    ]
    return max(clocks, key=lambda clock: (clock.calendar, is_time_name(clock.columns[0])), default=None)
