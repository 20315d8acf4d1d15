"""What a monitor returns."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple, Self

from edgecpd.arrays import Floats
from edgecpd.detect.detector import Detector
from edgecpd.detect.results import Change, Forecast, Trace
from edgecpd.watch.forecasting import Crossing
from edgecpd.watch.incident import Incident

SILENT = "silent"
CHANGE_FIELDS = tuple(member.name for member in fields(Change))

Observer = Callable[[str, tuple[str, ...], Detector, Floats, Floats, Trace], None]
"""Called with a stream's name, channel names, detector, values, times and trace, after each run of its samples."""


@dataclass(frozen=True, slots=True)
class Alert(Change):
    """A `Change` of a named stream, or the news that it fell silent.

    Attributes:
        id: The same whenever the same input raises this alert again, and never that of another.
        names: The names of the channels, where there are several.
        kind: That of the `Change`, or "silent". Then `time` and `before` are those of the last reading, `index` is
            the number of samples, and `after`, `probability` and `model` are None.
    """

    after: float | tuple[float, ...] | None  # type: ignore[assignment]
    model: str | None
    id: str
    stream: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, change: Change, stream: str, names: tuple[str, ...], born: float | None) -> Self:
        """The alert for a change, in a stream whose detector took its first sample at `born`."""
        identity = alert_id(stream, born, change.kind, change.detected_index, change.detected_time, change.after)
        return cls(**{name: getattr(change, name) for name in CHANGE_FIELDS}, id=identity, stream=stream, names=names)

    def describe(self, names: Sequence[str] | None = None) -> str:
        """The alert in a sentence."""
        if self.kind == SILENT:
            return f"stopped reporting; its last value was {self.before:.6g}"
        return Change.describe(self, names or self.names)


def alert_id(*facts: object) -> str:
    """An identity made from the facts of an alert. A counter would repeat itself once the state was lost."""
    return hashlib.blake2b(ascii(facts).encode(), digest_size=12).hexdigest()


@dataclass(frozen=True, slots=True, kw_only=True)
class StreamIncident(Incident):
    """An event of an `Incident` of a named stream, or of several streams of one device that failed together.

    Attributes:
        id: The same in each event of one incident, and whenever the same input raises it again.
        kind: That of the `Incident`, or "silent". Then `time` and `value` are those of the last reading.
        stream: The stream that the other fields tell of.
        streams: That stream, and then the others that take part.
        device: The key of their device, which an `Action` can name.
        device_name, name, unit: The device and the stream as people know them. The unit may be empty.
        muted: Whether all of its streams that are still at fault are muted.
    """

    stream: str
    streams: tuple[str, ...]
    device: str
    device_name: str
    name: str
    unit: str
    muted: bool = False


@dataclass(frozen=True, slots=True)
class StreamForecast:
    """What a stream's watcher expects `step`, 2 × `step`... seconds after its last sample, at `time`.

    `crossing` says when it expects to go beyond a fixed limit, however far beyond these steps that is.
    """

    stream: str
    names: tuple[str, ...]
    time: float | None
    step: float | None
    forecast: Forecast
    crossing: Crossing | None = None


class Notice(NamedTuple):
    """News of a stream, topic or field, for a log."""

    kind: Literal["watching", "left out", "junk", "refused", "removed"]
    name: str
    reason: str


@dataclass(slots=True)
class Restored:
    """How a snapshot was taken up.

    Attributes:
        kept: How many streams and groups carry on.
        restarted: Those that the configuration now treats differently, with what changed.
        damaged: The keys of records that could not be read, with why.
        newer: Whether any record comes from a newer release.
    """

    kept: int = 0
    restarted: dict[str, str] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)
    newer: bool = False
