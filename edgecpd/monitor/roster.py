"""Which streams exist: how they are admitted, and how they leave."""

import math
from collections.abc import Iterator

from msgspec.structs import replace

from edgecpd.config.schema import Config
from edgecpd.config.streams import StreamRule
from edgecpd.config.topics import matches
from edgecpd.monitor.agenda import Agenda
from edgecpd.monitor.ledger import Ledger
from edgecpd.monitor.order import Order
from edgecpd.monitor.plan import Plan
from edgecpd.monitor.results import Notice, Observer
from edgecpd.monitor.rhythm import Rhythm
from edgecpd.monitor.series import ESTABLISHED, Series
from edgecpd.monitor.stream import Stream, StreamState
from edgecpd.payloads.selection import rule_for

MAX_WAITING = 1000


class Roster:
    """At most `limits.streams` streams, besides the configured groups and their members.

    When it is full, a new name is refused and remembered. If it speaks again, it takes the place of a stream that is
    not yet established and has said nothing in between. So a flood cannot evict an established stream, and one-off
    topics cannot keep a real sensor out.
    """

    def __init__(self, config: Config, ledger: Ledger, observer: Observer | None) -> None:
        self.streams: dict[str, Stream] = {}
        self.groups = {
            group.name: Series(group.name, Plan.of_group(config, group), observer) for group in config.groups
        }
        self.agenda = Agenda()
        self.waiting: dict[str, float] = {}  # the steady time at which each was last refused
        self._members = {
            name: (self.groups[group.name], channel)
            for group in config.groups
            for channel, name in enumerate(group.streams)
        }
        self._newcomers: dict[str, Stream] = {}
        self._config = config
        self._ledger = ledger
        self._observer = observer

    def series(self) -> Iterator[Series]:
        """Every stream's own series, and every group's."""
        yield from (stream.series for stream in self.streams.values() if not stream.grouped)
        yield from self.groups.values()

    def admit(self, name: str, topic: str, path: str, steady: float, names: tuple[str, ...] = ()) -> Stream | None:
        """A new stream, or None if there is no room."""
        if name in self.groups:
            self._ledger.leave_out(name, "a group has the same name")
            return None
        if not self.has_room(name) and not self._make_room(name, steady):
            self._ledger.leave_out(name, f"over the limit of {self._config.limits.streams} streams", "refused")
            return None
        stream = self.build(name, StreamState(topic, path, steady, Rhythm(steady), Order()), names)
        self.add(stream)
        self._ledger.left_out.pop(name, None)
        self._ledger.notify(Notice("watching", name, stream.series.plan.method))
        return stream

    def has_room(self, name: str) -> bool:
        """Whether a stream of this name fits within the limit."""
        if name in self._members:
            return True
        return len(self.streams) - sum(member in self.streams for member in self._members) < self._config.limits.streams

    def build(self, name: str, state: StreamState, names: tuple[str, ...]) -> Stream:
        """A stream as the configuration wants it, with a fresh series unless it is in a group."""
        rule = self._rule(name, state.topic, state.path)
        if state.topic and not any(matches(wanted, state.topic) for wanted in self._config.broker.topics):
            rule = replace(rule or StreamRule(topic="#"), silent_after=0)  # nobody is listening for it now
        if name in self._members and not names:
            return Stream(name, state, rule, *self._members[name])
        return Stream(name, state, rule, Series(name, Plan.of_stream(self._config, rule, names), self._observer), 0)

    def add(self, stream: Stream) -> None:
        """Enrol a stream that there is room for."""
        self.streams[stream.name] = stream
        self.agenda.enter(stream.name, -math.inf)
        self.waiting.pop(stream.name, None)
        if not stream.grouped:
            self._newcomers[stream.name] = stream

    def remove(self, name: str, reason: str) -> None:
        """Forget a stream."""
        del self.streams[name]
        self.agenda.cancel(name)
        self._newcomers.pop(name, None)
        self._ledger.notify(Notice("removed", name, reason))

    def _rule(self, name: str, topic: str, path: str) -> StreamRule | None:
        if topic:
            return rule_for(self._config, name, topic, path)
        # A table's column has no topic. It may be named as the daemon would name it: a topic, or a topic and a field.
        parent, _, field = path.rpartition("/")
        return rule_for(self._config, name, path, "") or rule_for(self._config, name, parent, field)

    def _make_room(self, name: str, steady: float) -> bool:
        refused_at = self.waiting.pop(name, None)
        self.waiting[name] = steady
        if len(self.waiting) > MAX_WAITING:
            del self.waiting[next(iter(self.waiting))]
        if refused_at is None:
            return False
        for stream in list(self._newcomers.values()):
            if stream.state.readings >= ESTABLISHED:
                del self._newcomers[stream.name]
            elif stream.state.heard < refused_at:
                self._ledger.counters.evicted += 1
                self.remove(stream.name, "it had hardly reported, and its place was needed")
                return True
        return False
