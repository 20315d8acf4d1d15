"""InfluxDB line protocol: `measurement,tag=value field=1.5,count=3i,note="text" 1773480000000000000`."""

import re

from edgecpd.payloads.names import MAX_NAME_CHARACTERS, NAME_TOO_LONG
from edgecpd.payloads.records import TOO_MANY_FIELDS, JunkError, Record
from edgecpd.payloads.scalars import NUMBER, finite

# Each can match a given text in only one way, so that failing takes linear time too.
_KEY = r"(?:[^\\,= \n]|\\.)+"
_SERIES = re.compile(rf"((?:[^\\, \n]|\\.)+)((?:,{_KEY}={_KEY})*) +")
_TAG = re.compile(rf",({_KEY})=({_KEY})")
_FIELD = re.compile(rf'({_KEY})=(?:({NUMBER})[iu]?|"(?:[^"\\]|\\.)*"|(?i:true|false|t|f))(,?)', re.ASCII)
_END = re.compile(r"(?: +(-?\d{1,19}))?[ \r]*(?:\n|\Z)", re.ASCII)
_BLANK = re.compile(r"(?:\s|#.*)*")
_ESCAPE = re.compile(r"\\([,= \\])")


def read_lines(text: str, identity: tuple[str, ...] | None, max_fields: int) -> list[Record]:
    """A record for each line. The tags named in `identity`, or else all of them, tell devices apart."""
    records = []
    position = count = 0
    while (position := _match(_BLANK, text, position).end()) < len(text):
        series = _match(_SERIES, text, position)
        measurement, position = _unescape(series[1]), series.end()
        tags = sorted((_unescape(key), _unescape(value)) for key, value in _TAG.findall(series[2]))
        device = ",".join(f"{key}={value}" for key, value in tags if identity is None or key in identity)
        if len(measurement) > MAX_NAME_CHARACTERS:
            raise JunkError(NAME_TOO_LONG)
        values = {}
        more = ","
        while more:
            field = _match(_FIELD, text, position)
            (key, number, more), position = field.groups(), field.end()
            if (count := count + 1) > max_fields:
                raise JunkError(TOO_MANY_FIELDS)
            if number:
                values[f"{measurement}.{_unescape(key)}"] = finite(float(number))
        end = _match(_END, text, position)
        position = end.end()
        records.append(Record(values, int(end[1]) if end[1] else None, device))
    return records


def _match(pattern: re.Pattern[str], text: str, position: int) -> re.Match[str]:
    match = pattern.match(text, position)
    if match is None:
        raise JunkError("text that is neither a number nor InfluxDB line protocol")
    return match


def _unescape(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text
