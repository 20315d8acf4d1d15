"""The time in a payload, where it can be believed."""

import re
from datetime import datetime, tzinfo

# A device whose clock is not set counts from 1970 or 2000.
EARLIEST = 1e9  # September 2001
LATEST = 4e9  # 2096
# Old readings are often sent late, and our own clock may be the slow one, so only the far future is refused.
MAX_AHEAD = 366 * 86400.0

_EPOCH = re.compile(r"\d{10,19}(?:\.\d+)?", re.ASCII)
_DATE_AND_TIME = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d[T ]\d\d.{2,30}", re.ASCII)


def may_be_time(given: object) -> bool:
    """A first look, which passes over a `t` that is a temperature and a `date` with no time of day."""
    if isinstance(given, str):
        return bool(_DATE_AND_TIME.fullmatch(given) or _EPOCH.fullmatch(given))
    return isinstance(given, int | float) and given >= EARLIEST


def parse_time(given: object, zone: tzinfo | None, arrival: float | None) -> float | None:
    """Epoch seconds from ISO 8601 text, or from epoch seconds to nanoseconds. None unless it is believable.

    Text with no offset is in `zone`, where None is the system's.
    """
    try:
        seconds = _seconds(given, zone, arrival)
    except (ValueError, OverflowError, OSError):
        return None
    if seconds is None or not EARLIEST <= seconds < LATEST:
        return None
    return None if arrival is not None and EARLIEST <= arrival < seconds - MAX_AHEAD else seconds


def _seconds(given: object, zone: tzinfo | None, arrival: float | None) -> float | None:
    if isinstance(given, str):
        if _EPOCH.fullmatch(given):
            given = float(given)
        elif _DATE_AND_TIME.fullmatch(given):
            given = datetime.fromisoformat(given.replace("/", "-").replace(" UTC", "Z"))
    if isinstance(given, int | float):
        for per_second in (1, 10**3, 10**6, 10**9):
            if given < LATEST * per_second:
                return given / per_second
    if not isinstance(given, datetime):
        return None
    if given.tzinfo is not None:
        return given.timestamp()
    # The hour repeated at the end of summer time has two meanings, and the arrival tells which.
    first, second = (given.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return second if arrival is not None and abs(second - arrival) < abs(first - arrival) else first
