"""How long a stream may be quiet before a person should be told. It is slower to speak than the `silent` alert."""

import math

from msgspec import Struct

from edgecpd.monitor.rhythm import MISSED_REPORTS, Rhythm
from edgecpd.text import duration

HOUR, DAY = 3600.0, 86400.0
# A shorter silence is a router that restarts or a firmware update, and mends itself.
MIN_SILENCE = 900.0
# A silence must be this many times longer than the pauses that are known to end by themselves.
MARGIN = 2.0
# One pause of up to this length is enough to expect another. A longer one must have happened twice.
SHORT_PAUSE = 2 * HOUR
# Pauses are forgotten so slowly that those of a weekend are still known a week later.
HALF_LIFE = 60 * DAY
# A heartbeat shows as a longest gap that recurs this often, to within this share.
HEARTBEATS = 4
HEARTBEAT_TOLERANCE = 0.04
SHORTEST_HEARTBEAT = 240.0
# Radios lose a message or two in a row, but the wait after a long heartbeat, such as an inverter's night, is bounded.
MISSED_HEARTBEATS = 2.5
LONGEST_OVERDUE = 16 * HOUR
# With neither a pace nor a heartbeat, the pauses are known after a day, and after this many times their own length.
PAUSES_TO_KNOW = 20.0


class Pauses(Struct):
    """The long gaps between one stream's reports, in steady seconds.

    Attributes:
        longest, habit: The longest gap, and the second longest.
        heartbeat, heartbeats: A long gap that is rarely exceeded, and how much more often it was met than exceeded.
        watched, met: The sum of all gaps, and what that was when the heartbeat was last met.
        accepted: Whether its owner has said that the present silence is normal.
    """

    longest: float = 0.0
    habit: float = 0.0
    heartbeat: float = 0.0
    heartbeats: int = 0
    watched: float = 0.0
    met: float = 0.0
    accepted: bool = False

    def note(self, gap: float) -> None:
        """Take the gap between two reports."""
        self.watched += gap
        fade = 0.5 ** (gap / HALF_LIFE)
        self.habit *= fade
        self.longest *= fade
        if gap > self.habit:
            self.habit, self.longest = sorted((self.longest, gap))
        if self.accepted:
            self.habit, self.accepted = max(self.habit, gap), False
        if gap >= SHORTEST_HEARTBEAT:
            self._look_for_heartbeat(gap)

    def patience(self, rhythm: Rhythm) -> float:
        """How long a silence must last to be an incident: for ever, if nothing is known of when reports come."""
        known = max(self.habit, min(self.longest, SHORT_PAUSE))
        expected = MISSED_REPORTS * rhythm.usual if rhythm.regular else 0.0
        if self.heartbeats >= HEARTBEATS:
            expected = max(expected, self.heartbeat + min(MISSED_HEARTBEATS * self.heartbeat, LONGEST_OVERDUE))
        if not expected:
            if self.watched - self.longest < max(DAY, PAUSES_TO_KNOW * known):
                return math.inf
            expected = MARGIN * MARGIN * known
        return max(MIN_SILENCE, expected, MARGIN * known)

    def usual(self, rhythm: Rhythm) -> str:
        """When reports usually come, as a clause that ends a sentence, or nothing if that is not known."""
        if self.heartbeats >= HEARTBEATS and not (rhythm.regular and self.heartbeat < MARGIN * rhythm.usual):
            return f"; it usually reports at least every {duration(self.heartbeat)}"
        if rhythm.regular:
            return f"; it usually reports every {duration(rhythm.usual)}"
        return f"; its longest pause was {duration(self.longest)}" if self.longest else ""

    def _look_for_heartbeat(self, gap: float) -> None:
        if abs(gap - self.heartbeat) <= HEARTBEAT_TOLERANCE * self.heartbeat:
            self.heartbeats, self.met = min(self.heartbeats + 1, 2 * HEARTBEATS), self.watched
        elif gap > self.heartbeat or (self.heartbeats < HEARTBEATS and self.watched - self.met > DAY + self.heartbeat):
            self.heartbeats -= 1
            if self.heartbeats < HEARTBEATS:
                self.heartbeat, self.heartbeats, self.met = gap, 1, self.watched
