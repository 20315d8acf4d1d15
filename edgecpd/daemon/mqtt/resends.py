"""Puts right the start of a resumed session, on brokers that do not resend as MQTT-4.4.0-1 says they must.

The rule is that unacknowledged messages come again first, in order, with their packet ids. RabbitMQ numbers them from 1
again, so that a receipt cannot be found by its id. NATS sends newer messages first and the resends half a minute later,
and it goes back to the id 1 whenever everything has been acknowledged. On a broker that keeps the rule and counts its
ids upward, what is here changes nothing.
"""

import logging
import zlib
from collections.abc import Sequence
from itertools import pairwise, takewhile

from edgecpd.daemon.mqtt.framing import Incoming

log = logging.getLogger(__name__)

LAST_ID = 65535
MOST_HELD = 2048  # messages; NATS has up to 1,024 in flight for each of the two consumers behind a filter with #
MOST_HELD_BYTES = 4 << 20
_LATE_RESENDS = 40.0  # seconds to wait for them; NATS's ack_wait is 30 by default
_END_OF_RESENDS = 1.0  # seconds without another, after which there are no more


def checksum(message: Incoming) -> int:
    """What stands for a message's topic and payload in its receipt."""
    return zlib.crc32(message.payload, zlib.crc32(message.topic.encode()))


class AlreadySaved(Incoming):
    """A resend that is known, without its receipt, to have been saved before."""

    __slots__ = ()


class Resends:
    """Holds back the first QoS 1 messages of a connection, unacknowledged, until their place is known.

    Args:
        saved: The packet id and checksum of the latest messages that were saved, oldest first.
        reuses_ids: Whether the broker has been seen to go back to the id 1 before it had to.
        may_be_late: Whether the broker could be one that resends late. None that speaks MQTT 5 is known to.
    """

    def __init__(self, saved: Sequence[tuple[int, int]], *, reuses_ids: bool, may_be_late: bool) -> None:
        self._reuses_ids, self._may_be_late = reuses_ids, may_be_late
        self._last_saved = self._last_id = saved[-1][0] if saved else 0
        self._saved = list(saved[-self._last_saved :])  # those since the ids were last at 1
        before_wrapping = [pair for pair in saved if pair[0] > LAST_ID - MOST_HELD]
        self._saved_by_id = dict(before_wrapping + self._saved)
        self._held: dict[int, Incoming] = {}  # by packet id, in the order of arrival
        self._held_since = self._heard = 0.0
        self._started = self._finished = False

    @property
    def holding(self) -> bool:
        """Whether any message is being held back."""
        return bool(self._held)

    def take(self, messages: list[Incoming], now: float) -> list[Incoming]:
        """The messages that can be used now, in their right order. `now` is a monotonic time."""
        if self._finished:
            return messages
        if not self._held:
            self._held_since = now
        for message in messages:
            if message.packet_id and message.packet_id not in self._held:  # NATS repeats those that are held for long
                self._held[message.packet_id], self._heard = message, now
        at_qos0 = [message for message in messages if not message.packet_id]
        return self._release(now) + at_qos0 if self._held else at_qos0

    def _release(self, now: float) -> list[Incoming]:
        held, first_id = list(self._held.values()), next(iter(self._held))
        if self._may_be_late:
            held.sort(key=lambda message: (message.packet_id - first_id + LAST_ID // 2) % LAST_ID)
        resent = list(takewhile(lambda message: message.resent, held))
        owed = self._may_be_late and self._has_gap(held[: len(resent) + 1])
        doubtful = self._reuses_ids or (held[0].packet_id == 1 and 0 < self._last_id < LAST_ID)
        more_may_follow = doubtful and len(resent) == len(held) and now - self._heard < _END_OF_RESENDS
        has_room = len(held) < MOST_HELD and sum(len(message.payload) for message in held) < MOST_HELD_BYTES
        if has_room and (now - self._held_since < _LATE_RESENDS if owed else more_may_follow):
            return []
        if owed:
            log.info("the broker's packet ids have a gap that no resend has filled; carrying on")
        if doubtful:
            count = self._count_saved(held, resent, renumbered=first_id == held[0].packet_id == 1)
            held = [*map(AlreadySaved._make, held[:count]), *(new._replace(resent=False) for new in held[count:])]
        self._held, self._last_id, self._started = {}, held[-1].packet_id, True
        self._finished = owed or len(resent) < len(held)  # nothing older than a new message can still be owed
        return held

    def _has_gap(self, run: list[Incoming]) -> bool:
        """Whether something older may be missing from the resends and the first new message, if that has come."""
        unsaved = run[self._count_by_id(run) :]
        ids = [message.packet_id for message in unsaved]
        if any(later != earlier % LAST_ID + 1 for earlier, later in pairwise(ids)):
            return True
        if not ids or ids[0] == 1:
            return False
        may_be_chance = self._reuses_ids and not (self._started or run[0].resent)
        return may_be_chance or ids[0] not in (self._last_id + 1, self._last_saved + 1)

    def _count_by_id(self, run: list[Incoming]) -> int:
        """How many were saved under the ids that they have now. One that differs shows that the ids began again."""
        known = list(takewhile(lambda message: message.packet_id in self._saved_by_id, run))
        same = all(message.resent and self._saved_by_id[message.packet_id] == checksum(message) for message in known)
        return len(known) if same else 0

    def _count_saved(self, held: list[Incoming], resent: list[Incoming], *, renumbered: bool) -> int:
        """Resends begin with the last few messages that were saved, if with any. The longest such overlap is taken."""
        by_id = self._count_by_id(held)
        if not renumbered or (by_id and not self._reuses_ids):
            return by_id
        return _overlap([content for _, content in self._saved], [checksum(message) for message in resent])


def _overlap(first: Sequence[object], second: Sequence[object]) -> int:
    """The length of the longest end of one list that is also the start of another."""
    lengths = range(min(len(first), len(second)), 0, -1)
    return next((length for length in lengths if first[-length:] == second[:length]), 0)
