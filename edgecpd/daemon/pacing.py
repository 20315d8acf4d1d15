"""Decides when to commit: seldom, to spare the SD card, yet never so late that the broker is kept waiting.

A broker sends only a window of unacknowledged messages, and queues the rest. Reaching the expected window commits at
once. A smaller window shows itself by the broker going quiet, then refilling it straight after each acknowledgement.
"""

import math

from edgecpd.config.daemon import StateConfig

WINDOW_MQTT3 = 20  # mosquitto's default; the protocol has no way to ask
WINDOW_MQTT5 = 2000  # well inside the Receive Maximum that we ask for
_FIRST_WAIT = 0.4  # seconds; it doubles up to the configured interval, so that a small window is found early
_QUIET = 0.3  # seconds without a message, after which the window may be full
_REFILL = 0.2  # seconds; shorter than _QUIET, so that no steady rhythm passes for a refill
_SURE_REFILLS = 2  # one can be chance
_MOST_REFILLS = 2000  # then look again, in case it was chance after all


class Pacer:
    """The commit timer. Times are monotonic seconds."""

    def __init__(self, settings: StateConfig) -> None:
        self._settings = settings
        self._window, self._wait = WINDOW_MQTT3, _FIRST_WAIT
        self._unsaved_since = self._unacknowledged_since = math.inf
        self._committed_at = self._arrived_at = -math.inf
        self._count = self._stalled_at = self._refills = 0

    def connected(self, window: int) -> None:
        """Start again with a new connection."""
        self._window, self._wait = window, _FIRST_WAIT

    def received(self, now: float) -> None:
        """Note that there is input to save."""
        self._unsaved_since = min(self._unsaved_since, now)

    def committed(self, now: float) -> None:
        """Note that everything is saved and acknowledged."""
        self._unsaved_since = self._unacknowledged_since = math.inf
        self._committed_at, self._count = now, 0

    def due(self, now: float, unacknowledged: int) -> bool:
        """Whether to commit now."""
        if unacknowledged > self._count:
            self._count, self._arrived_at = unacknowledged, now
            self._unacknowledged_since = min(self._unacknowledged_since, now)
        return unacknowledged >= self._window or self._refilled(now, unacknowledged) or self._timed_out(now)

    def _refilled(self, now: float, unacknowledged: int) -> bool:
        if now - self._committed_at > _REFILL or self._refills >= _MOST_REFILLS:
            self._stalled_at = 0
        if not 0 < self._stalled_at <= unacknowledged:
            return False
        self._refills += 1
        if self._refills >= _SURE_REFILLS:
            self._wait = _FIRST_WAIT
        return True

    def _timed_out(self, now: float) -> bool:
        owed = now - self._unacknowledged_since >= min(self._wait, self._settings.commit_interval)
        if not owed and now - self._unsaved_since < min(self._wait, self._settings.qos0_commit_interval):
            return False
        self._stalled_at = self._count if now - self._arrived_at >= _QUIET else 0
        self._refills = 0
        self._wait = min(2 * self._wait, max(self._settings.commit_interval, self._settings.qos0_commit_interval))
        return True
