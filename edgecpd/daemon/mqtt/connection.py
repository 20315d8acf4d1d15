"""One connection to a broker, from opening to closing. It is never reopened, so no acknowledgement can go stale."""

import enum
import select
import ssl
import struct
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edgecpd.config.daemon import BrokerConfig
from edgecpd.daemon.mqtt.client import READ_BYTES, SEND_WINDOW, Client, Session
from edgecpd.daemon.mqtt.framing import Incoming, Splitter
from edgecpd.daemon.mqtt.login import Login
from edgecpd.wire import Message

PING_INTERVAL = 2.0  # seconds; the answers show that a quiet sensor is not a dead link
_VERSION_PATIENCE = 3.0  # seconds to wait for an answer in MQTT 5 before trying 3.1.1
_LOGIN = "username and password_file (or EDGECPD_USERNAME and EDGECPD_PASSWORD), and client_id"
_CLOSED = "it closed the connection"
_UNSPECIFIED, _UNSUPPORTED_VERSION, _TAKEN_OVER = 0x80, 0x84, 0x8E  # MQTT's reason codes
_BUSY = (0x88, 0x89, 0x97, 0x9F)  # unavailable, busy, over quota, connecting too often


class Cause(enum.Enum):
    """Why a connection ended."""

    UNREACHABLE = enum.auto()  # it cannot be opened, or the broker is too busy
    SILENT = enum.auto()  # it is open, and nothing comes
    HUNG_UP = enum.auto()  # the other end closed it
    REFUSED = enum.auto()  # only a change of settings will help
    TAKEN_OVER = enum.auto()


class Ending(NamedTuple):
    """Why a connection ended, as a cause and in words."""

    cause: Cause
    detail: str


class Connection:
    """Starts connecting at once, and does all else inside `poll`, on the caller's thread.

    Attributes:
        resumed: Whether the broker still had our session; None until it has accepted us.
        ending: Why it ended, once it has.
        heard: The monotonic time at which bytes last arrived.
        replies: The broker's answer to each request, by packet id, for the caller to pop.
    """

    def __init__(self, broker: BrokerConfig, login: Login, session: Session, *, version5: bool) -> None:
        self.version5 = version5
        self.resumed: bool | None = None
        self.ending: Ending | None = None
        self.heard = self._pinged = self._listening_since = time.monotonic()
        self.replies: dict[int, list[ReasonCode]] = {}
        self._broker = broker
        self._unacknowledged: list[int] = []
        self._unanswered: set[int] = set()
        self._splitter = Splitter(session.payload_limit, has_properties=version5)
        self._client = client = Client(broker, login, session, self._splitter.control, version5=version5)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_publish = self._on_subscribe, self._on_publish
        self._opener = threading.Thread(target=self._open, daemon=True)  # looking up a name can hang
        self._opener.start()

    @property
    def unacknowledged(self) -> int:
        """How many QoS 1 messages `poll` has returned since the last `acknowledge`."""
        return len(self._unacknowledged)

    @property
    def congested(self) -> bool:
        """Whether what was sent earlier is still waiting to leave."""
        return self._client.want_write() or len(self._unanswered) >= SEND_WINDOW

    def poll(self, timeout: float, *, read: bool = True) -> list[Incoming]:
        """Send what is waiting, and wait up to `timeout` for messages. Without `read`, only keep the link alive."""
        if self._opener.is_alive():
            self._opener.join(timeout)
            return []
        if self.resumed is not None and time.monotonic() - self._pinged >= min(
            PING_INTERVAL, self._broker.keepalive / 2
        ):
            self._pinged = time.monotonic()
            self._client.send_packets(bytes((paho.PINGREQ, 0)))
        sock: Any = self._client.socket()
        if self.ending or sock is None:
            self._end(Cause.HUNG_UP, _CLOSED)
            return []
        decrypted = read and hasattr(sock, "pending") and sock.pending()
        to_write = [sock] if self._client.want_write() else []
        readable, writable, _ = select.select([sock] if read else [], to_write, [], 0 if decrypted else timeout)
        messages = self._read() if readable or decrypted else []
        if writable:
            self._client.loop_write()
        if not read:
            self._listening_since = time.monotonic()
        else:
            self._check_silence()
        return messages

    def acknowledge(self) -> None:
        """Acknowledge, in order, every message that `poll` has returned."""
        if self._unacknowledged:
            packets = (struct.pack("!BBH", paho.PUBACK, 2, packet_id) for packet_id in self._unacknowledged)
            self._client.send_packets(b"".join(packets))
            self._unacknowledged.clear()

    def publish(self, message: Message, *, want_reply: bool = False) -> int:
        """Send a message, and return its packet id. With `want_reply`, the answer will appear in `replies`."""
        packet_id = self._client.publish(*message).mid
        if want_reply:
            self._unanswered.add(packet_id)
        return packet_id

    def subscribe(self, filters: Sequence[str], *, leaving: Sequence[str]) -> int | None:
        """Swap subscriptions, and return the packet id of the request, or None if the connection has gone."""
        if leaving:
            self._client.unsubscribe(list(leaving))
        if self.version5:  # our own status coming back would need a commit to be acknowledged
            return self._client.subscribe([(topic, SubscribeOptions(qos=1, noLocal=True)) for topic in filters])[1]
        return self._client.subscribe([(topic, 1) for topic in filters])[1]

    def close(self, *, politely: bool) -> None:
        """Hang up. The broker publishes the last will, unless this is done politely."""
        if self._opener.is_alive():
            return
        if politely:
            self._client.disconnect()
        if sock := self._client.socket():
            sock.close()
        client = self._client  # its callbacks refer back to us, which would keep the buffers until a full collection
        client.on_connect = client.on_disconnect = client.on_subscribe = client.on_publish = None

    def _open(self) -> None:
        try:
            self._client.open()
        except (OSError, ValueError) as error:
            self._fail(error, Cause.UNREACHABLE)
        self._listening_since = time.monotonic()

    def _read(self) -> list[Incoming]:
        messages: list[Incoming] = []
        taken = 0
        try:
            while taken < READ_BYTES:
                if not (data := self._client.receive()):
                    raise ConnectionError(_CLOSED)
                taken += len(data)
                self.heard = time.monotonic()
                messages += self._splitter.feed(data)
                self._hand_over()
        except BlockingIOError:
            pass
        except (OSError, ValueError) as error:
            self._fail(error, Cause.HUNG_UP)
        self._unacknowledged += [message.packet_id for message in messages if message.packet_id]
        return messages

    def _check_silence(self) -> None:
        patience: float = self._broker.keepalive
        if self.resumed is None and self.version5 and self._broker.protocol == "auto":
            patience = min(patience, _VERSION_PATIENCE)
        if time.monotonic() - max(self.heard, self._listening_since) > patience:
            self._end(Cause.SILENT, f"no answer for {patience:g} s")

    def _hand_over(self) -> None:
        while self._splitter.control and self._client.socket():
            self._client.loop_read()

    def _fail(self, error: OSError | ValueError, cause: Cause) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            self._end(Cause.REFUSED, f"its certificate is not trusted ({error.verify_message}); check ca_file and url")
        elif isinstance(error, ssl.SSLError) and error.errno == ssl.SSL_ERROR_SSL and self.resumed is None:
            self._end(Cause.REFUSED, f"TLS failed ({error.reason}); check the url, cert_file and key_file")
        else:
            self._end(cause, getattr(error, "strerror", None) or str(error))

    def _end(self, cause: Cause, detail: str) -> None:
        self.ending = self.ending or Ending(cause, detail)

    def _on_connect(self, _client: Any, _data: Any, flags: paho.ConnectFlags, reason: ReasonCode, _more: Any) -> None:
        if not reason.is_failure:
            self.resumed = flags.session_present
        elif reason.value == _UNSUPPORTED_VERSION:
            self._end(Cause.HUNG_UP, "it does not speak this version of MQTT")
        elif reason.value in _BUSY:
            self._end(Cause.UNREACHABLE, str(reason))
        else:
            self._end(Cause.REFUSED, f"it refused the login ({reason}); check {_LOGIN}")

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        cause = Cause.TAKEN_OVER if reason.value == _TAKEN_OVER else Cause.HUNG_UP
        self._end(cause, f"{_CLOSED} ({reason})" if reason.value > _UNSPECIFIED else _CLOSED)

    def _on_subscribe(self, _client: Any, _data: Any, packet_id: int, reasons: list[ReasonCode], _more: Any) -> None:
        self.replies[packet_id] = reasons

    def _on_publish(self, _client: Any, _data: Any, packet_id: int, reason: ReasonCode, _more: Any) -> None:
        if packet_id in self._unanswered:
            self._unanswered.remove(packet_id)
            self.replies[packet_id] = [reason]
