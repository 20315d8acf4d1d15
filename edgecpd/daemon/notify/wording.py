"""Puts the events of incidents into one message for a person."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from edgecpd.text import counted, visible

IncidentMap = dict[str, Any]  # This is one event of an incident, with the fields that are published for it.

MAX_LISTED = 10  # A summary describes this many incidents, and only counts the rest.
_NAME_CHARACTERS = 80  # The name of a device, or a unit, is cut to this length.
_TEXT_CHARACTERS = 250  # An incident's sentence, or its stream, is cut to this length.
_ID_CHARACTERS = 8  # This much of an incident's id is enough for `edgecpd accept`.
# The title of an open incident ends with the phrase for its kind.
_OPEN = {
    "high": "is unusually high",
    "low": "is unusually low",
    "stuck": "is stuck",
    "noisy": "is unusually noisy",
    "rhythm": "has changed its rhythm",
    "limit": "is past its limit",
    "silent": "has stopped reporting",
}


class Notification(NamedTuple):
    """A message for a person. Its fields are the arguments of Apprise's `notify`."""

    title: str
    body: str
    notify_type: str


TEST = Notification("Test from edgecpd", "This is where edgecpd will tell you of incidents.", "info")


def compose(events: Sequence[IncidentMap], lost: int, zone: tzinfo | None) -> Notification:
    """One message about some incidents, given the latest event of each.

    It also says that `lost` events were dropped.
    """
    still_open = [event for event in events if event["state"] == "open"]
    ended = [event for event in events if event["state"] != "open"]
    if len(events) == 1:
        title = _headline(events[0])
        lines = _details(events[0], zone)
    else:
        counts = [(len(still_open), "new incident"), (len(ended), "ended incident")]
        title = " and ".join(counted(count, noun) for count, noun in counts if count) or "Incidents were missed"
        lines = [_line(event, zone) for event in (still_open + ended)[:MAX_LISTED]]
    if len(events) > MAX_LISTED:
        lines.append(f"... and {len(events) - MAX_LISTED:,} more. `edgecpd status` lists those that are open.")
    if lost:
        lines.append(f"{counted(lost, 'earlier event')} could not be kept while this message waited.")
    return Notification(title, "\n".join(lines), "warning" if still_open or lost else "success")


def _subject(event: IncidentMap) -> str:
    """What people call the thing that an event is about: its device, and its stream if only one takes part."""
    device = event["device_name"]
    name = event["name"] if len(event["streams"]) == 1 else ""
    if name.lower().startswith(device.lower()):
        device = ""
    return _cut(f"{device} {name}".strip() or event["stream"], _NAME_CHARACTERS)


def _headline(event: IncidentMap) -> str:
    subject = _subject(event)
    if event["state"] == "resolved":
        return f"{subject} is back to normal"
    if event["state"] == "accepted":  # The stream may have been dropped with its fault, so this must not say "normal".
        return f"Incident closed for {subject}"
    return f"{subject} {_OPEN.get(event['kind'], 'is unusual')}"


def _sentence(event: IncidentMap) -> str:
    return _cut(event["text"], _TEXT_CHARACTERS)


def _details(event: IncidentMap, zone: tzinfo | None) -> list[str]:
    """The lines of a message that is about a single incident."""
    sentence = _sentence(event)
    unit = f", in {_cut(event['unit'], _NAME_CHARACTERS)}" if event["unit"] else ""
    lines = [f"{sentence[:1].upper()}{sentence[1:]}.", f"Stream: {_cut(event['stream'], _TEXT_CHARACTERS)}{unit}"]
    if event["time"] is not None:
        lines.append(f"Began: {_moment(event['time'], zone)}")
    if event["state"] == "open":
        lines.append(f"If this is normal: edgecpd accept {event['id'][:_ID_CHARACTERS]}")
    return lines


def _line(event: IncidentMap, zone: tzinfo | None) -> str:
    """An incident's line in a summary of several."""
    began = "" if event["time"] is None else f" (began {_moment(event['time'], zone)})"
    return f"- {_headline(event)}{began}: {_sentence(event)}"


def _cut(text: str, length: int) -> str:
    text = visible(text)
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _moment(seconds: float, zone: tzinfo | None) -> str:
    try:
        return f"{datetime.fromtimestamp(seconds, zone):%a %d %b %H:%M}"
    except (OverflowError, OSError, ValueError):  # A device's clock can give any number.
        return f"at {seconds:g}"
