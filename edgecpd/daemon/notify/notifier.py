"""Decides when each destination is sent the news that it has not had."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

from edgecpd.daemon.notify.delivery import Delivery
from edgecpd.daemon.notify.destinations import Destination
from edgecpd.daemon.notify.wording import Event, Notification, compose
from edgecpd.daemon.store.news import News

log = logging.getLogger(__name__)

_LULL, _LONGEST_GATHERING = 2.0, 15.0  # seconds; news is sent once it pauses, or has waited this long
_BURST = 4  # messages that one destination may get in quick succession
_SECONDS_A_MESSAGE = 600.0  # after those; what comes meanwhile becomes one summary
_FIRST_RETRY, _LONGEST_RETRY = 5.0, 900.0  # seconds
_FAREWELL = 3.0  # seconds that a delivery may still take when the daemon stops


@dataclass
class _Progress:
    """How delivery to one destination stands. Times are monotonic seconds."""

    destination: Destination
    rested_at: float = -math.inf  # when it will have its whole burst again
    due: float = -math.inf
    retry: float = _FIRST_RETRY
    problem: str | None = None


class Notifier:
    """Runs one delivery at a time. Its `turn` never waits.

    Args:
        zone: That of the quiet hours and of the times in messages, or None for this machine's.
        commit: Saves the state, and with it how far each destination has been served.
    """

    def __init__(
        self, destinations: Sequence[Destination], news: News, zone: tzinfo | None, commit: Callable[[], None]
    ) -> None:
        self._news, self._zone, self._commit = news, zone, commit
        self._all = [_Progress(destination) for destination in destinations]
        self._running: tuple[Delivery, _Progress, int, int] | None = None  # with its last row, and the events lost
        self._counts = dict.fromkeys(("notified", "notify_failures", "notify_dropped"), 0)
        self._last_seen, self._gathering_since, self._gathered_at = news.last, -math.inf, -math.inf
        news.set_readers([destination.name for destination in destinations])
        commit()

    @property
    def problem(self) -> str | None:
        """Why a destination cannot be served, in words."""
        return next((progress.problem for progress in self._all if progress.problem), None)

    def counters(self) -> dict[str, int]:
        """What has happened since this start, and how many events the most delayed destination has yet to see."""
        waiting = max((self._news.last - self._news.read[each.destination.name] for each in self._all), default=0)
        return self._counts | {"notify_waiting": waiting}

    def turn(self) -> None:
        """Finish a delivery that has ended, and start one that is due."""
        now = time.monotonic()
        if self._news.last > self._last_seen:
            self._gathering_since = self._gathering_since if now < self._gathered_at else now
            self._last_seen = self._news.last
            self._gathered_at = min(now + _LULL, self._gathering_since + _LONGEST_GATHERING)
        if self._running and self._running[0].finished:
            self._finish(now)
        for progress in sorted(self._all, key=lambda each: each.retry):  # those that work go first
            if not self._running and now >= max(progress.due, self._gathered_at):
                self._start(progress)

    def stop(self) -> None:
        """Give a delivery a moment to end. One that does not is made again after the next start."""
        if self._running:
            self._running[0].end(_FAREWELL)
            self._finish(time.monotonic())

    def _start(self, progress: _Progress) -> None:
        destination, last = progress.destination, self._news.last
        if self._news.read[destination.name] >= last:
            return
        if destination.settings.is_quiet(datetime.fromtimestamp(time.time(), self._zone).time()):
            return
        lost = self._news.lost(destination.name)
        if notification := self._compose(destination, lost):
            self._running = Delivery([destination.url], notification), progress, last, lost
        else:
            self._news.mark_read(destination.name, last)

    def _compose(self, destination: Destination, lost: int) -> Notification | None:
        latest: dict[str, Event] = {}
        for event in self._news.unread(destination.name):
            if destination.settings.wants(event["streams"]):
                latest[event["id"]] = event | {"streams": event["streams"][:2]}  # all that the wording looks at
        told = {name for name, event in latest.items() if event["state"] == "open" or destination.settings.endings}
        events = [event for name, event in latest.items() if name in told and not event.get("muted")]
        return compose(events, lost, self._zone) if events or lost else None

    def _finish(self, now: float) -> None:
        assert self._running
        (delivery, progress, last, lost), self._running = self._running, None
        name, (problem,) = progress.destination.name, delivery.problems()
        if problem:
            self._counts["notify_failures"] += 1
            before, progress.problem = progress.problem, f"cannot send to {name}: {problem}"
            if progress.problem != before:
                log.warning("%s; the message is kept, and will be tried again", progress.problem)
            progress.due, progress.retry = now + progress.retry, min(2 * progress.retry, _LONGEST_RETRY)
            return
        self._news.mark_read(name, last)
        self._commit()
        log.info("sent a notification to %s", name)
        self._counts["notified"] += 1
        self._counts["notify_dropped"] += lost
        progress.rested_at = max(progress.rested_at, now) + _SECONDS_A_MESSAGE
        progress.due = progress.rested_at - (_BURST - 1) * _SECONDS_A_MESSAGE
        progress.retry, progress.problem = _FIRST_RETRY, None
