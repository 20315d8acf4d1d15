"""Tells a counter from a measurement by how it moves."""

from msgspec import Struct

# A number that has risen this often and never fallen may be a counter, so its rising is no longer news.
SUSPECT_RISES = 20
# It is a counter once that has gone on for a day, in which anything that follows the sun or people would have fallen.
PROOF_SECONDS = 86400.0
# A fall to less than this share of the last count is a reset.
RESET_SHARE = 0.1
# Each fall or reset adds 1 to the doubt, and each rise shrinks it. A counter may reset, but not after every few rises.
DOUBT_KEPT = 0.9
MAX_DOUBT = 3.0
# A clock or a sequence number rises by the same step, within this share, at nearly every reading.
STEP_TOLERANCE = 0.05
EVEN_SHARE = 0.8


class Motion(Struct):
    """The rises and falls of one number.

    Attributes:
        is_measurement: Whether it is known to be no counter, so that nothing more is noted.
        steps, rises, even: How many readings followed another; were higher; and were higher by as much as the last.
        step: The last rise.
        since: The steady time of the first rise.
    """

    is_measurement: bool = False
    steps: int = 0
    rises: int = 0
    even: int = 0
    step: float = 0.0
    since: float = 0.0
    doubt: float = 0.0

    def note(self, before: float, after: float, steady: float, trusted: bool) -> None:
        """Take two readings in a row. A number that is `trusted` to be a total is forgiven an occasional small fall."""
        self.steps += 1
        if after > before:
            self.since = self.since if self.rises else steady
            self.rises += 1
            self.even += abs(after - before - self.step) <= STEP_TOLERANCE * self.step
            self.step = after - before
            self.doubt *= DOUBT_KEPT
        elif after < before:
            self.doubt += 1
            self.is_measurement = self.doubt >= MAX_DOUBT or not (trusted or 0 <= after < RESET_SHARE * before)

    @property
    def only_rises(self) -> bool:
        """Whether it may well be a counter."""
        return self.rises >= SUSPECT_RISES and not self.is_measurement

    def is_counter(self, steady: float) -> bool:
        """Whether it has only risen for long enough to be sure."""
        return self.only_rises and steady - self.since >= PROOF_SECONDS

    @property
    def is_even(self) -> bool:
        """Whether it counts time or messages, and so says nothing of the world."""
        return self.even >= EVEN_SHARE * self.steps
