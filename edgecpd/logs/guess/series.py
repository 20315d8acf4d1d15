"""Long tables, where each row belongs to one of several sensors: the columns that say which, and the rows' order."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.logs.cells.kinds import Kind, column_kind, sample, tidy, words
from edgecpd.logs.cells.numbers import directions, rough_style
from edgecpd.logs.description import Order
from edgecpd.logs.guess.names import is_series_name, is_time_name, is_unnamed, is_value_name
from edgecpd.logs.tables.chunks import Chunk, Lookahead
from edgecpd.logs.tables.timeline import rows_by_series

SEARCHED_CHUNKS = 40  # how far to look for a second sensor, before taking it that one may yet come
MIN_ROWS = 3  # a series, on average; fewer, and the column numbers rows and not sensors
MIN_DISORDER = 0.2  # the share of steps that stand still or go back, where series are interleaved
SMOOTHER = 3  # how many times smaller the usual step must be within the series
MAX_COMPARED = 5  # columns tried for that
MAX_STEPS_BACK = 0.05  # of all steps. Fewer are clocks being set, and sorting would shuffle the rows around them.

_CALENDAR_WORDS = frozenset(
    "second sec minute min hour hr stunde day weekday dow wochentag week month monat quarter season shift".split()  # noqa: SIM905
)
_INFLUX = {"_field", "_value"}
_INFLUX_OWN = {"result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement", "column 1"}
_NUMBERED = {"id", "channel", "node", "station", "stn", "sensor", "device", "address", "addr"}


def influx_columns(names: Sequence[str]) -> list[str]:
    """The measurement, tags and field, if this is InfluxDB's CSV. Its tags can change within a file."""
    if not _INFLUX.issubset(names):
        return []
    tags = [name for name in names if name not in _INFLUX_OWN]
    return [name for name in ("_measurement", *tags, "_field") if name in names]


def find_series_columns(chunk: Chunk, times: Floats | None, candidates: list[str], ahead: Lookahead) -> list[str]:
    """The columns that name each row's sensor, judged from the first chunk. Empty for a wide table."""
    if influx := influx_columns(list(chunk.columns)):
        return influx
    kinds = {name: column_kind(chunk.columns[name]) for name in candidates}
    repeating = [
        name
        for name in candidates
        if len(set(chunk.columns[name])) * MIN_ROWS <= max(len(chunk.lines), MIN_ROWS)
        and (is_unnamed(name) or not is_value_name(name))
    ]
    named = [name for name in repeating if _names_series(name, kinds[name], chunk.columns[name])]
    long = any(is_value_name(name) and not is_unnamed(name) for name in candidates)
    keys = [name for name in named if long or _varies(name, chunk, ahead)]
    numeric = [name for name in candidates if kinds[name] is Kind.NUMBER]
    for name in repeating:
        if name in keys or not (kinds[name] is Kind.TEXT or (name in numeric and _takes_turns(chunk.columns[name]))):
            continue
        if times is not None and _untangles(chunk, times, keys, name):
            keys.append(name)
        elif not keys and _CALENDAR_WORDS.isdisjoint(words(name)):
            polled = times is not None and _may_number_sensors(name, chunk.columns[name])
            others = [column for column in numeric if column != name]
            if (polled and long) or ((polled or kinds[name] is Kind.TEXT) and _smooths(chunk, others, name)):
                keys.append(name)
    return [name for name in candidates if name in keys]


def _names_series(name: str, kind: Kind, cells: Sequence[str]) -> bool:
    if not is_series_name(name):
        return False
    if kind is not Kind.NUMBER or not all(cell.strip().isdigit() for cell in sample(cells)):
        return kind is Kind.TEXT or (kind is Kind.NUMBER and words(name)[-1] == "id")
    return words(name)[-1] == "id" or (words(name)[-1] in _NUMBERED and _takes_turns(cells))


def _may_number_sensors(name: str, cells: Sequence[str]) -> bool:
    """Whether a column holds whole numbers, under a name that shows them to be no part of the time."""
    return not is_unnamed(name) and not is_time_name(name) and all(cell.strip().isdigit() for cell in sample(cells))


def _takes_turns(cells: Sequence[str]) -> bool:
    """Whether a few values follow one another in a fixed round, as polled sensors do."""
    count = len(set(cells))
    followers = Counter(itertools.pairwise(cells))
    regular = sum(times for (one, other), times in followers.most_common(count) if one != other)
    return count > 1 and count * MIN_ROWS <= len(cells) and regular > 0.9 * (len(cells) - 1)


def _varies(name: str, chunk: Chunk, ahead: Lookahead) -> bool:
    """Whether a column has a second value, so that the file is not one sensor's."""
    seen: set[str] = set()
    for count, part in enumerate(ahead.peek(chunk)):
        seen.update(filter(None, map(tidy, set(part.cells(name)))))
        if len(seen) > 1 or count == SEARCHED_CHUNKS:
            return True
    return False


def _untangles(chunk: Chunk, times: Floats, keys: list[str], name: str) -> bool:
    """Whether dividing the rows by one more column puts their times in order, as a state such as "ok" does not."""
    before, after = (_disorder(chunk, times, columns) for columns in (keys, [*keys, name]))
    cells = chunk.columns[name]
    grouped = 0 < before < len(set(cells)) and after == 0 and len(list(itertools.groupby(cells))) == len(set(cells))
    interleaved = before >= MIN_DISORDER * len(times) and after < 0.7 * before
    return bool(grouped or interleaved)


def _smooths(chunk: Chunk, numeric: list[str], name: str) -> bool:
    """Whether dividing the rows by a column makes most steps far smaller, as where sensors' readings alternate."""
    if len(set(chunk.columns[name])) == 1:
        return False
    groups = rows_by_series(chunk, [name]).values()
    for column in numeric[:MAX_COMPARED]:
        values = rough_style(chunk.columns[column]).parse(chunk.columns[column])[0]
        mixed, apart = np.abs(np.diff(values)), np.abs(np.concatenate([np.diff(values[rows]) for rows in groups]))
        measured = np.isfinite(apart).any() and np.isfinite(mixed).any()
        if measured and np.nanmedian(apart) * SMOOTHER < np.nanmedian(mixed):
            return True
    return False


def _disorder(chunk: Chunk, times: Floats, columns: list[str]) -> int:
    """How many steps within the series stand still or go against the rest."""
    steps = np.concatenate([np.diff(times[rows]) for rows in rows_by_series(chunk, columns).values()])
    return int(np.count_nonzero(steps == 0)) + directions(steps)[0]


def find_order(series: Iterable[Floats]) -> Order:
    """Which way the times of some series run."""
    steps = np.concatenate([np.diff(times) for times in series])
    back, forward = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if back <= max(1, MAX_STEPS_BACK * forward):
        return "oldest first"
    return "newest first" if forward <= MAX_STEPS_BACK * back else "in no order"
