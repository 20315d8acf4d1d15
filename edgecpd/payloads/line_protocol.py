"""InfluxDB line protocol: `measurement,tag=value field=1.5,count=3i,note="text" 1773480000000000000`."""

import re

from edgecpd.payloads.records import MAX_NAME_CHARACTERS, NAME_TOO_LONG, JunkError, Record
from edgecpd.payloads.scalars import finite

# Every repetition is possessive, so that matching takes linear time on any text.
_MEASUREMENT = r"(?:[^\\, \n]|\\.)++"
_KEY = r"(?:[^\\,= \n]|\\.)++"
_NUMBER = r"[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?+"
_FIELD = rf'({_KEY})=(?:({_NUMBER})[iu]?+|"(?:[^"\\]|\\.)*+"|(?i:true|false|t|f))'
_LINE = re.compile(
    rf"\s*+(?:#[^\n]*+|(?P<name>{_MEASUREMENT})(?P<tags>(?:,{_KEY}={_KEY})*+) ++(?P<fields>(?:{_FIELD},?+)++)"
    r"(?: ++(?P<time>-?\d{1,19}))?+)[ \r]*+(?:\n|\Z)",
    re.ASCII,
)
_FIELDS = re.compile(rf"{_FIELD},?+", re.ASCII)
_TAGS = re.compile(rf",({_KEY})=({_KEY})")
_ESCAPE = re.compile(r"\\([,= \\])")


def read_lines(text: str, identity: tuple[str, ...] | None) -> list[Record]:
    """A record for each line. The tags named in `identity`, or else all of them, tell devices apart."""
    records = []
    position = 0
    while position < len(text):
        line = _LINE.match(text, position)
        if line is None:
            raise JunkError("text that is neither a number nor InfluxDB line protocol")
        position = line.end()
        if line["name"] is None:
            continue
        if len(line["name"]) + len(line["tags"]) > MAX_NAME_CHARACTERS and identity is None:
            raise JunkError(NAME_TOO_LONG)
        name = _unescape(line["name"][: MAX_NAME_CHARACTERS + 1])
        fields = _FIELDS.findall(line["fields"])
        values = {f"{name}.{_unescape(key)}": finite(float(number)) for key, number in fields if number}
        tags = sorted((_unescape(key), _unescape(value)) for key, value in _TAGS.findall(line["tags"]))
        device = ",".join(f"{key}={value}" for key, value in tags if identity is None or key in identity)
        records.append(Record(values, int(line["time"]) if line["time"] else None, device))
    return records


def _unescape(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text
