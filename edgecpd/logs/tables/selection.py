"""Which streams of a table to read and what to call them, with the account of it that the user gets."""

from collections.abc import Collection

from edgecpd.errors import InputError
from edgecpd.logs.notes import Notes
from edgecpd.logs.tables.names import is_value_name, matching, matching_columns, no_column, split_list
from edgecpd.logs.tables.series import Key
from edgecpd.payloads.names import printable
from edgecpd.text import listed

MAX_SERIES = 20_000  # far more than a Monitor watches; it bounds the memory for a column of ids that never repeat


def _stream_name(key: Key, column: str) -> str:
    """Its column, after its series if it has one. A column called "value" then adds nothing."""
    series = "/".join(filter(None, key))
    return printable((series if is_value_name(column) else f"{series}/{column}") if series else column)


class Selection:
    """Applies `--columns`, and keeps track of what was taken and what was left out."""

    def __init__(self, wanted: tuple[str, ...], header: Collection[str], long: bool, notes: Notes) -> None:
        self._notes = notes
        self._columns: dict[str, str] = {}  # the columns asked for, and their new names
        self._series: dict[str, str] = {}  # patterns that match no column, so must be for series
        self._matched: set[str] = set()
        self._verdicts: dict[str, str | None] = {}
        self._news: dict[str, str | None] = {}
        for item in (item for text in wanted for item in split_list(text, header)):
            pattern, _, new_name = (item, "", "") if matching(item, header) or "=" not in item else item.rpartition("=")
            if columns := matching_columns(pattern, header):
                self._columns |= dict.fromkeys(columns, new_name.strip())
            elif long:
                self._series[pattern] = new_name.strip()
            else:
                raise no_column("--columns", pattern, header)

    @property
    def explicit(self) -> bool:
        """Whether the user chose, so that nothing is left out for looking like a counter."""
        return bool(self._columns or self._series)

    def name(self, key: Key, column: str) -> str | None:
        """What to call a stream, or None if the user did not ask for it."""
        if self._columns and column not in self._columns:
            return None
        name = _stream_name(key, self._columns.get(column) or column)
        patterns = [pattern for pattern in self._series if matching(pattern, [name, "/".join(key), *key])]
        self._matched.update(patterns)
        if self._series and not patterns:
            return None
        return next(filter(None, map(self._series.get, patterns)), name)

    def take(self, name: str) -> None:
        """Note that a stream is taken."""
        self._record(name, None)

    def leave_out(self, key: Key, column: str, why: str) -> None:
        """Note why a column is not taken: once for all series, unless it is the one that holds their values."""
        self._record(_stream_name(key if is_value_name(column) else (), column), why)

    def _record(self, name: str, why_not: str | None) -> None:
        if name not in self._verdicts or (self._verdicts[name] and not why_not):
            self._verdicts[name] = self._news[name] = why_not
        if len(self._verdicts) > MAX_SERIES:
            raise InputError(f"the table has over {MAX_SERIES:,} series; name the right --series-column, or none")

    def report(self) -> None:
        """Say what has been decided since the last report."""
        if taken := [name for name, why in self._news.items() if not why]:
            self._notes.say(f"taken: {listed(taken)}")
        if left := [f"{name} ({why})" for name, why in self._news.items() if why]:
            self._notes.say(f"left out: {listed(left)}")
        self._news.clear()

    def finish(self) -> None:
        """Raise InputError if something that the user asked for never came, or nothing at all did."""
        for pattern in self._series.keys() - self._matched:
            raise no_column("--columns", pattern, self._verdicts)
        if not self._verdicts:
            raise InputError("found no rows with both a time and a value")
        if all(self._verdicts.values()):
            found = listed([f"{name} ({why})" for name, why in self._verdicts.items()])
            raise InputError(f"found no column of measurements, only {found}")
