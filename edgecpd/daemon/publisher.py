"""Sends the outbox, forecasts and status over one connection."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

from edgecpd.config import Config
from edgecpd.daemon.mqtt.connection import Connection
from edgecpd.daemon.state import State
from edgecpd.wire import Message

log = logging.getLogger(__name__)

_FORECAST_CHECK = 0.2  # seconds between two looks through all the streams
_STREAMS_BYTES_PER_SECOND = 1000  # a long list of streams is published less often than the status


class Publisher:
    """A new one starts from the top of the outbox, which is how alerts are sent again after an outage.

    Args:
        health: Gives the fields of the status message.
    """

    def __init__(
        self, config: Config, state: State, connection: Connection, health: Callable[[], dict[str, Any]]
    ) -> None:
        self.connection = connection
        self.problem: str | None = None
        self._config, self._state, self._health = config, state, health
        self._sent_row = 0
        self._in_flight: dict[int, tuple[int | None, str]] = {}  # by packet id: the outbox's row, and the topic
        self._status_due = self._streams_due = self._forecasts_due = -math.inf
        state.wire.reconnected()

    @property
    def idle(self) -> bool:
        """Whether the broker has answered everything that was sent."""
        return not self._in_flight

    def collect_replies(self) -> None:
        """Take out of the outbox what the broker has accepted. What it refused waits for the next connection."""
        for packet_id in self._in_flight.keys() & self.connection.replies.keys():
            (row, topic), (reply,) = self._in_flight.pop(packet_id), self.connection.replies.pop(packet_id)
            if reply.is_failure:
                self.problem = f"the broker refused our message on {topic} ({reply}); check its access rules"
                log.error("%s", self.problem)
            elif row is not None:
                self._state.outbox.remove(row)

    def send_outbox(self) -> None:
        """Send saved alerts, as fast as the broker answers."""
        outbox = self._state.outbox
        while outbox.waiting and not self.connection.congested and (found := outbox.after(self._sent_row)):
            self._sent_row, message = found
            self._send(message._replace(qos=1), self._sent_row)

    def send_due(self) -> None:
        """Send the status and forecasts that are due. They wait while the link is congested, and are never queued."""
        if self.connection.congested:
            return
        now, state = time.monotonic(), self._state
        if now >= self._status_due:
            self.send_status("online", with_streams=now >= self._streams_due)
        if now >= self._forecasts_due and not state.recovering:
            self._forecasts_due = now + _FORECAST_CHECK
            for forecast in state.monitor.forecasts():
                for message in state.wire.forecast(forecast):
                    self._send(message)

    def send_status(self, state: str, *, with_streams: bool) -> None:
        """Send the status now."""
        now, health, wire = time.monotonic(), self._health(), self._state.wire
        if with_streams:
            streams = wire.streams(health["time"], self._state.monitor.describe())
            self._send(streams)
            self._streams_due = now + len(streams.payload) / _STREAMS_BYTES_PER_SECOND
        self._send(wire.status(state, **health))
        self._status_due = now + self._config.output.status_interval

    def _send(self, message: Message, row: int | None = None) -> None:
        try:
            packet_id = self.connection.publish(message, want_reply=message.qos > 0)
        except ValueError as error:  # left in the outbox, it would be tried for ever
            log.error("cannot publish on %s: %s", message.topic, error)
            if row is not None:
                self._state.outbox.remove(row)
        else:
            if message.qos:
                self._in_flight[packet_id] = row, message.topic
