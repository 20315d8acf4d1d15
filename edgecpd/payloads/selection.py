"""Which topics and fields are watched: the configuration decides first, and the device tables after it."""

import functools
from collections.abc import Iterable
from fnmatch import fnmatchcase

from msgspec.structs import replace

from edgecpd.config.schema import Config
from edgecpd.config.streams import StreamRule
from edgecpd.config.topics import matches
from edgecpd.payloads import devices

IGNORED_BY_RULE = "left out by the configuration"
# What a later rule can supply. The keys in one tuple go together.
_SETTINGS = (("method", "options"), ("resample", "hold"), ("missing",), ("rate",), ("silent_after",))


def _any_match(patterns: Iterable[str], path: str) -> bool:
    return any(pattern == path or fnmatchcase(path, pattern) for pattern in patterns)


def _names(rule: StreamRule, name: str) -> bool:
    """Whether the rule gives, in place of a topic, this stream's name with its last level spelt out."""
    return not rule.fields and not rule.topic.endswith(("+", "#")) and matches(rule.topic, name)


def _speaks_of(rule: StreamRule, name: str, topic: str, path: str) -> bool:
    listed = not rule.fields or _any_match(rule.fields, path) or _any_match(rule.exclude, path)
    return (listed and matches(rule.topic, topic)) or _names(rule, name)


def rule_for(config: Config, name: str, topic: str, path: str) -> StreamRule | None:
    """The first `[[stream]]` that speaks of a stream, with the settings that it lacks taken from later ones."""
    rules = [rule for rule in config.streams if _speaks_of(rule, name, topic, path)]
    settings: dict[str, object] = {}
    for keys in _SETTINGS:
        if giver := next((rule for rule in rules if getattr(rule, keys[0]) not in (None, "", ())), None):
            settings |= {key: getattr(giver, key) for key in keys}
    return replace(rules[0], **settings) if rules else None


class Route:
    """How the messages of one topic are read.

    Attributes:
        ignored: Why its messages are not even parsed, or None.
        time_fields: The paths that may hold the time, by their first key.
        identity: The paths that tell devices apart, or None if none are named.
        fields: The decoder's cache of verdicts: a stream's name and conditions, or None if it is left out.
        bare: The stream's name, once a number in plain text is known to be watched here.
    """

    __slots__ = (
        "_config",
        "_ecosystem",
        "_members",
        "_rules",
        "_topics",
        "bare",
        "fields",
        "format",
        "identity",
        "ignored",
        "quoted_numbers",
        "time_fields",
        "topic",
    )

    def __init__(self, config: Config, topic: str) -> None:
        self.topic = topic
        self.fields: dict[str, tuple[str, tuple[devices.Condition, ...]] | None] = {}
        self.bare: str | None = None
        self._config = config
        self._ecosystem, self._topics = known = devices.recognise(topic)
        self._rules = rules = tuple(rule for rule in config.streams if matches(rule.topic, topic))
        members = (name for group in config.groups for name in group.streams)
        self._members = tuple(name for name in members if f"{name}/".startswith(f"{topic}/"))

        self.format = next((rule.format for rule in rules if rule.format != "auto"), "auto")
        self.identity = next((rule.identity for rule in rules if rule.identity is not None), known[1].identity)
        self.time_fields = _by_first_key(
            next(((rule.time_field,) for rule in rules if rule.time_field is not None), known[1].time)
        )
        self.quoted_numbers = known[1].quoted_numbers or any(rule.fields for rule in rules)
        self.ignored = self._why_ignored()

    def _why_ignored(self) -> str | None:
        if f"{self.topic}/".startswith(f"{self._config.output.prefix}/"):
            return "edgecpd's own output"
        if self._members:
            return None
        for rule in self._rules:
            if rule.ignore and not rule.fields:
                return IGNORED_BY_RULE
            if not rule.ignore and (rule.fields or rule.rate or rule.topic == self.topic):
                return None
            if not rule.fields:
                break
        return self._table_ignores()

    def _table_ignores(self) -> str | None:
        return self._topics.ignore and self._ecosystem.says(self._topics.ignore)

    def judge(self, name: str, path: str) -> tuple[str | None, tuple[devices.Condition, ...]]:
        """Why a field is left out, or None; and the conditions under which it is left out after all."""
        if name in self._members:
            return None, ()
        if path and any(path == rule.time_field for rule in self._rules):
            return "the time", ()
        if path in (self.identity or ()):
            return "tells devices apart", ()
        rule = rule_for(self._config, name, self.topic, path)
        if rule is None:
            if any(other.fields and not other.ignore for other in self._rules):
                return "not among the configured fields", ()
        elif rule.ignore or _any_match(rule.exclude, path):
            return IGNORED_BY_RULE, ()
        elif self._asks_for(rule, name, path):
            return None, ()
        if (reason := self._table_ignores()) and not (rule and rule.topic == self.topic):
            return reason, ()
        return devices.judge(self._ecosystem, self._topics, self.topic, path)

    def _asks_for(self, rule: StreamRule, name: str, path: str) -> bool:
        """Whether a rule singles a field out, so that it is watched whatever the device tables say."""
        if rule.fields or (path and _names(rule, name)):
            return True
        return path in ("", "value") and bool(rule.rate or rule.topic == self.topic)


@functools.cache
def _by_first_key(paths: tuple[str, ...]) -> dict[str, str]:
    """Cached so that topics share it. A dotted path may also be a key as it stands."""
    return {key: path for path in paths if path for key in (path, path.partition(".")[0])}
