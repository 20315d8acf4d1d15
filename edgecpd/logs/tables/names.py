"""What a column's name says about it, and finding a column by the name that a user typed."""

import fnmatch
from collections.abc import Collection, Iterable

from edgecpd.errors import InputError, suggestion
from edgecpd.logs.cells.kinds import words

NONE = "none"  # for --time-column and --series-column

_TIME_WORDS = frozenset(
    "time timestamp datetime date ts tst epoch unix unixtime utc created changed updated received when zeit "  # noqa: SIM905
    "zeitstempel zeitpunkt uhrzeit datum tijd fecha hora heure temps horodatage ora".split()
)
_SERIES_WORDS = frozenset(
    "entity sensor device dev topic series name metric measurement field variable parameter tag location room site "  # noqa: SIM905
    "station node host channel id model key serial mac address addr probe machine".split()
)
_VALUE_NAMES = frozenset("value val state reading payload wert messwert valeur valor waarde".split())  # noqa: SIM905


def is_time_name(name: str) -> bool:
    """Whether a column is called what a time would be."""
    return not _TIME_WORDS.isdisjoint(words(name)) or name == "t"


def is_clock_name(name: str) -> bool:
    """Whether a column is called a time and nothing more: "Time (hhmm)", but not "run time"."""
    parts = set(words(name)) - {"local"}
    return bool(parts) and parts <= _TIME_WORDS | {"hhmm", "hhmmss"}


def is_series_name(name: str) -> bool:
    """Whether a column is called what a sensor's name would be: "device", "sensor_id", but not "sensor 1"."""
    parts = words(name)
    return bool(parts) and parts[-1] in _SERIES_WORDS


def is_value_name(name: str) -> bool:
    """Whether a column's name adds nothing to the name of its series."""
    return " ".join(words(name)) in _VALUE_NAMES or is_unnamed(name)


def is_unit_name(name: str) -> bool:
    """Whether a column is called what one of units would be."""
    return " ".join(words(name)) in ("unit", "units", "uom", "unit of measurement", "einheit")


def is_unnamed(name: str) -> bool:
    """Whether a column has only a number for a name."""
    return name.removeprefix("column ").isdecimal()


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that equal a pattern in any letter case, or else match its `*` and `?`."""
    folded = {name: name.casefold() for name in names}
    wanted = pattern.strip().casefold()
    if pattern in folded:
        return [pattern]
    equal = [name for name in folded if folded[name] == wanted]
    return equal or [name for name in folded if fnmatch.fnmatchcase(folded[name], wanted.replace("[", "[[]"))]


def matching_columns(pattern: str, names: Collection[str]) -> list[str]:
    """As `matching`, where a number may also give a column's place, from 1."""
    by_place = [name for place, name in enumerate(names, 1) if str(place) == pattern.strip()]
    return matching(pattern, names) or by_place


def split_list(text: str, names: Collection[str]) -> list[str]:
    """The items between commas, unless the whole text picks a column whose name has commas."""
    return [text] if matching(text, names) or matching(text.rpartition("=")[0], names) else text.split(",")


def find_columns(option: str, text: str, names: Collection[str]) -> list[str]:
    """The columns that an option lists. Raises InputError if one is not there."""
    found = []
    for pattern in split_list(text, names):
        if not (matches := matching_columns(pattern, names)):
            raise no_column(option, pattern, names)
        found += matches
    return found


def no_column(option: str, pattern: str, names: Collection[str]) -> InputError:
    """The error for a name that matches nothing."""
    return InputError(f"{option}: there is no column {pattern!r}; {suggestion(pattern, list(names)[:100])}")
