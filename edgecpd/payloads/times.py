"""The time in a payload, where it can be believed."""

import re
from datetime import datetime, tzinfo
from typing import TypeGuard

# A device whose clock is not set counts from 1970 or 2000.
EARLIEST = 1e9  # September 2001
LATEST = 4e9  # 2096
# Old readings are often sent late, and our own clock may be the slow one, so only the far future is refused.
MAX_AHEAD = 366 * 86400.0

_UNITS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_EPOCH = re.compile(r"\d{10,19}(?:\.\d+)?", re.ASCII)
_OFFSET = re.compile(r"[-+Z]|UTC")
_DATE_AND_TIME = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d[T ]\d\d.{2,30}", re.ASCII)


def may_be_time(given: object) -> TypeGuard[float | str]:
    """A first look, which passes over a `t` that is a temperature and a `date` with no time of day."""
    if type(given) is float or type(given) is int:
        return given >= EARLIEST
    return type(given) is str and bool(_DATE_AND_TIME.fullmatch(given) or _EPOCH.fullmatch(given))


def parse_time(given: float | str, zone: tzinfo | None, arrival: float | None) -> float | None:
    """Epoch seconds from ISO 8601 text, or from epoch seconds to nanoseconds. None unless it is believable.

    Text with no offset is in `zone`, where None is the system's.
    """
    try:
        seconds = _read_text(given, zone, arrival) if isinstance(given, str) else given
    except (ValueError, OverflowError, OSError):
        return None
    for per_second in _UNITS_PER_SECOND:
        if EARLIEST * per_second <= seconds < LATEST * per_second:
            seconds /= per_second
            return None if arrival is not None and EARLIEST <= arrival < seconds - MAX_AHEAD else seconds
    return None


def is_local(given: float | str) -> bool:
    """Whether a time is written without an offset, so that its zone has to be assumed."""
    return isinstance(given, str) and not _EPOCH.fullmatch(given) and not _OFFSET.search(given, 11)


def _read_text(text: str, zone: tzinfo | None, arrival: float | None) -> float:
    if _EPOCH.fullmatch(text):
        return float(text)
    time = datetime.fromisoformat(text.replace("/", "-").replace(" UTC", "Z"))
    if time.tzinfo is not None:
        return time.timestamp()
    # The hour repeated at the end of summer time has two meanings, and the arrival tells which.
    first, second = time.replace(tzinfo=zone).timestamp(), time.replace(tzinfo=zone, fold=1).timestamp()
    return second if arrival is not None and abs(second - arrival) < abs(first - arrival) else first
