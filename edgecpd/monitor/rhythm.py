"""How regularly a stream reports, and so how long it may be quiet before that is news."""

import math

from msgspec import Struct

# Readings closer than this are one report: bursts are common, and it keeps the work for fast streams small.
BEAT = 1.0
# Shorter silences are the network's, or a reboot.
MIN_SILENCE = 30.0
MISSED_REPORTS = 5
# Devices back off while their broker is down, so may stay away for as long again, up to about this.
MAX_RECONNECT = 120.0
# A report is on time within this share of the usual gap, and a stream is regular if most reports are on time.
TOLERANCE = 0.25
REGULAR = 0.7
LEARNING_RATE = 0.125  # ten punctual reports make a stream regular
# A pause that has happened twice, such as an inverter's night, is a habit. Habits fade.
HABIT_MARGIN = 1.5
HABIT_HALF_LIFE = 7 * 86400.0


class Rhythm(Struct):
    """The gaps between one stream's reports, in steady seconds.

    Attributes:
        beat: When the last report began.
        usual: The usual gap.
        punctual: The share of recent gaps that were close to it.
        longest, habit: The longest gap, and the second longest.
        resumed: After an outage and until the next report, the time from which a silence counts.
    """

    beat: float
    usual: float = 0.0
    punctual: float = 0.0
    longest: float = 0.0
    habit: float = 0.0
    resumed: float = -math.inf

    @property
    def regular(self) -> bool:
        """Whether most of its reports are on time."""
        return self.punctual >= REGULAR

    def report(self, steady: float) -> float | None:
        """Note a reading that came at least `BEAT` after the last report began. Returns that gap, if it counts."""
        gap, self.beat = steady - self.beat, steady
        if self.resumed > -math.inf:  # this gap says nothing of the stream
            self.resumed = -math.inf
            return None
        usual = self.usual or gap
        on_time = abs(gap - usual) <= TOLERANCE * usual + BEAT
        self.punctual += LEARNING_RATE * (on_time - self.punctual)
        if on_time:
            self.usual = usual + LEARNING_RATE * (gap - usual)
        elif not self.regular:  # a regular stream has only missed a report; any other has a new pace
            self.usual = gap
        fade = 0.5 ** (gap / HABIT_HALF_LIFE)
        _, self.habit, self.longest = sorted((self.habit * fade, self.longest * fade, gap))
        return gap

    def interrupt(self, steady: float, seconds: float) -> None:
        """Note an outage of some length, which has just ended."""
        self.resumed = max(self.resumed, steady + min(max(seconds, 0), MAX_RECONNECT))

    def patience(self) -> float:
        """How long a silence must last to be an alert: for ever, unless the stream is regular."""
        if not self.regular:
            return math.inf
        return max(MIN_SILENCE, MISSED_REPORTS * self.usual, HABIT_MARGIN * self.habit)
