"""Puts the events of incidents into one message for a person."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from edgecpd.text import counted, visible

Event = dict[str, Any]  # the map that is published for it

MAX_LISTED = 10  # incidents that a summary describes; the rest are counted
_NAME_CHARACTERS, _TEXT_CHARACTERS, _ID_CHARACTERS = 80, 250, 8
_OPEN = {
    "high": "is unusually high",
    "low": "is unusually low",
    "stuck": "is stuck",
    "noisy": "is unusually noisy",
    "rhythm": "has changed its rhythm",
    "limit": "is past its limit",
    "silent": "has stopped reporting",
}
_ENDED = {"resolved": "is back to normal", "accepted": "is now taken as normal"}


class Notification(NamedTuple):
    """The arguments of Apprise's `notify`."""

    title: str
    body: str
    notify_type: str


TEST = Notification("Test from edgecpd", "This is where edgecpd will tell you of incidents.", "info")


def compose(events: Sequence[Event], lost: int, zone: tzinfo | None) -> Notification:
    """A message for the latest event of each of some incidents, which also tells of `lost` earlier events."""
    still_open = [event for event in events if event["state"] == "open"]
    ended = [event for event in events if event["state"] != "open"]
    if len(events) == 1:
        title, lines = _headline(events[0]), _details(events[0], zone)
    else:
        counts = [(len(still_open), "new incident"), (len(ended), "ended incident")]
        title = " and ".join(counted(*count) for count in counts if count[0]) or "Incidents were missed"
        lines = [_line(event, zone) for event in (still_open + ended)[:MAX_LISTED]]
    if len(events) > MAX_LISTED:
        lines.append(f"... and {len(events) - MAX_LISTED:,} more. `edgecpd status` lists those that are open.")
    if lost:
        lines.append(f"{counted(lost, 'earlier event')} could not be kept while this message waited.")
    return Notification(title, "\n".join(lines), "warning" if still_open or lost else "success")


def _subject(event: Event) -> str:
    """What people call the thing that an event is about: its device, and its stream if only one takes part."""
    device, name = event["device_name"], event["name"] if len(event["streams"]) == 1 else ""
    if name.lower().startswith(device.lower()):
        device = ""
    return _cut(f"{device} {name}".strip() or event["stream"], _NAME_CHARACTERS)


def _headline(event: Event) -> str:
    verb = _ENDED.get(event["state"]) or _OPEN.get(event["kind"], "is unusual")
    return f"{_subject(event)} {verb}"


def _sentence(event: Event) -> str:
    return _cut(event["text"], _TEXT_CHARACTERS)


def _details(event: Event, zone: tzinfo | None) -> list[str]:
    sentence = _sentence(event)
    unit = f", in {_cut(event['unit'], _NAME_CHARACTERS)}" if event["unit"] else ""
    lines = [f"{sentence[:1].upper()}{sentence[1:]}.", f"Stream: {_cut(event['stream'], _TEXT_CHARACTERS)}{unit}"]
    if event["time"] is not None:
        lines.append(f"Began: {_moment(event['time'], zone)}")
    if event["state"] == "open":
        lines.append(f"If this is normal: edgecpd accept {event['id'][:_ID_CHARACTERS]}")
    return lines


def _line(event: Event, zone: tzinfo | None) -> str:
    began = "" if event["time"] is None else f" (began {_moment(event['time'], zone)})"
    return f"- {_headline(event)}{began}: {_sentence(event)}"


def _cut(text: str, length: int) -> str:
    text = visible(text)
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _moment(seconds: float, zone: tzinfo | None) -> str:
    try:
        return f"{datetime.fromtimestamp(seconds, zone):%a %d %b %H:%M}"
    except (OverflowError, OSError, ValueError):  # a device's clock can give any number
        return f"at {seconds:g}"
