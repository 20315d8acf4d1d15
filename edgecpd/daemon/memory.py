"""What the daemon needs in memory besides its streams, and giving back what it no longer needs."""

import contextlib
import ctypes

from edgecpd.config import Config

# Python, numpy, paho, SQLite and OpenSSL once loaded, with room for other versions and for a system's CA certificates.
_PROCESS_BYTES = 56 << 20
# One read from the socket, the journal's unsaved and ready batches as Python objects, receipts and SQLite's cache.
_QUEUE_BYTES = 12 << 20
_PAGE_BYTES = 8 << 20
_COURIER_BYTES = 60 << 20  # the process that holds Apprise, while a notification is being sent
_PAYLOAD_COPIES = 8  # of the largest message, on its way through the socket's buffer, the journal and its compression
_REPORT_BYTES_PER_STREAM = 2048  # the list of streams, while it is being built and sent


def overhead(config: Config) -> int:
    """An upper bound in bytes. The backlog and the outbox are on disk, so an outage adds nothing."""
    limits = config.limits
    return (
        _PROCESS_BYTES
        + _QUEUE_BYTES
        + _PAGE_BYTES * bool(config.web.listen)
        + _COURIER_BYTES * bool(config.notify)
        + _PAYLOAD_COPIES * limits.payload_bytes
        + _REPORT_BYTES_PER_STREAM * limits.streams
    )


def give_back() -> None:
    """Return freed memory to the system. glibc keeps what a recovery or a checkpoint used, unless it is asked."""
    with contextlib.suppress(AttributeError):  # other C libraries have no such function
        ctypes.CDLL(None).malloc_trim(0)
