"""The incidents of a replay, each with a picture taken while its Watcher still remembered it in detail."""

from dataclasses import dataclass

from edgecpd.monitor import StreamIncident
from edgecpd.report.chart import Band
from edgecpd.report.pictures import LEAST_CONTEXT, bands, context_start, first_time
from edgecpd.watch.watcher import Watcher

MAX_EPISODES = 1000  # of one replay. Later ones are only counted
MAX_PICTURES = 60  # of one replay
# A picture goes on after the incident was raised for this many times as long as that took.
AFTERMATH = 2


@dataclass(slots=True)
class Episode:
    """One incident, from its first event to its latest.

    Attributes:
        window: The times that its picture starts and ends at, if it is to have one.
        signal, usual: The bands of that picture, once it has been taken.
    """

    first: StreamIncident
    latest: StreamIncident
    window: tuple[float, float] | None = None
    signal: Band | None = None
    usual: Band | None = None


class Episodes:
    """Collects incidents' events.

    Attributes:
        by_id: In the order in which they opened.
        count: How many opened, including any beyond MAX_EPISODES.
    """

    def __init__(self) -> None:
        self.by_id: dict[str, Episode] = {}
        self.count = 0
        self._waiting: dict[str, list[tuple[Episode, float, float]]] = {}  # for their pictures, by stream

    def take(self, event: StreamIncident) -> None:
        """Take any event."""
        if episode := self.by_id.get(event.id):
            episode.latest = event
        elif event.state == "open":
            self.count += 1
            if self.count <= MAX_EPISODES:
                self._open(event)

    def streams_waiting(self) -> list[str]:
        """The streams of which a picture has yet to be taken."""
        return list(self._waiting)

    def take_pictures(self, stream: str, watcher: Watcher, now: float, *, last_chance: bool = False) -> None:
        """Take the pictures of a stream whose time has come."""
        for episode, start, end in self._waiting.pop(stream, ()):
            if now >= end or last_chance:
                event = episode.first
                stop = min(end, max(now, event.detected_time or now))
                episode.signal, episode.usual = bands(watcher, start, stop, event.channel, event.usual)
                episode.window = first_time(episode.signal, start), stop
            else:
                self._waiting.setdefault(stream, []).append((episode, start, end))

    def _open(self, event: StreamIncident) -> None:
        episode = self.by_id[event.id] = Episode(event, event)
        if self.count <= MAX_PICTURES and event.time is not None and event.detected_time is not None:
            end = event.detected_time + max(AFTERMATH * (event.detected_time - event.time), LEAST_CONTEXT / 2)
            self._waiting.setdefault(event.stream, []).append((episode, context_start(event.time, end), end))
