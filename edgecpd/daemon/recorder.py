"""Captures what a daemon would be given, as JSON Lines that `edgecpd replay` reads."""

import json
import math
from collections.abc import Callable
from typing import Any, BinaryIO

from edgecpd.config import Config
from edgecpd.daemon.clock import InputClock
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.listen import listen, receive

FORMAT = 1


def record(config: Config, out: BinaryIO, should_stop: Callable[[], bool], limit: int | None = None) -> int:
    """Write messages until asked to stop, or until there are `limit`. Returns how many were written."""
    clock, heard, count = InputClock(), -math.inf, 0
    own_topics = f"{config.output.prefix}/"
    with listen(config.broker, config.broker.topics) as link:
        while not should_stop() and count != limit:
            messages = [message for message in receive(link) if not message.topic.startswith(own_topics)]
            if link.connection and link.connection.heard > heard:
                heard = link.connection.heard
                if gap := clock.advance(heard):
                    out.write(_line(skip=gap))
                for message in messages[: None if limit is None else limit - count]:
                    out.write(_message_line(message, clock.stamp()))
                    count += 1
                out.flush()
    out.write(_line(tick=clock.now))
    out.flush()
    return count


def _message_line(message: Incoming, now: float) -> bytes:
    try:
        payload = {"payload": message.payload.decode()}
    except UnicodeDecodeError:
        payload = {"payload_hex": message.payload.hex()}
    return _line(time=now, topic=message.topic, qos=1 if message.packet_id else 0, retain=message.stored, **payload)


def _line(**fields: Any) -> bytes:
    return json.dumps({"v": FORMAT, **fields}, separators=(",", ":")).encode() + b"\n"
