"""A subscription for the commands that only look on. It leaves the daemon's session alone."""

import contextlib
import secrets
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from edgecpd.config.daemon import BrokerConfig
from edgecpd.daemon.mqtt.client import Session
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.link import Link

_WAIT = 0.1  # seconds


@contextlib.contextmanager
def listen(broker: BrokerConfig, topics: Sequence[str]) -> Iterator[Link]:
    """A Link with a client id of its own. Its first polls raise BrokerError if the broker is not there."""
    link = Link(replace(broker, topics=tuple(topics)), Session(f"edgecpd{secrets.token_hex(8)}"), patient=False)
    with contextlib.closing(link):
        yield link


def receive(link: Link, timeout: float = _WAIT) -> list[Incoming]:
    """Wait a moment for wanted messages, and acknowledge them at once."""
    messages = link.poll(timeout)
    if link.connection:
        link.connection.acknowledge()
    return [message for message in messages if link.wanted(message.topic)]
