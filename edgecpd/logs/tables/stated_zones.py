"""What a table says of its own time zone, outside the offsets in its cells."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo

from edgecpd.config.zones import parse_zone
from edgecpd.errors import ConfigError
from edgecpd.logs.cells.stamps import ZONES, fields, shapes

_OFFSET = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([-+])(\d\d?):?(\d\d)?)?(?![a-z])")
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+")
_ABBREVIATIONS = re.compile(r"(?<![A-Za-z])(?:[A-Z]{1,2}[SDE]T|MES?Z)(?:/[A-Z]{3,4})?(?![A-Za-z])")
_DETAIL = re.compile(r"(?i)(?:time[ _]?zone|zeitzone)[\"\s]*[:=,;\t][\"\s]*([^\n\",;\t]+)")


def zone_in(text: str) -> tzinfo | None:
    """The zone in a text such as "Date Time, GMT+01:00", "time_utc" or "Time (Europe/Berlin)"."""
    for place in _PLACE.findall(text):
        try:
            return parse_zone(place)
        except ConfigError:
            continue  # such as Date/Time
    if not (match := _OFFSET.search(text.lower())):
        return None
    sign, hours, minutes = match.groups("0")
    east = timedelta(hours=int(hours) % 24, minutes=int(minutes) % 60)
    return timezone(-east if sign == "-" else east)


def find_hint(cells: Sequence[str], header: str, preamble: str) -> str:
    """A zone as the file mentions it, less surely than by an offset: in a time, the header, or a line above it."""
    mentions = [fields(shape).get("zone", "") for shape in dict.fromkeys(shapes(cells))]
    mentions = [zone for zone in mentions if zone and zone not in ZONES]
    mentions += _ABBREVIATIONS.findall(header) + _DETAIL.findall(preamble)
    return mentions[0].strip() if mentions else ""


def hinted_zone(hint: str) -> tzinfo | None:
    """The zone that a hint names, or None if it could be several."""
    if hint in ZONES:
        return timezone(timedelta(hours=ZONES[hint]))
    return zone_in(f"UTC{hint}" if re.match(r"[-+]\d", hint) else hint)
