"""Recognises a resent message that was already saved, but whose acknowledgement never reached the broker."""

import json
import sqlite3
import struct
from array import array
from collections import deque

from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.resends import LAST_ID, MAX_BUFFERED, AlreadySaved, ResendBuffer, Wait, checksum
from edgecpd.daemon.store.database import get_json_setting, put_setting

_PACKET_IDS = 1 << 16  # MQTT's packet ids are less than this.
_SERIALS = 1 << 32  # In memory, the serial numbers of receipts are kept modulo this.
# A receipt lapses after this many later ones. It must lapse before the broker's packet ids come round to it again, but
# no sooner than it has to: while a backlog drains, mosquitto 2.0.11 overruns its window, and can be tens of thousands
# of messages behind in reading acknowledgements.
RECENT = 60_000
# A broker is taken to reuse packet ids once it has gone back early to the id 1 this many times. A single time can be a
# broker that restarted from its last save.
_SURE_RESTARTS = 2
_REUSE_SETTING = "reuses ids mid-connection"  # This setting keeps that fact about the broker through a restart.
_PAIR = struct.Struct("<HI")  # A stored receipt is a packet id and a checksum of the topic and payload.


class Receipts:
    """The packet id and checksum of each recent QoS 1 message, whether or not the message was input.

    A receipt is saved in the same transaction as its message.

    Attributes:
        reuses_ids_mid_connection: Whether the broker has gone back early to the packet id 1 during a connection.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.reuses_ids_mid_connection = self._saved_reuse = get_json_setting(database, _REUSE_SETTING, bool)
        self._mid_connection = False  # This is true once a message on the current connection has a receipt.
        # These two arrays give the checksum and the serial number of the latest receipt for each packet id.
        self._checksums = array("I", [0]) * _PACKET_IDS
        self._serials = array("I", [-RECENT % _SERIALS]) * _PACKET_IDS
        self._count = 0  # This is the serial number of the latest receipt.
        self._restarts = 0  # The broker has gone back early to the packet id 1 this many times.
        self._latest: deque[tuple[int, int]] = deque(maxlen=MAX_BUFFERED)  # These receipts are in the order of arrival.
        self._unsaved = bytearray()
        query = "SELECT stop, pairs FROM receipts WHERE typeof(pairs) = 'blob' AND length(pairs) % ? = 0 ORDER BY stop"
        for stop, pairs in database.execute(query, (_PAIR.size,)):
            self._count = stop - len(pairs) // _PAIR.size
            for pair in _PAIR.iter_unpack(pairs):
                self._note(*pair)

    def admit(self, message: Incoming) -> bool:
        """Whether a QoS 1 message is new, in which case it gets a receipt.

        MQTT's flag for a resent message is not enough, because it is also set on messages that were sent but never
        saved.
        """
        packet_id = message.packet_id
        content = checksum(message)
        age = (self._count - self._serials[packet_id]) % _SERIALS
        known = self._checksums[packet_id] == content and age < RECENT
        if isinstance(message, AlreadySaved) or (message.resent and known):
            return False
        self._note(packet_id, content)
        self._mid_connection = True
        self._unsaved += _PAIR.pack(packet_id, content)
        return True

    def resend_buffer(self, *, may_be_late: bool) -> ResendBuffer:
        """Begin a connection that resumes the session, and return a buffer that puts its first messages in order.

        `may_be_late` says whether the broker could be one that resends late. None that speaks MQTT 5 is known to.
        """
        self._mid_connection = False
        wait = Wait.NEVER
        if may_be_late:
            wait = Wait.ALWAYS if self.reuses_ids_mid_connection else Wait.ON_GAP
        reuses_ids = self.reuses_ids_mid_connection or self._restarts >= _SURE_RESTARTS
        return ResendBuffer(list(self._latest), reuses_ids=reuses_ids, wait=wait)

    def save(self) -> None:
        """Write the new receipts and what they showed about the broker, in the current transaction."""
        if self.reuses_ids_mid_connection != self._saved_reuse:
            put_setting(self._database, _REUSE_SETTING, json.dumps(self.reuses_ids_mid_connection))
            self._saved_reuse = self.reuses_ids_mid_connection
        if self._unsaved:
            self._database.execute("INSERT OR REPLACE INTO receipts VALUES (?, ?)", (self._count, self._unsaved))
            self._unsaved = bytearray()

    def trim(self) -> None:
        """Delete lapsed receipts, in the current transaction."""
        self._database.execute("DELETE FROM receipts WHERE stop <= ?", (self._count - RECENT,))

    def forget(self) -> None:
        """Let every receipt lapse, in the current transaction, since a new session reuses the packet ids."""
        self._count += RECENT
        self._restarts = 0
        self.reuses_ids_mid_connection = self._mid_connection = False
        self._latest.clear()
        self._unsaved = bytearray()
        self.save()
        self._database.execute("DELETE FROM receipts")

    def _note(self, packet_id: int, content: int) -> None:
        self._count += 1
        if packet_id == 1 and self._latest and self._latest[-1][0] != LAST_ID:
            self._restarts += 1
            if self._mid_connection:
                self.reuses_ids_mid_connection = True
        self._latest.append((packet_id, content))
        self._checksums[packet_id] = content
        self._serials[packet_id] = self._count % _SERIALS
