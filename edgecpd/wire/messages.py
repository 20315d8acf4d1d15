"""Alerts, forecasts and status as the messages that carry them."""

from typing import Any, Literal, NamedTuple

from edgecpd.config.schema import Output
from edgecpd.monitor.results import Alert, StreamForecast, StreamIncident
from edgecpd.wire import home_assistant
from edgecpd.wire.maps import WIRE_VERSION, Encoding, alert_map, encode, forecast_map, incident_map
from edgecpd.wire.topics import daemon_topic, roots, stream_topic


class Message(NamedTuple):
    """The arguments of one MQTT publish."""

    topic: str
    payload: bytes
    qos: int
    retain: bool


class Wire:
    """Makes the messages for each result, in each configured encoding."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._roots = roots(output)
        self._announced: set[str] = set()

    def alert(self, alert: Alert) -> list[Message]:
        """The messages for an alert."""
        payload = alert_map(alert)
        if self._output.home_assistant:
            payload["event_type"] = home_assistant.EVENT_TYPE
        messages = self._announce(alert.stream, alert.names)
        for encoding, root in self._roots.items():
            messages.append(Message(stream_topic(root, "alert", alert.stream), encode(payload, encoding), 1, False))
        if self._output.home_assistant:  # it ignores retained events, so would miss any raised while it was down
            messages.append(Message(self._last_topic(alert.stream), encode(payload, "json"), 1, True))
        return messages

    def incident(self, incident: StreamIncident) -> list[Message]:
        """The messages for an event of an incident."""
        payload = incident_map(incident)
        return [
            Message(stream_topic(root, "incident", incident.stream), encode(payload, encoding), 1, False)
            for encoding, root in self._roots.items()
        ]

    def forecast(self, forecast: StreamForecast) -> list[Message]:
        """The messages for a forecast."""
        payload = forecast_map(forecast)
        return self._announce(forecast.stream, forecast.names) + [
            Message(stream_topic(root, "forecast", forecast.stream), encode(payload, encoding), 0, False)
            for encoding, root in self._roots.items()
        ]

    def status(self, state: str, **extra: Any) -> Message:
        """The message for the daemon's state, "online" or "offline". With no `extra`, the latter is the last will."""
        return self._of_daemon("status", {"state": state, **extra}, qos=1)

    def streams(self, time: float, lists: dict[str, Any]) -> Message:
        """The message with the lists of what is watched and what is left out."""
        return self._of_daemon("streams", {"time": time, **lists}, qos=0)

    def reconnected(self) -> None:
        """Announce each stream to Home Assistant again, ahead of its next message: the broker may have forgotten."""
        self._announced.clear()

    def removed(self, stream: str) -> list[Message]:
        """The messages that delete a stream's entities from Home Assistant."""
        self._announced.discard(stream)
        if not self._output.home_assistant:
            return []
        topics = [*home_assistant.config_topics(self._output, stream).values(), self._last_topic(stream)]
        return [Message(topic, b"", 1, True) for topic in topics]

    def _announce(self, stream: str, names: tuple[str, ...]) -> list[Message]:
        if not self._output.home_assistant or stream in self._announced:
            return []
        self._announced.add(stream)
        entities = home_assistant.discovery(self._output, stream, len(names))
        return [Message(topic, encode(entity, "json"), 1, True) for topic, entity in entities.items()]

    def _of_daemon(self, kind: Literal["status", "streams"], fields: dict[str, Any], qos: int) -> Message:
        # A connection has one last will, so these have one topic each. Home Assistant must be able to read them.
        encoding: Encoding = "json" if self._output.format == "json" or self._output.home_assistant else "msgpack"
        return Message(daemon_topic(self._output, kind), encode({"v": WIRE_VERSION, **fields}, encoding), qos, True)

    def _last_topic(self, stream: str) -> str:
        return stream_topic(self._roots["json"], "last", stream)
