"""Single values: a payload that is one number or one word, and numbers as other formats hold them."""

import math
import re

from edgecpd.payloads.records import JunkError

# Stricter than float(), which also takes "1_000" and digits of other scripts.
NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
# Some home-made sensors append their unit. Listing units keeps "3 errors" and "12ab" from becoming readings.
_UNIT = r"°? ?[CF]|°|K|%(?: ?RH)?|[hk]?Pa|m?bar|psi|pp[mb]|lu?x|[mk]?[VAW]|Hz|rpm|[mc]?m|dBA?|m/s|km/h|k?g"
_BARE = re.compile(rf"({NUMBER}) ?(?:{_UNIT})?", re.ASCII)
# A quoted number with a leading zero, or with ten digits or more, is far more often an id than a measurement.
# So is one like "12A", with a letter straight after it.
_QUOTED = re.compile(rf" *(-?(?:0|[1-9]\d{{0,8}})(?:\.\d+)?)(?: ?(?=[°%])(?:{_UNIT})| (?:{_UNIT}))? *", re.ASCII)
_SHORT = 32  # bytes: any float, and no more than the least limits.payload_bytes
_UNDERSCORE = ord("_")
_HUGE = 1e308

FAILED_READS = frozenset(
    {"nan", "-nan", "inf", "+inf", "-inf", "infinity", "-infinity", "ovf", "none", "null", "unavailable", "unknown"}
)
_STATES = frozenset(
    {"true", "false", "on", "off", "online", "offline", "open", "closed", "yes", "no", "home", "not_home", "idle"}
)


def read_plain(payload: bytes) -> float | None:
    """A quick way to what `read_scalar` makes of a short, plain number. None for anything else."""
    if len(payload) > _SHORT or _UNDERSCORE in payload:
        return None
    try:
        number = float(payload)
    except ValueError:
        return None
    return number if -_HUGE < number < _HUGE else None


def read_scalar(text: str) -> float | None:
    """The number that the text is, NaN for a failed read, or None for a switch's state. Anything else is junk."""
    text = text.strip('"')
    if number := _BARE.fullmatch(text):
        return finite(float(number[1]))
    word = text.lower()
    if word in FAILED_READS:
        return math.nan
    if word in _STATES:
        return None
    raise JunkError("text that is not a number")


def read_quoted(text: str) -> float | None:
    """The number in a string field, NaN for a failed read, or None."""
    if number := _QUOTED.fullmatch(text):
        return float(number[1])
    return math.nan if len(text) < 12 and text.lower() in FAILED_READS else None


def finite(number: float) -> float:
    """The number as a float, or NaN if it is infinite or too large for one."""
    return float(number) if -_HUGE < number < _HUGE else math.nan
