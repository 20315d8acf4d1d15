"""The actions that a user can take: accept an incident as normal, or mute, unmute or forget a stream or device."""

import math
from typing import Literal

from msgspec import Struct

from edgecpd.config.streams import YEAR
from edgecpd.errors import InputError, suggestion
from edgecpd.monitor.incidents import IncidentPart, IncidentTracker
from edgecpd.monitor.mutes import MAX_MUTES
from edgecpd.monitor.registry import StreamRegistry
from edgecpd.monitor.results import SILENT
from edgecpd.text import listed, quoted

# An incident's id may be abbreviated, but not to fewer characters than this.
SHORTEST_ID = 4
# A mute that has a length may last at most this many seconds.
LONGEST_MUTE = 100 * YEAR
# This reason is given when a user forgets a stream.
FORGOTTEN = "you told edgecpd to forget the stream"


class Action(Struct, frozen=True):
    """One instruction from a user. It is plain data, so that it can be journaled and recorded.

    Attributes:
        kind: What to do.
        target: The name of a stream or group, or the key or name of a device. For "accept" it may also be an incident's
            id, or the start of one.
        seconds: How long a mute lasts, or None for a mute with no end.
    """

    kind: Literal["accept", "mute", "unmute", "forget"]
    target: str
    seconds: float | None = None


class Actions:
    """Finds the streams and incidents that an action refers to, and carries the action out."""

    def __init__(self, registry: StreamRegistry, incidents: IncidentTracker) -> None:
        self._registry = registry
        self._incidents = incidents
        self._mutes = incidents.mutes

    def check(self, action: Action) -> None:
        """Raise InputError unless the action can be carried out."""
        if action.seconds is not None and not (action.kind == "mute" and 0 < action.seconds <= LONGEST_MUTE):
            raise InputError("only a mute has a length, which must be more than 0 and at most 100 years")
        # Each of the look-ups below raises InputError if the target is unknown.
        if action.kind == "accept":
            self._parts_to_accept(action.target)
        elif action.kind == "unmute":
            self._muted_keys(action.target)
        elif action.kind == "forget":
            self._key(action.target)
        elif action.kind == "mute":
            if not self._mutes.has_room(self._key(action.target)):
                raise InputError(f"{MAX_MUTES:,} streams and devices are muted already; leave some out with [[stream]]")
        else:
            raise InputError(f"there is no action {quoted(str(action.kind))}; use accept, mute, unmute or forget")

    def apply(self, action: Action, now: float | None, steady: float) -> None:
        """Carry out an action that has passed `check`, at this wall-clock and steady time."""
        if action.kind == "accept":
            for part in self._parts_to_accept(action.target):
                self._accept(part, now)
        elif action.kind == "mute":
            until = math.inf if action.seconds is None or now is None else now + action.seconds
            self._mutes.set(self._key(action.target), until)
        elif action.kind == "unmute":
            self._mutes.clear(*self._muted_keys(action.target))
        else:
            self._forget(self._key(action.target), steady)
        self._incidents.raise_due(steady)

    def _key(self, target: str) -> str:
        """Return the name of the stream or group, or the key of the device, that a target refers to."""
        registry = self._registry
        if target in registry.streams or target in registry.groups or target in registry.devices:
            return target
        named = {
            stream.label.device for stream in registry.shown() if stream.label.device_name.lower() == target.lower()
        }
        if len(named) > 1:
            raise InputError(f"several devices are called {quoted(target)}; name one of {listed(sorted(named))}")
        if not named:
            known = [*(stream.name for stream in registry.shown()), *registry.groups, *registry.devices]
            near = suggestion(target, known) if known else ""
            advice = near if near.endswith("?") else "`edgecpd status` lists them"
            raise InputError(f"there is no stream or device {quoted(target)}; {advice}")
        return named.pop()

    def _names(self, key: str) -> list[str]:
        """Return the names of the streams and groups that a result of `_key` covers."""
        own = [key] if key in self._registry.streams or key in self._registry.groups else []
        return sorted({*own, *self._registry.devices.get(key, ())})

    def _parts_to_accept(self, target: str) -> list[IncidentPart]:
        """Return the open parts of every incident that a target refers to, by name or else by id."""
        parts = self._incidents.open_parts()
        try:
            names = set(self._names(self._key(target)))
        except InputError:
            ids = {id_ for id_, _ in parts if len(target) >= SHORTEST_ID and id_.startswith(target)}
            if len(ids) > 1:
                raise InputError(f"the ids of several incidents begin with {quoted(target)}") from None
            if not ids and any(ended.id == target for ended in self._incidents.ended()):
                raise InputError("that incident has already ended") from None
            if not ids and set(target) <= set("0123456789abcdef"):
                raise InputError(f"there is no open incident {quoted(target)}") from None
            if not ids:
                raise
        else:
            ids = {id_ for id_, part in parts if part.event.stream in names}
            if not ids:
                raise InputError(f"{quoted(target)} has no open incident")
        return [part for id_, part in parts if id_ in ids]

    def _muted_keys(self, target: str) -> list[str]:
        """Return the keys of the mutes that unmuting a target would end."""
        key = target if target in self._mutes.until else self._key(target)
        if keys := [name for name in {key, *self._names(key)} if name in self._mutes.until]:
            return keys
        if (device := self._registry.label(key).device) in self._mutes.until:
            raise InputError(f"{quoted(target)} is muted with its device; unmute {quoted(device)}")
        raise InputError(f"{quoted(target)} is not muted")

    def _accept(self, part: IncidentPart, now: float | None) -> None:
        """End one stream's part in an incident, and have the stream treat what it did as normal."""
        name = part.event.stream
        text = part.event.text
        if part.key == SILENT:
            self._registry.streams[name].state.pauses.accepted = True
        elif (series := self._registry.series_named(name)) and series.watcher:
            text = series.watcher.accept(part.key).text
        self._incidents.end(name, part.key, "accepted", now, text)

    def _forget(self, key: str, steady: float) -> None:
        """Remove the streams that a key covers. A group is configured, so it is only reset."""
        for name in self._names(key):
            if name in self._registry.groups:
                self._incidents.drop(name, FORGOTTEN, steady)
                self._registry.groups[name].reset()
            elif name in self._registry.streams:
                self._registry.remove(name, FORGOTTEN, steady)
