"""A subscription for the commands that only look on. It leaves the daemon's session alone."""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import replace

from edgecpd.config.daemon import BrokerConfig
from edgecpd.daemon.mqtt.client import Session
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.link import Link

_WAIT = 0.1  # seconds


@contextlib.contextmanager
def listen(broker: BrokerConfig, topics: Sequence[str], extra: Sequence[str] = ()) -> Iterator[Link]:
    """A Link with a client id of its own. Its first polls raise BrokerError if the broker is not there."""
    session = Session(f"edgecpd{secrets.token_hex(8)}")
    link = Link(replace(broker, topics=tuple(topics)), session, extra_filters=extra, patient=False)
    with contextlib.closing(link):
        yield link


def receive(link: Link, timeout: float = _WAIT, also: Callable[[str], bool] = lambda _: False) -> list[Incoming]:
    """Wait a moment for messages whose topics are wanted, or pass `also`, and acknowledge them at once."""
    messages = link.poll(timeout)
    if link.connection:
        link.connection.acknowledge()
    return [message for message in messages if link.wanted(message.topic) or also(message.topic)]
