"""Results as a table for people to read."""

from collections.abc import Callable
from datetime import tzinfo

from edgecpd.replay.job import Result, Subject
from edgecpd.replay.rows import COLUMNS, flat_rows
from edgecpd.report.words import delay, moment

HELD_ROWS = 500  # rows are aligned this many at a time, so that a long trace needs no more memory than a short one

_ALERT_COLUMNS = ("began", "sample", "raised after", "stream", "change")
_NOTHING = {"alerts": "No changes found.", "forecasts": "No forecasts.", "trace": "No samples.", "scores": "No scores."}
_NUMERIC = str.maketrans("", "", "0123456789.e+-")


class TableWriter:
    """Aligns the columns, and leaves out those that have nothing in them."""

    def __init__(self, subject: Subject, files: bool, zone: tzinfo, emit: Callable[[bytes], object]) -> None:
        self._subject = subject
        self._columns = ("file",) * files + (_ALERT_COLUMNS if subject == "alerts" else COLUMNS[subject])
        self._digits = 3 if subject == "scores" else 6
        self._zone = zone
        self._emit = emit
        self._held: list[dict[str, str]] = []
        self._widths: dict[str, int] = {}

    def write(self, result: Result) -> None:
        """Take a result."""
        for row in flat_rows(result):
            if self._subject == "alerts":
                took = delay(row["detected_index"] - row["index"], row["time"], row["detected_time"])
                row |= {"sample": row["index"], "raised after": took, "change": row["text"]}
            if row.get("time") is not None:
                row["time"] = row["began"] = moment(row["time"], self._zone if result.calendar else None)
            self._held.append({name: _cell(row.get(name), self._digits) for name in self._columns})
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


def _cell(value: object, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)
