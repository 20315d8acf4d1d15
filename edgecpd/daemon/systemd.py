"""Readiness, status and the watchdog, by systemd's notification socket."""

import contextlib
import math
import os
import socket
import time

_PATS_PER_TIMEOUT = 4


class Systemd:
    """Does nothing unless systemd started this process with Type=notify."""

    def __init__(self) -> None:
        path = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{path[1:]}" if path.startswith("@") else path
        timeout = os.environ.get("WATCHDOG_USEC", "")
        self._pat_interval = int(timeout) / 1e6 / _PATS_PER_TIMEOUT if timeout.isdecimal() else math.inf
        self._patted_at = -math.inf

    def notify(self, text: str) -> None:
        """Send lines such as READY=1."""
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
                sock.setblocking(False)
                sock.sendto(text.encode(), self._address)

    def progress(self) -> None:
        """Tell the watchdog that the daemon has been round its loop."""
        if time.monotonic() - self._patted_at >= self._pat_interval and math.isfinite(self._pat_interval):
            self._patted_at = time.monotonic()
            self.notify("WATCHDOG=1")
