"""Finds a table's time, in one column or several, and reads it."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edgecpd.errors import InputError
from edgecpd.logs.cells import dates
from edgecpd.logs.cells.kinds import Kind, column_kind
from edgecpd.logs.cells.partial import carry_dates, count_days, count_years
from edgecpd.logs.cells.stamps import DAY, Parser, Stamps, fields, lacks_year, parse_stamps, shapes
from edgecpd.logs.cells.strptime import TimeFormat
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.tables import parts
from edgecpd.logs.tables.chunks import Chunk, Lookahead, sample
from edgecpd.logs.tables.counts import SINCE_1970, count_reader
from edgecpd.logs.tables.names import NONE, find_columns, is_time_name
from edgecpd.logs.tables.stated_zones import zone_in
from edgecpd.text import listed, quoted

MAX_TIME_COLUMNS = 8  # from the weekday to the zone
TRIED_ROWS = 5  # in which --time-format must fit some time

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MIDNIGHT = re.compile("[ T]00:00[:.0]*")
_SUFFIX = re.compile(r"[AP]M|UTC|GMT|[CE]ES?T|MES?Z|A?[ECMP][SD]T|[BIJ]ST")


@dataclass(frozen=True, slots=True)
class Clock:
    """How to get the time of a table's rows.

    Attributes:
        how: The way that the cells are read, in words.
        parse: Takes each chunk once and in order, since it may count the days or years.
        calendar: False where the times count from an unknown start.
    """

    columns: tuple[str, ...]
    how: str
    parse: Parser
    calendar: bool = True

    def cells(self, chunk: Chunk) -> Sequence[str]:
        """Each row's time as written."""
        return _joined(chunk, self.columns)


def _joined(chunk: Chunk, names: Sequence[str], limit: int | None = None) -> Sequence[str]:
    columns = [(chunk.columns.get(name) or [""] * len(chunk.lines))[:limit] for name in names]
    return columns[0] if len(columns) == 1 else [" ".join(map(str.strip, row)) for row in zip(*columns, strict=True)]


def find_clock(chunk: Chunk, ahead: Lookahead, options: ReadOptions) -> Clock | None:
    """The table's time, judged from its first chunk, or None if it has none."""
    if options.time_column is None:
        names = list(chunk.columns)
    elif options.time_column.lower() == NONE and NONE not in chunk.columns:
        return None
    else:
        names = find_columns("--time-column", options.time_column, chunk.columns)
    chosen = options.time_column is not None
    if options.time_format is not None:
        return _from_format(chunk, names, chosen, TimeFormat(options.time_format))
    kinds = {name: column_kind(sample(chunk.columns[name])) for name in names}
    count = _from_count(chunk, kinds, chosen)
    found = set(kinds.values())
    clock: Clock | None
    if count and count.how.endswith(SINCE_1970) and Kind.STAMP not in found and not {Kind.DATE, Kind.CLOCK} <= found:
        clock = count  # finer than a date alone, and fuller than a time of day
    else:
        clock = _from_text(chunk, kinds, ahead, options) or _from_parts(chunk, names) or count
    if chosen and (not clock or not set(clock.columns).issuperset(names)):
        unused = [name for name in names if clock and name not in clock.columns]
        raise InputError(
            f"--time-column: {quoted(_joined(chunk, names, 1)[0])} on line {chunk.lines[0]} is not a time"
            + (f" ({listed(unused)} would be ignored)" if unused else "")
            + "; give its --time-format, or --time-column none"
        )
    return clock


def _from_format(chunk: Chunk, names: list[str], chosen: bool, time_format: TimeFormat) -> Clock:
    """The chosen columns, or else the first neighbours that fit the format."""
    spans = (names[at : at + count] for count in range(1, MAX_TIME_COLUMNS + 1) for at in range(len(names) - count + 1))
    for span in [names] if chosen else spans:
        if np.isfinite(time_format.parse(_joined(chunk, span, TRIED_ROWS)).wall).any():
            if not time_format.has_date:
                return _times_of_day(span, time_format.parse)
            return _dates(chunk, span, f"dates as {time_format.text}", time_format.parse, time_format.has_year)
    raise InputError(
        f"--time-format {time_format.text!r} {'does not fit' if chosen else 'fits no column of'} "
        f"line {chunk.lines[0]}: {quoted(_joined(chunk, names, 1)[0])}"
    )


def _times_of_day(names: list[str], parse: Parser) -> Clock:
    return Clock(tuple(names), "times of day, without a date", count_days(parse), calendar=False)


def _dates(chunk: Chunk, names: list[str], how: str, parse: Parser, has_year: bool) -> Clock:
    if not has_year:
        parse, year = count_years(parse, _joined(chunk, names))
        how += f" with no year, so taken to start in {year}"
    return Clock(tuple(names), how, parse)


def _best(chunk: Chunk, kinds: dict[str, Kind], kind: Kind) -> list[str]:
    """The column of a kind that is fullest, then varies, then is named as a time, then has a known zone."""

    def rank(name: str) -> tuple[bool, ...]:
        cells = chunk.columns[name]
        zoned = kind is Kind.STAMP and bool(zone_in(name) or np.isfinite(parse_stamps(cells[:1]).offset[0]))
        return 2 * cells.count("") < len(cells), len(set(cells)) > 2, is_time_name(name), zoned

    return sorted((name for name in kinds if kinds[name] is kind), key=rank, reverse=True)[:1]


def _from_text(chunk: Chunk, kinds: dict[str, Kind], ahead: Lookahead, options: ReadOptions) -> Clock | None:
    numeric = {name: chunk.columns[name] for name, kind in kinds.items() if kind is Kind.NUMBER}
    stamp, date, clock = (_best(chunk, kinds, kind) for kind in (Kind.STAMP, Kind.DATE, Kind.CLOCK))
    if stamp and clock and not np.nansum(parse_stamps(sample(chunk.columns[stamp[0]])).wall % DAY):
        stamp, date = [], stamp
    date = date or parts.compact_dates(numeric)
    rewrite: Callable[[str], str] | None = None
    if stamp:
        names = stamp + _suffixes(chunk, stamp, kinds)
    elif clock:
        names = date + clock + _suffixes(chunk, clock, kinds)
        if not date:
            return _times_of_day(names, parse_stamps)
        if _MIDNIGHT.search(chunk.columns[date[0]][0]):
            rewrite = functools.partial(_MIDNIGHT.sub, "", count=1)
    elif date:
        others = {name: cells for name, cells in numeric.items() if name not in date}
        hours, rewrite = parts.time_parts(others, options.time_column is not None)
        names = date + hours
    else:
        return None

    def as_stamps(cells: Sequence[str]) -> Sequence[str]:
        return list(map(rewrite, cells)) if rewrite else cells

    def dated(part: Chunk) -> Sequence[str]:
        return as_stamps(list(itertools.compress(_joined(part, names), part.columns.get(names[0], ()))))

    def parse(cells: Sequence[str]) -> Stamps:
        return parse_stamps(as_stamps(cells), order)

    order, how, examples = "dmy", "dates", sample(dated(chunk))
    if example := dates.needs_order(examples):
        stretches = map(dated, itertools.chain([chunk], ahead.peek()))
        order = options.date_order or dates.find_order(example, stretches, names[0])
        how = f"dates, {_ORDER_WORDS[order]}"
    has_year = 2 * sum(lacks_year(fields(shape)) for shape in shapes(examples)) <= len(examples)
    return _dates(chunk, names, how, parse if stamp or names == date else carry_dates(parse), has_year)


def _suffixes(chunk: Chunk, time: list[str], kinds: dict[str, Kind]) -> list[str]:
    """The column after the time's, if it holds AM and PM or the zone, as when cells are divided at spaces."""
    for name, following in itertools.pairwise(chunk.columns):
        if [name] == time and not {"zone", "sign"} & fields(shapes(chunk.columns[name][:1])[0]).keys():
            cell = chunk.columns[following][0].strip()
            offset = kinds[name] is Kind.CLOCK and re.fullmatch(r"[-+]\d\d:?[03]0", cell)
            return [following] if offset or _SUFFIX.fullmatch(cell) else []
    return []


def _from_parts(chunk: Chunk, candidates: list[str]) -> Clock | None:
    if not (names := parts.date_parts({name: chunk.columns[name] for name in candidates})):
        return None
    return Clock(tuple(names), "dates" if len(names) > 1 else "years", functools.partial(parts.parse_parts, names))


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
