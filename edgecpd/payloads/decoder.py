"""Turns a message into the readings that are watched."""

import math
from collections.abc import Callable

from edgecpd.config.schema import Config
from edgecpd.config.zones import parse_zone
from edgecpd.payloads import sparkplug
from edgecpd.payloads.devices import Condition
from edgecpd.payloads.documents import parse_json, parse_msgpack, read_document
from edgecpd.payloads.line_protocol import read_lines
from edgecpd.payloads.names import MAX_NAME_CHARACTERS, MAX_NAME_LEVELS, NAME_TOO_LONG, printable
from edgecpd.payloads.records import TOO_MANY_FIELDS, JunkError, Reading, Record
from edgecpd.payloads.scalars import read_plain, read_scalar
from edgecpd.payloads.selection import Route
from edgecpd.payloads.senml import is_senml, read_senml
from edgecpd.payloads.times import parse_time

_PADDING = b" \t\r\n\v\f\0"  # C programs often send a string's terminator
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_FIRST_MSGPACK_BYTE = 0x80  # maps, arrays, floats and sized integers all begin at or above it; ASCII does not


def cache_entries(config: Config) -> int:
    """How many verdicts on topics and fields are kept. Most of what a broker carries is left out, so it is generous."""
    return 2048 + 8 * config.limits.streams


class Decoder:
    """Reads any supported format, and selects and names its fields.

    Args:
        config: Its rules, groups, limits and time zone apply.
        leave_out: Told the name of each topic or field that is not watched, and why.
    """

    def __init__(self, config: Config, leave_out: Callable[[str, str], None] = lambda name, reason: None) -> None:
        self.aliases = sparkplug.Aliases(cache_entries(config))
        self._config = config
        self._limits = config.limits
        self._zone = None if config.timezone is None else parse_zone(config.timezone)
        self._leave_out = leave_out
        self._routes: dict[str, Route] = {}
        self._cached = 0
        self._max_cached = cache_entries(config)

    def decode(self, topic: str, payload: bytes, arrival: float | None = None) -> list[Reading]:
        """The watched readings, oldest first. Raises JunkError, and nothing else, for a payload that it cannot use."""
        if self._cached > self._max_cached:
            self._routes.clear()
            self._cached = 0
        route = self._routes.get(topic) or self._route(topic)
        if route.ignored:
            return []
        if route.bare is not None and (value := read_plain(payload)) is not None:  # the commonest message by far
            return [Reading(route.bare, topic, "", value, arrival, False)]
        records = self._records(route, topic, payload)
        count = len(records[0].values) if len(records) == 1 else sum(len(record.values) for record in records)
        if count > self._limits.fields:
            raise JunkError(TOO_MANY_FIELDS)
        if not count:
            self._leave_out(printable(topic), "holds no number")
        readings: list[Reading] = []
        for record in records:
            self._select(route, record, arrival, readings)
        if len(records) > 1:
            readings.sort(key=lambda reading: math.inf if reading.time is None else reading.time)
        return readings

    def why_left_out(self, name: str, topic: str, path: str) -> str | None:
        """Why a stream that once came from this topic and field is not watched now, or None."""
        route = Route(self._config, topic)
        return route.ignored or route.judge(name, path)[0]

    def _route(self, topic: str) -> Route:
        if len(topic) > MAX_NAME_CHARACTERS:
            raise JunkError(NAME_TOO_LONG)
        if topic.encode(errors="replace").decode() != topic:  # from a damaged capture; it could not be saved
            raise JunkError("its topic is not Unicode")
        route = self._routes[topic] = Route(self._config, sparkplug.data_topic(topic))
        self._cached += 1
        if route.ignored:
            self._leave_out(printable(topic), route.ignored)
        return route

    def _records(self, route: Route, topic: str, payload: bytes) -> list[Record]:
        """Recognise the format, and read it."""
        if len(payload) > self._limits.payload_bytes:
            raise JunkError("larger than limits.payload_bytes")
        text = payload.removeprefix(_BYTE_ORDER_MARK).strip(_PADDING)
        if route.format == "msgpack":
            document = parse_msgpack(payload, self._limits)
        elif topic.startswith(sparkplug.NAMESPACE):
            return sparkplug.read_sparkplug(topic, payload, self.aliases, self._limits.fields)
        elif not text:
            raise JunkError("empty")
        elif text[0] in b"{[":
            document = parse_json(text)
        elif text[0] >= _FIRST_MSGPACK_BYTE and len(payload) > 1 and not _is_line_protocol(text):
            document = parse_msgpack(payload, self._limits)
        else:
            return _read_text(text, route, self._limits.fields)
        return read_senml(document) if is_senml(document) else read_document(document, route, self._limits)

    def _select(self, route: Route, record: Record, arrival: float | None, readings: list[Reading]) -> None:
        time = None if record.time is None else parse_time(record.time, self._zone, arrival)
        stamped = time is not None
        if not stamped and arrival is not None:
            time = arrival + record.offset
        for path, value in record.values.items():
            key = f"{record.identity}/{path}" if record.identity else path
            verdict = route.fields[key] if key in route.fields else self._judge(route, key, path)
            if verdict is None:
                continue
            name, conditions = verdict
            for condition in conditions:
                if condition.holds(value, record.values):
                    self._leave_out(name, condition.reason)
                    break
            else:
                readings.append(Reading(name, route.topic, path, value, time, stamped))

    def _judge(self, route: Route, key: str, path: str) -> tuple[str, tuple[Condition, ...]] | None:
        name = printable(f"{route.topic}/{key}" if key else route.topic)
        if len(name) > MAX_NAME_CHARACTERS or name.count("/") >= MAX_NAME_LEVELS:
            self._leave_out(name[:MAX_NAME_CHARACTERS], "its name is too long")
            return None
        reason, conditions = route.judge(name, path)
        if reason:
            self._leave_out(name, reason)
        verdict = route.fields[key] = None if reason else (name, conditions)
        if verdict == (route.topic, ()) and route.format == "auto":
            route.bare = name
        self._cached += 1
        return verdict


def _read_text(payload: bytes, route: Route, max_fields: int) -> list[Record]:
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        raise JunkError("binary data in no known format") from None
    if "=" in text:
        return read_lines(text, route.identity, max_fields)
    value = read_scalar(text)
    return [Record({} if value is None else {"": value})]


def _is_line_protocol(payload: bytes) -> bool:
    """It is the only text of use that may begin with a letter outside ASCII."""
    return b"=" in payload and b" " in payload and "\ufffd" not in payload.decode(errors="replace")
