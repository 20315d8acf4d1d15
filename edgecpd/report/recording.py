"""What a replay leaves for its report."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from edgecpd.arrays import Floats
from edgecpd.detect.detector import Detector
from edgecpd.detect.results import Trace
from edgecpd.monitor import Alert, Monitor
from edgecpd.monitor.results import SILENT
from edgecpd.report.episodes import Episodes
from edgecpd.report.record import StreamRecord
from edgecpd.watch.watcher import Watcher

MAX_NOTES = 200
# A look at the run-length distribution costs as much as fifty samples, so only the first few streams get many.
LOOKS, FEW_STREAMS, CROWDED_LOOKS = 320, 10, 64
MAX_PIECE = 256  # samples: a Watcher remembers at least this many in detail, which an incident's picture needs


class Recording:
    """The streams of one Monitor, and the notes on the files that went through it. It can be pickled.

    Attributes:
        calendar: False where times count from an unknown start.
        notes, warnings, failures: How the files were read, what may have been misread, and why any could not be read.
        scores, incident_scores: Against known changes, as `edgecpd replay --show` gives them.
    """

    def __init__(self, files: Sequence[str] = ()) -> None:
        self.files = tuple(files)
        self.calendar = True
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.failures: list[str] = []
        self.scores: list[dict[str, Any]] = []
        self.incident_scores: list[dict[str, Any]] = []
        self.episodes = Episodes()
        self._latest = -math.inf
        self._records: dict[str, StreamRecord] = {}

    def pieces(self, stream: str, count: int) -> Iterator[slice]:
        """How to cut up a stream's next `count` samples, as each piece is fed.

        A trace holds only the likeliest run length. The whole distribution can be read only between pieces.
        """
        done = 0
        while done < count:
            record = self._records.get(stream)
            size = min(record.run_lengths.wait(record.samples, count - done) if record else max(done, 1), MAX_PIECE)
            yield slice(done, done + size)
            done += size

    def observe(
        self, stream: str, channels: tuple[str, ...], detector: Detector, values: Floats, times: Floats, trace: Trace,
        watcher: Watcher | None = None,
    ) -> None:  # fmt: skip
        """The Monitor's observer. With a `watcher`, it also keeps the usual range and incidents' pictures."""
        self._record(stream).take(channels, detector, values, times, trace, watcher)
        self._latest = max(self._latest, float(times[-1]))
        if watcher:
            self.episodes.take_pictures(stream, watcher, float(times[-1]))

    def finish(self, monitor: Monitor) -> None:
        """Take what is still needed from the watchers, such as the pictures of the last incidents, and let them go."""
        for record in self.records():
            record.watcher = None
        for stream in self.episodes.streams_waiting():
            if watcher := monitor.watcher(stream):
                self.episodes.take_pictures(stream, watcher, self._latest, last_chance=True)

    def alert(self, alert: Alert) -> None:
        """Take any alert. Changes are known already, from the traces."""
        if alert.kind == SILENT:
            self._record(alert.stream).take_silence(alert)

    def score(self, row: dict[str, Any], known: Sequence[int]) -> None:
        """Take a stream's score, and the indices of the known changes behind it."""
        self.scores.append(row)
        if record := self._records.get(row["stream"]):
            record.known = [index - record.first for index in known]

    def note(self, text: str, failed: bool = False, warning: bool = False) -> None:
        """Take a note on how a file was read, or on why it could not be."""
        notes = self.failures if failed else self.warnings if warning else self.notes
        if len(notes) < MAX_NOTES:
            notes.append(text)

    def records(self) -> list[StreamRecord]:
        """Each stream, in order of first appearance, ready to be drawn."""
        for record in self._records.values():
            record.settle()
        return list(self._records.values())

    def _record(self, stream: str) -> StreamRecord:
        if stream not in self._records:
            self._records[stream] = StreamRecord(stream, LOOKS if len(self._records) < FEW_STREAMS else CROWDED_LOOKS)
        return self._records[stream]
