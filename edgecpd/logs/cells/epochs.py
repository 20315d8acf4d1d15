"""Times written as a count of seconds, or of their thousandths and so on, since 1970."""

import math

EPOCH_RANGE = (3e8, 4.2e9)  # 1979 to 2103; under a factor of 1000 wide, so the size of a number gives its unit
EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def epoch_seconds(text: str) -> float:
    """Seconds since 1970, from a count of seconds to nanoseconds. NaN if the text is no such count."""
    try:
        count = float(text)
    except ValueError:
        return math.nan
    return next((count / size for size in EPOCH_UNITS.values() if 0 <= count / size < EPOCH_RANGE[1]), math.nan)
