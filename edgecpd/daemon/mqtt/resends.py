"""Restores the order of a resumed session's first messages, on brokers that do not resend as MQTT says they must.

The rule (MQTT-4.4.0-1) is that unacknowledged messages come again first, in order, with their original packet ids.

- RabbitMQ numbers them from 1 again, so a receipt cannot be found by its id.
- NATS sends newer messages first. It resends each message on a timer, half a minute after it last sent it. Its ids do
  not always show that a resend is to come: they go back to 1 whenever everything has been acknowledged, and what it
  sends as a connection ends gets no id until it is resent.

On a broker that keeps the rule and counts its ids upward, this module changes nothing.
"""

import enum
import logging
import math
import zlib
from collections.abc import Sequence
from itertools import pairwise, takewhile

from edgecpd.daemon.mqtt.framing import Incoming

log = logging.getLogger(__name__)

LAST_ID = 65535  # This is the greatest packet id. The id after it is 1.
# At most this many messages are buffered. NATS has up to 1,024 in flight for each of the two consumers behind a filter
# that ends in "#".
MAX_BUFFERED = 2048
MAX_BUFFERED_BYTES = 4 << 20  # The buffer is also released once its payloads reach this size.
LATE_RESENDS = 40.0  # Late resends are awaited for this many seconds of a connection. By default NATS takes 30.
_END_OF_RESENDS = 1.0  # After this many seconds without another resend, no more are expected.


def checksum(message: Incoming) -> int:
    """The checksum of a message's topic and payload, which stands for them in its receipt."""
    return zlib.crc32(message.payload, zlib.crc32(message.topic.encode()))


class AlreadySaved(Incoming):
    """A resent message that is known to have been saved before, although its packet id may match no receipt."""

    __slots__ = ()


class Wait(enum.Enum):
    """When new messages must wait, in case older ones are resent after them."""

    NEVER = enum.auto()  # The broker resends first.
    ON_GAP = enum.auto()  # The broker may resend late, and a gap in its packet ids would show that.
    ALWAYS = enum.auto()  # The broker may resend late, and its packet ids would not show that.


class ResendBuffer:
    """Buffers the first QoS 1 messages of a connection, unacknowledged, until their place in the order is known.

    Args:
        saved: The packet id and checksum of each of the latest messages that were saved, oldest first.
        reuses_ids: Whether the broker has been seen to go back to the id 1 before it had to.
        wait: When to wait for late resends.
    """

    def __init__(self, saved: Sequence[tuple[int, int]], *, reuses_ids: bool, wait: Wait) -> None:
        self._reuses_ids = reuses_ids
        self._wait = wait
        self._last_saved_id = saved[-1][0] if saved else 0
        self._last_id = self._last_saved_id  # This is the id of the latest message that was saved or released.
        self._saved = list(saved[-self._last_saved_id :])  # These are the receipts since the ids were last at 1.
        before_wrapping = [pair for pair in saved if pair[0] > LAST_ID - MAX_BUFFERED]
        self._saved_by_id = dict(before_wrapping + self._saved)
        self._buffer: dict[int, Incoming] = {}  # The keys are packet ids, in the order of arrival.
        self._deadline = math.inf  # No late resend is expected after this monotonic time.
        self._heard = 0.0  # This is the monotonic time of the latest arrival.
        # Once a buffered message has come twice, the broker's timer has run out for every older message too.
        self._has_repeated = False
        self._may_repeat: set[int] = set()  # These are the checksums of what was released while it was being repeated.
        self._finished = False  # Once this is true, nothing more is buffered.

    @property
    def has_buffered(self) -> bool:
        """Whether any message is in the buffer."""
        return bool(self._buffer)

    def take(self, messages: list[Incoming], now: float) -> list[Incoming]:
        """Take new messages, and return those that can be used now, in their right order.

        `now` is a monotonic time. The first call marks the start of the connection.
        """
        if self._finished:
            return [self._mark_repeat(message) for message in messages] if self._may_repeat else messages
        self._deadline = min(self._deadline, now + LATE_RESENDS)
        for message in messages:
            if message.packet_id in self._buffer:
                self._has_repeated = True
            elif message.packet_id:
                self._buffer[message.packet_id] = message
                self._heard = now
        at_qos0 = [message for message in messages if not message.packet_id]
        return self._release(now) + at_qos0 if self._buffer else at_qos0

    def _mark_repeat(self, message: Incoming) -> Incoming:
        """Mark a copy of a released message as saved. A copy that crossed our acknowledgement has a new packet id."""
        return AlreadySaved._make(message) if message.resent and checksum(message) in self._may_repeat else message

    def _release(self, now: float) -> list[Incoming]:
        """Empty the buffer and return its messages in order, or return nothing if it is better to wait for more."""
        buffered = list(self._buffer.values())
        first_id = buffered[0].packet_id
        if self._wait is not Wait.NEVER:
            # Resends come first. Ids wrap round, so they are sorted by their distance before or after the first id.
            buffered.sort(key=lambda each: (not each.resent, (each.packet_id - first_id + LAST_ID // 2) % LAST_ID))
        resent = list(takewhile(lambda message: message.resent, buffered))
        has_gap = self._wait is Wait.ON_GAP and self._has_gap(buffered[: len(resent) + 1])
        may_lack_older = has_gap or self._wait is Wait.ALWAYS
        ids_unreliable = self._reuses_ids or (buffered[0].packet_id == 1 and 0 < self._last_id < LAST_ID)

        if may_lack_older:
            should_wait = now < self._deadline and not self._has_repeated
        else:  # Matching by content needs all the resends, and more may follow until a new message has come.
            should_wait = ids_unreliable and len(resent) == len(buffered) and now - self._heard < _END_OF_RESENDS
        size = sum(len(message.payload) for message in buffered)
        if should_wait and len(buffered) < MAX_BUFFERED and size < MAX_BUFFERED_BYTES:
            return []

        if self._has_repeated:
            self._may_repeat = set(map(checksum, buffered))
        elif has_gap:
            log.info("the broker's packet ids have a gap that no resend has filled; carrying on")
        if ids_unreliable:  # Each message is marked as saved or as new here, so that its id is not looked up later.
            # A broker that always needs the wait goes back to the id 1 often, but its resends keep their ids.
            renumbered = first_id == buffered[0].packet_id == 1 and self._wait is not Wait.ALWAYS
            count = self._count_saved(buffered, resent, renumbered=renumbered)
            unsaved = [message._replace(resent=False) for message in buffered[count:]]
            buffered = [*map(AlreadySaved._make, buffered[:count]), *unsaved]
        self._buffer = {}
        self._last_id = buffered[-1].packet_id
        # Once a new message has been released, nothing older than it can still be awaited.
        self._finished = may_lack_older or len(resent) < len(buffered)
        return buffered

    def _has_gap(self, run: list[Incoming]) -> bool:
        """Whether an older message may be missing from `run`, which is the resends and any first new message."""
        unsaved = run[self._count_by_id(run) :]
        ids = [message.packet_id for message in unsaved]
        if any(later != earlier % LAST_ID + 1 for earlier, later in pairwise(ids)):
            return True
        return bool(ids) and ids[0] not in (1, self._last_id + 1, self._last_saved_id + 1)

    def _count_by_id(self, run: list[Incoming]) -> int:
        """How many messages at the start of `run` were saved under the ids that they have now.

        If any of them differs from its receipt, the ids must have begun again, and the answer is 0.
        """
        known = list(takewhile(lambda message: message.packet_id in self._saved_by_id, run))
        same = all(message.resent and self._saved_by_id[message.packet_id] == checksum(message) for message in known)
        return len(known) if same else 0

    def _count_saved(self, buffered: list[Incoming], resent: list[Incoming], *, renumbered: bool) -> int:
        """How many of the buffered messages were saved before.

        If the broker has renumbered them, they are matched by content. Resends that were saved are the last few saved
        messages, so the longest overlap between the end of the receipts and the start of the resends is taken.
        """
        by_id = self._count_by_id(buffered)
        if not renumbered or (by_id and not self._reuses_ids):
            return by_id
        return _overlap([content for _, content in self._saved], [checksum(message) for message in resent])


def _overlap(first: Sequence[object], second: Sequence[object]) -> int:
    """The length of the longest end of one list that is also the start of another."""
    lengths = range(min(len(first), len(second)), 0, -1)
    return next((length for length in lengths if first[-length:] == second[:length]), 0)
