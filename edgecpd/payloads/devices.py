"""What each ecosystem publishes that is not a measurement, read from the tables in ecosystems/.

docs/devices.md describes the tables' keys and patterns.
"""

import functools
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

import msgspec

from edgecpd.config.table import Table

# The first to recognise a topic decides, so those that embed other systems' names come first, and loose shapes last.
ECOSYSTEMS = (
    "home_assistant",
    "edgecpd",
    "zigbee2mqtt",
    "rtl_433",
    "things_stack",
    "chirpstack",
    "victron",
    "openenergymonitor",
    "sparkplug",
    "shelly",
    "tasmota",
    "esphome",
    "generic",
)
# Where a payload's time is looked for, unless a table or the configuration names the field.
TIME_FIELDS = (
    *("time", "Time", "timestamp", "Timestamp", "timeStamp", "@timestamp", "ts", "t", "tst", "datetime", "dateTime"),
    *("date", "epoch", "measured_at", "created_at", "received_at", "last_seen", "params.ts"),
)
# In `attic/uptime/state` and in {"uptime": {"value": 5}}, it is the word before these that says what the number is.
_FILLER_WORDS = ("", "value", "val", "state")


class Condition(Table, frozen=True, kw_only=True):
    """Leaves a field out only when its value, or the company that it keeps, gives it away."""

    fields: tuple[str, ...]
    reason: str
    above: float = math.inf
    beside: tuple[str, ...] = ()

    def holds(self, value: float, values: Mapping[str, float]) -> bool:
        """Whether a field with this value, in a record with these values, is to be left out."""
        return value > self.above or (bool(self.beside) and all(path in values for path in self.beside))


class Fields(Table, frozen=True):
    """Fields that are not measurements: patterns by reason, and conditions."""

    leave_out: dict[str, tuple[str, ...]] = {}  # noqa: RUF012 (msgspec copies it)
    conditions: tuple[Condition, ...] = ()


class Topics(Fields, frozen=True, kw_only=True):
    """What is known of the topics that match a regular expression."""

    match: str
    ignore: str | None = None
    only: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    time: tuple[str, ...] = TIME_FIELDS
    identity: tuple[str, ...] | None = None
    quoted_numbers: bool = True


class Ecosystem(Fields, frozen=True, kw_only=True):
    """One table. Its own `leave_out` and `conditions` apply to all of its topics."""

    name: str
    topics: tuple[Topics, ...]

    def says(self, reason: str) -> str:
        """A reason, with whose it is."""
        return reason if self.name == "generic" else f"{self.name}: {reason}"


@functools.cache
def _ecosystem(name: str) -> Ecosystem:
    text = (Path(__file__).parent / "ecosystems" / f"{name}.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Ecosystem)


@functools.cache
def _all_topics() -> list[tuple[re.Pattern[str], Ecosystem, Topics]]:
    ecosystems = map(_ecosystem, ECOSYSTEMS)
    return [(re.compile(t.match, re.DOTALL), ecosystem, t) for ecosystem in ecosystems for t in ecosystem.topics]


def recognise(topic: str) -> tuple[Ecosystem, Topics]:
    """The first entry that matches the topic. The last generic entry matches any."""
    return next((ecosystem, topics) for pattern, ecosystem, topics in _all_topics() if pattern.fullmatch(topic))


def judge(ecosystem: Ecosystem, topics: Topics, topic: str, path: str) -> tuple[str | None, tuple[Condition, ...]]:
    """Why a field is not a measurement, or None; and the conditions under which it is not one after all."""
    subject = _subject(topic, path)
    if topics.only and not _matches(topics.only, subject):
        return ecosystem.says("not one of the device's measurements"), ()
    if _matches(topics.keep, subject):
        return None, ()
    sources = (topics, ecosystem) if ecosystem.name == "generic" else (topics, ecosystem, _ecosystem("generic"))
    for source in sources:
        for reason, patterns in source.leave_out.items():
            if _matches(patterns, subject):
                return reason, ()
    return None, tuple(c for source in sources for c in source.conditions if _matches(c.fields, subject))


def why_not_measurement(name: str) -> str | None:
    """What a column or field of this name is, if the name alone shows that it is not a measurement."""
    generic = _ecosystem("generic")
    return judge(generic, generic.topics[-1], "", name)[0]


def _subject(topic: str, path: str) -> str:
    """What patterns are matched against: the path in snake case, then a newline and the word that names the field."""
    segments = [_snake_case(segment) for segment in re.split(r"[./:]", path)]
    words = [word for word in segments if not word.isdigit() and word not in _FILLER_WORDS]
    words = words or [word for word in map(_snake_case, topic.split("/")) if word not in _FILLER_WORDS]
    return f"{'.'.join(segments)}\n{words[-1] if words else ''}"


def _snake_case(name: str) -> str:
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).strip("_").lower()


def _matches(patterns: tuple[str, ...], subject: str) -> bool:
    return bool(patterns) and _compile(patterns).fullmatch(subject) is not None


@functools.cache
def _compile(patterns: tuple[str, ...]) -> re.Pattern[str]:
    paths = "|".join(_translate(pattern) for pattern in patterns if "." in pattern) or "(?!)"
    words = "|".join(_translate(pattern) for pattern in patterns if "." not in pattern) or "(?!)"
    return re.compile(f"(?:{paths})\n.*|.*\n(?:{words})")


def _translate(pattern: str) -> str:
    """`*` is any text and `#` any number or none. `*_id`, `id_*` and `*.id` also match `id` itself."""
    start = f"(?:.*[{pattern[1]}])?" if pattern.startswith(("*_", "*.")) else ""
    end = "(?:_.*)?" if pattern.endswith("_*") else ""
    middle = re.escape(pattern[2 if start else 0 :].removesuffix("_*"))
    return start + middle.replace(r"\*", ".*").replace(r"\#", r"(?:_?\d+)?") + end
