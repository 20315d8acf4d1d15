"""Recognises a message that was saved, but whose acknowledgement never reached the broker."""

import sqlite3
import struct
from array import array
from collections import deque

from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.resends import LAST_ID, MOST_HELD, AlreadySaved, Resends, checksum

_PACKET_IDS = 1 << 16
_SERIALS = 1 << 32  # receipts are numbered modulo this in memory
# A receipt must lapse before the broker's ids come round to it again, and no sooner than it has to: while a backlog
# drains, mosquitto 2.0.11 overruns the window, and can be tens of thousands behind in reading acknowledgements.
RECENT = 60_000
_SURE_RESTARTS = 2  # early returns to the id 1 that show a habit; one can be a broker going back to its last save
_PAIR = struct.Struct("<HI")  # packet id, and checksum of topic and payload


class Receipts:
    """The packet id and checksum of each recent QoS 1 message, wanted or not, saved in one transaction with it."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._checksums = array("I", [0]) * _PACKET_IDS
        self._serials = array("I", [-RECENT % _SERIALS]) * _PACKET_IDS
        self._count = self._restarts = 0
        self._latest: deque[tuple[int, int]] = deque(maxlen=MOST_HELD)  # in the order of arrival
        self._unsaved = bytearray()
        query = "SELECT stop, pairs FROM receipts WHERE typeof(pairs) = 'blob' AND length(pairs) % ? = 0 ORDER BY stop"
        for stop, pairs in database.execute(query, (_PAIR.size,)):
            self._count = stop - len(pairs) // _PAIR.size
            for pair in _PAIR.iter_unpack(pairs):
                self._note(*pair)

    def admit(self, message: Incoming) -> bool:
        """Whether a QoS 1 message is new, in which case it gets a receipt.

        The resent flag alone would not do: it is also set on messages that were sent but never saved.
        """
        packet_id, content = message.packet_id, checksum(message)
        known = self._checksums[packet_id] == content and (self._count - self._serials[packet_id]) % _SERIALS < RECENT
        if isinstance(message, AlreadySaved) or (message.resent and known):
            return False
        self._note(packet_id, content)
        self._unsaved += _PAIR.pack(packet_id, content)
        return True

    def resends(self, *, may_be_late: bool) -> Resends:
        """What puts right the start of a resumed session."""
        return Resends(list(self._latest), reuses_ids=self._restarts >= _SURE_RESTARTS, may_be_late=may_be_late)

    def save(self) -> None:
        """Write the new receipts, in the current transaction."""
        if self._unsaved:
            self._database.execute("INSERT OR REPLACE INTO receipts VALUES (?, ?)", (self._count, self._unsaved))
            self._unsaved = bytearray()

    def trim(self) -> None:
        """Delete lapsed receipts, in the current transaction."""
        self._database.execute("DELETE FROM receipts WHERE stop <= ?", (self._count - RECENT,))

    def forget(self) -> None:
        """Let every receipt lapse, in the current transaction: a new session uses the same ids for other messages."""
        self._count += RECENT
        self._restarts = 0
        self._latest.clear()
        self._unsaved = bytearray()
        self._database.execute("DELETE FROM receipts")

    def _note(self, packet_id: int, content: int) -> None:
        self._count += 1
        if packet_id == 1 and self._latest and self._latest[-1][0] != LAST_ID:
            self._restarts += 1
        self._latest.append((packet_id, content))
        self._checksums[packet_id], self._serials[packet_id] = content, self._count % _SERIALS
