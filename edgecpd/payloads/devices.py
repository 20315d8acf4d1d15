"""What each ecosystem publishes that is not a measurement, read from the tables in ecosystems/.

docs/devices.md describes the tables' keys and patterns.
"""

import functools
import math
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import msgspec

from edgecpd.config.table import Table
from edgecpd.payloads import words
from edgecpd.payloads.meanings import (
    MEASUREMENT,
    OWN_BATTERY,
    TOTAL,
    Meaning,
    Role,
    is_battery_voltage,
    meaning_of,
)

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
    "zwave_js",
    "shelly",
    "tasmota",
    "esphome",
    "others",
    "generic",
)
# Where a payload's time is looked for, unless a table or the configuration names the field.
TIME_FIELDS = (
    *("time", "Time", "timestamp", "Timestamp", "timeStamp", "@timestamp", "ts", "t", "tst", "datetime", "dateTime"),
    *("date", "epoch", "measured_at", "created_at", "received_at", "last_seen", "params.ts", "_timestamp", "_time"),
)
# In `attic/uptime/state` and in {"uptime": {"value": 5}}, it is the word before these that says what the number is.
_FILLERS = frozenset(("", "value", "values", "val", "state", "reading"))
_ONE_CELL = (1.0, 4.5)  # volts
_TELLING_WORDS = words.QUANTITIES | words.ELECTRICAL | words.BATTERY


class Condition(Table, frozen=True, kw_only=True):
    """Leaves a field out only when its value, or the other fields of its message, show that it is no measurement."""

    fields: tuple[str, ...] = ()
    reason: str
    above: float = math.inf
    beside: tuple[str, ...] = ()

    def holds(self, value: float, values: Mapping[str, float]) -> bool:
        """Whether a field with this value, in a record with these values, is to be left out."""
        return value > self.above or (bool(self.beside) and all(path in values for path in self.beside))


class _OwnCell(Condition, frozen=True, kw_only=True):
    """A voltage is a sensor's own if it is that of one cell, and comes with readings that are not electrical."""

    needs_gauge: bool

    def holds(self, value: float, values: Mapping[str, float]) -> bool:
        if not _ONE_CELL[0] < (value / 1000 if value > 1000 else value) < _ONE_CELL[1]:
            return False
        company = frozenset().union(*map(_words, values))
        sensed = (words.QUANTITIES & company) - {"volt", "volts", "voltage"}
        return bool(sensed and not words.ELECTRICAL & company and (not self.needs_gauge or words.BATTERY & company))


class Verdict(NamedTuple):
    """What a field is, and the conditions under which it is left out all the same."""

    meaning: Meaning
    conditions: tuple[Condition, ...] = ()


def left_out(reason: str) -> Verdict:
    """The verdict on a field that is not watched."""
    return Verdict(Meaning(Role.OTHER, reason))


@functools.lru_cache(maxsize=1024)
def _words(path: str) -> frozenset[str]:
    return frozenset(words.split(path[-40:])) & _TELLING_WORDS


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
    totals: tuple[str, ...] = ()
    time: tuple[str, ...] = TIME_FIELDS
    identity: tuple[str, ...] | None = None
    shared_by: tuple[str, ...] = ()
    quoted_numbers: bool = True
    radio: bool = False


class Ecosystem(Fields, frozen=True, kw_only=True):
    """One table. Its own `leave_out` and `conditions` apply to all of its topics."""

    name: str
    topics: tuple[Topics, ...]
    units: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)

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


def judge(ecosystem: Ecosystem, topics: Topics, topic: str, path: str, unit: str = "") -> Verdict:
    """What a field is, by its ecosystem's table and then by the words of its name."""
    name, within = _name_and_parents(topic, path)
    subject = f"{'.'.join(map(snake_case, re.split(r'[./:]', path)))}\n{snake_case(name)}"
    if topics.only and not _matches(topics.only, subject):
        return left_out(ecosystem.says("not one of the device's measurements"))
    if _matches(topics.keep, subject):
        return Verdict(MEASUREMENT)
    meaning = TOTAL if _matches(topics.totals, subject) else meaning_of(name, unit, within)
    sources = (topics, ecosystem) if ecosystem is _ecosystem("generic") else (topics, ecosystem, _ecosystem("generic"))
    for source in sources:
        for reason, patterns in source.leave_out.items():
            if _matches(patterns, subject) and reason != meaning.reason:
                return left_out(reason)
    conditions = [c for source in sources for c in source.conditions if _matches(c.fields, subject)]
    if path and ((plain := snake_case(name) in ("volt", "volts", "voltage")) or is_battery_voltage(name)):
        conditions.append(_OwnCell(reason=OWN_BATTERY, needs_gauge=plain))
    return Verdict(meaning, tuple(conditions))


def column_meaning(name: str, unit: str = "", beside: Collection[str] = ()) -> Meaning:
    """What a table's column holds, from its name, its unit and the names of all the table's columns."""
    from_radio = {"model", "time"} <= set(beside) and not {"mic", "protocol", "mod", "battery_ok"}.isdisjoint(beside)
    topic = "rtl_433" if from_radio else ""
    plain = re.split(r"\s*[(\[]|, ", name)[0] or name
    unit = unit or re.sub(r"\(LGR.*", "", name[len(plain) :])
    if is_battery_voltage(plain) or is_battery_voltage(f"{plain} {unit}"):
        electrical = any(words.ELECTRICAL & _words(other) for other in beside)
        return MEASUREMENT if electrical or len(beside) == 1 else Meaning(Role.OTHER, OWN_BATTERY)
    if words.split(f"{plain} {unit}") == ["signal", "dbm"]:
        plain = "signal_dbm"
    return judge(*recognise(topic), "", plain, unit).meaning


def _name_and_parents(topic: str, path: str) -> tuple[str, list[str]]:
    """The key or level that says what a number is, and those that lead to it."""
    levels = [level for level in topic.split("/") if level.lower() not in _FILLERS]
    parts = re.split(r"[./:]", path)
    keys = [key for key in parts if not key.removeprefix("id=").isdigit() and key.lower() not in _FILLERS]
    if len(keys) > 1 and keys[-1] == "v":
        keys.pop()
    if not keys and len(levels) > 1 and levels[-1] == "status":
        levels.pop()
    *parents, name = [*levels, *keys] or [""]
    return name, parents


def snake_case(name: str) -> str:
    """`LinkQuality` as `link_quality`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).strip("_").lower()


def _matches(patterns: tuple[str, ...], subject: str) -> bool:
    return bool(patterns) and _compile(patterns).fullmatch(subject) is not None


@functools.cache
def _compile(patterns: tuple[str, ...]) -> re.Pattern[str]:
    paths = "|".join(_translate(pattern) for pattern in patterns if "." in pattern) or "(?!)"
    names = "|".join(_translate(pattern) for pattern in patterns if "." not in pattern) or "(?!)"
    return re.compile(f"(?:{paths})\n.*|.*\n(?:{names})")


def _translate(pattern: str) -> str:
    """`*` is any text and `#` any number or none. `*_id`, `id_*` and `*.id` also match `id` itself."""
    start = f"(?:.*[{pattern[1]}])?" if pattern.startswith(("*_", "*.")) else ""
    end = "(?:_.*)?" if pattern.endswith("_*") else ""
    middle = re.escape(pattern[2 if start else 0 :].removesuffix("_*"))
    return start + middle.replace(r"\*", ".*").replace(r"\#", r"(?:_?\d+)?") + end
