"""A radio sensor sends each reading several times, in case one is lost."""

from edgecpd.payloads.records import Reading

WINDOW = 2.5  # seconds: a burst takes under two, and its times are often whole seconds
MAX_REMEMBERED = 64  # streams, which is far more than one receiver hears within the window


def mark_repeats(readings: list[Reading], latest: dict[str, tuple[float, float]]) -> None:
    """Mark each reading that only repeats its stream's last one. `latest` holds those, as a value and a time."""
    for reading in readings:
        if reading.time is None:
            continue
        last = latest.pop(reading.stream, None)
        if last is not None and last[0] == reading.value and abs(reading.time - last[1]) <= WINDOW:
            reading.repeat = True
            latest[reading.stream] = last
        else:
            latest[reading.stream] = reading.value, reading.time
        if len(latest) > MAX_REMEMBERED:
            del latest[next(iter(latest))]
