"""What a file says of its times outside their cells: the zone, and the start and the interval of undated rows."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo

import numpy as np

from edgecpd.config.zones import parse_zone
from edgecpd.errors import ConfigError
from edgecpd.logs.cells.kinds import split_time
from edgecpd.logs.cells.numbers import unit_factor
from edgecpd.logs.cells.stamps import ZONES, fields, parse_stamps, shapes
from edgecpd.logs.description import DateOrder
from edgecpd.logs.options import Context
from edgecpd.text import quoted

_OFFSET = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([-+])(\d\d?):?(\d\d)?)?(?![a-z])")
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+")
_ABBREVIATIONS = re.compile(r"(?<![A-Za-z])(?:[A-Z]{1,2}[SDE]T|MES?Z)(?:/[A-Z]{3,4})?(?![A-Za-z])")
_ZONE = re.compile(r"(?i)(?:time[ _]?zone|zeitzone)[\"\s]*[:=,;\t][\"\s]*([^\n\",;\t]+)")
_DETAIL = r"(?im)^[# ]*(?:{}) *[:=,;\t ][ \t,;]*({})"
_START = re.compile(_DETAIL.format(r"(?:log\w* )?start\w*(?:[ _](?:date|time))*|t0|date", r"\w[^\n;\t]+"))
_CLOCK = re.compile(_DETAIL.format(r"(?:start[ _])?time", r"\d\d?:\d\d(?::\d\d(?:[.,]\d{1,6})?)?(?: [AP]M)?"))
_INTERVAL = re.compile(
    _DETAIL.format(r"(?:sampl|log)\w*[ _](?:period|interval)|interval|delta_x", r"\d+:\d\d:\d\d|\d+(?:[.,]\d+)?")
    + r"(e[-+]?\d\d?)? ?(ms|s|min|h|\w*)"
)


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


def guess_zone(cells: Sequence[str], context: Context) -> str:
    """Fill in the zone of times that have no offset, such as these. Gives how it was chosen, in words."""
    time, given = context.description.time, context.options.timezone
    header = " ".join(time.columns or ())
    if sure := time.zone or zone_in(header):
        time.zone = str(sure)
        return f", in {sure}"
    unknown = {fields(shape).get("zone", "UTC") for shape in set(shapes(cells))} - ZONES.keys()
    hint = [*sorted(unknown), *_ABBREVIATIONS.findall(header), *_ZONE.findall(context.preamble), ""][0].strip()
    hinted = timezone(timedelta(hours=ZONES[hint])) if hint in ZONES else zone_in(re.sub(r"^(?=[-+]\d)", "UTC", hint))
    if not (zone := given or hinted):
        doubt = f"whose zone {quoted(hint)} is ambiguous" if hint else "with no zone"
        return f", {doubt}, so taken as UTC (--timezone changes that)"
    time.zone = str(zone)
    if given:
        return f", in {zone}" + (f", where the file says {quoted(hint)}" if hint else "")
    return f", in {zone}, as the file says {quoted(hint)} (--timezone changes that)"


def guess_start(context: Context) -> None:
    """Use a start and an interval if both are plain. The last of each counts, as it is the nearest to the table."""
    time, starts, intervals = context.description.time, *(key.findall(context.preamble) for key in (_START, _INTERVAL))
    if time.start or not starts or not intervals or set((time.columns or {}).values()) - {"count"}:
        return
    start, (number, power, unit) = split_time(starts[-1])[0], intervals[-1]
    start = " ".join([start, *_CLOCK.findall(context.preamble)[-1:]]) if ":" not in start else start
    parts = reversed(f"{number}{power}".replace(",", ".").split(":"))
    seconds = sum(float(part) * 60**place for place, part in enumerate(parts)) * (
        unit_factor(unit.lower() or "s", "s") or 0
    )
    orders: list[DateOrder] = (
        [time.date_order] if time.date_order else ["dmy"] if "." in start[:3] else ["mdy", "ymd", "dmy"]
    )
    meanings = {wall: order for order in orders if np.isfinite(wall := parse_stamps([start], order).wall[0])}
    if seconds and len(meanings) == 1 and ":" in start:
        time.start, time.date_order, time.interval = start, meanings.popitem()[1], None if time.columns else seconds
    elif not time.columns:
        doubt = f"no time was found, though the file gives a start ({quoted(starts[-1])}) and an interval"
        context.notes.warn(f"{doubt}; give --date-order, or both of them as `edgecpd inspect` shows")
