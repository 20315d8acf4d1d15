"""Results as a table for people to read."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from edgecpd.replay.job import Result, Subject
from edgecpd.replay.rows import COLUMNS, flat_rows

HELD_ROWS = 500  # rows are aligned this many at a time, so that a long trace needs no more memory than a short one

_ALERT_COLUMNS = ("began", "sample", "raised after", "stream", "change")
_NOTHING = {"alerts": "No changes found.", "forecasts": "No forecasts.", "trace": "No samples.", "scores": "No scores."}
_DURATIONS = (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))
_NUMERIC = str.maketrans("", "", "0123456789.e+-")


class TableWriter:
    """Aligns the columns, and leaves out those that have nothing in them."""

    def __init__(self, subject: Subject, files: bool, zone: tzinfo, emit: Callable[[bytes], object]) -> None:
        self._subject = subject
        self._columns = ("file",) * files + (_ALERT_COLUMNS if subject == "alerts" else COLUMNS[subject])
        self._zone = zone
        self._emit = emit
        self._held: list[dict[str, str]] = []
        self._widths: dict[str, int] = {}

    def write(self, result: Result) -> None:
        """Take a result."""
        for row in flat_rows(result):
            row["time"] = row["began"] = self._time(row.get("time"), result.calendar)
            if self._subject == "alerts":
                row |= {"sample": row["index"], "raised after": _delay(result.fields), "change": row["text"]}
            self._held.append({name: _cell(row.get(name)) for name in self._columns})
        if len(self._held) >= HELD_ROWS:
            self._flush()

    def close(self, complete: bool) -> None:
        """Write the rows that are still held, or say that there were none if every file could be read."""
        self._flush()
        if complete and not self._widths:
            self._emit(f"{_NOTHING[self._subject]}\n".encode())

    def _flush(self) -> None:
        rows, self._held = self._held, []
        names = [name for name in self._columns if name in self._widths or any(row[name] for row in rows)]
        numeric = {name for name in names if not any(row[name].translate(_NUMERIC) for row in rows)}
        if names != list(self._widths):
            rows.insert(0, {name: name.replace("_", " ") for name in names})
        self._widths = {name: max([self._widths.get(name, 0), *(len(row[name]) for row in rows)]) for name in names}
        for row in rows:
            cells = ((row[n].rjust if n in numeric else row[n].ljust)(width) for n, width in self._widths.items())
            self._emit(("  ".join(cells).rstrip() + "\n").encode())

    def _time(self, seconds: float | None, calendar: bool) -> str | None:
        if seconds is None or not calendar:
            return None if seconds is None else f"{seconds:.10g} s"
        try:
            moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(self._zone)
        except OverflowError:
            return f"{seconds:g}"
        return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _delay(alert: dict[str, Any]) -> str:
    """How long an alert took: in time if the samples have one."""
    if alert["time"] is None or alert["detected_time"] is None:
        samples = alert["detected_index"] - alert["index"]
        return f"{samples} sample{'s' * (samples != 1)}"
    seconds = alert["detected_time"] - alert["time"]
    unit, size = next((duration for duration in _DURATIONS if seconds >= 2 * duration[1]), _DURATIONS[-1])
    return f"{seconds / size:.3g} {unit}" if seconds < 100 * size else f"{seconds / size:.0f} {unit}"
