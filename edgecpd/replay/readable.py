"""Results as a table for people to read."""

from collections.abc import Callable
from datetime import tzinfo
from typing import Any

from edgecpd.replay.job import Result, Subject
from edgecpd.replay.rows import COLUMNS, flat_rows
from edgecpd.report.words import delay, moment, outcome, value_range
from edgecpd.text import duration

HELD_ROWS = 500  # rows are aligned this many at a time, so that a long trace needs no more memory than a short one

_COLUMNS = COLUMNS | {
    "incidents": ("began", "raised after", "ended", "stream", "usual", "incident"),
    "alerts": ("began", "sample", "raised after", "stream", "change"),
}
_NOTHING = {
    "incidents": "No incidents.",
    "alerts": "No changes found.",
    "forecasts": "No forecasts.",
    "trace": "No samples.",
    "scores": "No scores.",
    "incident-scores": "No scores.",
}
_NUMERIC = str.maketrans("", "", "0123456789.e+-")


class TableWriter:
    """Aligns the columns, and leaves out those that have nothing in them. An incident's two events share a row."""

    def __init__(self, subject: Subject, files: bool, zone: tzinfo, emit: Callable[[bytes], object]) -> None:
        self._subject = subject
        self._columns = ("file",) * files + _COLUMNS[subject]
        self._digits = 3 if subject.endswith("scores") else 6
        self._zone = zone
        self._emit = emit
        self._held: list[dict[str, str]] = []
        self._open: dict[str, dict[str, str]] = {}  # the rows of the incidents that have not ended, by id
        self._widths: dict[str, int] = {}

    def write(self, result: Result) -> None:
        """Take a result."""
        for row in flat_rows(result):
            if self._subject == "alerts":
                took = delay(row["detected_index"] - row["index"], row["time"], row["detected_time"])
                row |= {"sample": row["index"], "raised after": took, "change": row["text"]}
            elif self._subject == "incidents":
                if row["state"] != "open" and row["id"] in self._open:
                    self._open.pop(row["id"])["ended"] = _ending(row)
                    continue
                row |= _incident_cells(row)
            if row.get("time") is not None:
                row["time"] = row["began"] = moment(row["time"], self._zone if result.calendar else None)
            self._held.append({name: _cell(row.get(name), self._digits) for name in self._columns})
            if row.get("state") == "open":
                self._open[row["id"]] = self._held[-1]
        if len(self._held) >= HELD_ROWS and self._subject != "incidents":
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


def _incident_cells(event: dict[str, Any]) -> dict[str, str]:
    """An ending comes first only for an incident that a warmed state already held."""
    cells = {"incident": event["text"], "ended": "still open" if event["state"] == "open" else _ending(event)}
    if event["state"] == "open" and event["time"] is not None:
        cells["raised after"] = duration(event["detected_time"] - event["time"])
    if event["usual"]:
        cells["usual"] = f"{value_range(*event['usual'])} {event['unit']}".rstrip()
    return cells


def _ending(event: dict[str, Any]) -> str:
    return outcome(event["state"], event["time"], event["detected_time"])


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float) and digits == 3 and abs(value) >= 1000:
        return f"{value:.0f}"
    return "" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)
