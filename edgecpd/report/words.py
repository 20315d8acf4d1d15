"""Times and names as people read them."""

from datetime import UTC, datetime, timedelta, tzinfo

from edgecpd.text import counted, visible

_DURATIONS = (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def moment(seconds: float, zone: tzinfo | None) -> str:
    """A date and time, or with no zone, the seconds since an unknown start."""
    if zone is None:
        return f"{seconds:.10g} s"
    try:
        local = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone)
    except OverflowError:
        return f"{seconds:g}"
    return local.isoformat(" ", "milliseconds" if local.microsecond else "seconds")


def delay(samples: int, time: float | None, detected_time: float | None) -> str:
    """How long an alert took: in time if the samples have times fine enough to tell."""
    if time is None or detected_time is None or time == detected_time:
        return counted(samples, "sample")
    seconds = detected_time - time
    unit, size = next((duration for duration in _DURATIONS if seconds >= 2 * duration[1]), _DURATIONS[-1])
    return f"{seconds / size:.3g} {unit}" if seconds < 100 * size else f"{seconds / size:.0f} {unit}"


def shortened(name: str, length: int) -> str:
    """A name made visible, and cut in the middle to at most `length` characters."""
    name = visible(name)
    return name if len(name) <= length else f"{name[: (length - 1) // 2]}…{name[-(length // 2) :]}"
