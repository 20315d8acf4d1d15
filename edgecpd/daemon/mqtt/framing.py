"""Splits the bytes from a broker into messages and control packets.

paho would hold each message whole, up to 256 MB, and spend longer on it than a detector does. So PUBLISH packets are
read here, where one that is too large is cut short as it arrives, and paho gets all the others.
"""

from typing import NamedTuple

_PUBLISH, _PINGRESP = 3, 13
_HEADER_ROOM = 1 << 17  # the longest topic, and as much again for properties


class Incoming(NamedTuple):
    """A message from the broker. `packet_id` is 0 at QoS 0, and `stored` marks the copy of a retained message."""

    topic: str
    payload: bytes
    packet_id: int
    resent: bool
    stored: bool


class Splitter:
    """Takes the bytes of one connection. A payload over `payload_limit` is cut to one byte more than the limit.

    Attributes:
        control: The packets other than PUBLISH, for the caller to consume.
        pongs: How many pings have been answered.
    """

    def __init__(self, payload_limit: int, *, has_properties: bool) -> None:
        self.control = bytearray()
        self.pongs = 0
        self._payload_room = payload_limit + 1
        self._packet_room = self._payload_room + _HEADER_ROOM
        self._has_properties = has_properties
        self._partial = bytearray()
        self._wanted = 0  # bytes that `_partial` must reach before it is worth another look
        self._to_discard = 0

    def feed(self, data: bytes) -> list[Incoming]:
        """The messages that these bytes complete. Raises ValueError if they are not MQTT."""
        self._partial += data[self._to_discard :]
        self._to_discard = max(self._to_discard - len(data), 0)
        if len(self._partial) < self._wanted:
            return []
        data, at, messages = bytes(self._partial), 0, []
        self._wanted = 0
        while header := _varint(data, at + 1):
            length, body = header
            stop = body + min(length, self._packet_room)
            if stop > len(data):
                self._wanted = stop - at
                break
            if data[at] >> 4 == _PUBLISH:
                messages.append(self._message(data[at], data[body:stop]))
            elif length > self._packet_room:
                raise ValueError("a control packet is absurdly long")
            else:
                self.control += data[at:stop]
                self.pongs += data[at] >> 4 == _PINGRESP
            at = body + length
        self._to_discard += max(at - len(data), 0)
        del self._partial[:at]
        return messages

    def _message(self, flags: int, body: bytes) -> Incoming:
        try:
            topic_end = at = 2 + (body[0] << 8 | body[1])
            packet_id = 0
            if flags & 0b0110:
                packet_id = body[at] << 8 | body[at + 1]
                at += 2
        except IndexError:
            raise ValueError("a message is shorter than its header") from None
        if self._has_properties:
            length, start = _varint(body, at) or (0, at)
            at = start + length
        topic = body[2:topic_end].decode(errors="replace")
        return Incoming(topic, body[at : at + self._payload_room], packet_id, flags & 0b1000 > 0, flags & 1 > 0)


def _varint(data: bytes, at: int) -> tuple[int, int] | None:
    """MQTT's variable-length integer at `at`, and where it ends; or None if more bytes are needed."""
    if at < len(data) and data[at] < 0x80:
        return data[at], at + 1
    value = 0
    for count, byte in enumerate(data[at : at + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, at + count + 1
    if len(data) >= at + 4:
        raise ValueError("a packet's length is malformed")
    return None
