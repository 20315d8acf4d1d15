"""Lets other threads have work done by the daemon's loop, which alone may touch the state."""

import contextlib
import queue
import socket
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

_T = TypeVar("_T")

MOST_WAITING = 64
_SHARE = 0.2  # of the loop's time that errands may take, so that no number of callers can starve detection
_BURST = 0.1  # seconds of errands that may be run without a rest


class Errands:
    """A bounded queue of functions to run on the loop.

    Attributes:
        bell: A socket that becomes readable when an errand is added, for the loop to wait on.
    """

    def __init__(self) -> None:
        self.bell, self._ringer = socket.socketpair()
        self.bell.setblocking(False)
        self._ringer.setblocking(False)
        self._waiting: queue.Queue[tuple[Callable[[], Any], Future[Any]]] = queue.Queue(MOST_WAITING)
        self._rested_at = 0.0  # the monotonic time by which the errands so far will have been paid for
        self._closed = False

    def ask(self, errand: Callable[[], _T], timeout: float) -> _T:
        """From another thread: the result of a function, or its exception.

        Raises TimeoutError if the loop does not start it in time. It is then never run.
        """
        result: Future[_T] = Future()
        try:
            if self._closed:
                raise TimeoutError("the daemon is stopping")
            self._waiting.put_nowait((errand, result))
        except queue.Full:
            raise TimeoutError("the daemon has too many requests waiting") from None
        with contextlib.suppress(OSError):
            self._ringer.send(b"\0")
        with contextlib.suppress(TimeoutError):
            result.exception(timeout)
        if result.cancel():
            raise TimeoutError(f"the daemon was too busy to answer in {timeout:g} s")
        return result.result()

    def run(self) -> None:
        """On the loop: run those that are waiting, as far as their share of the time allows."""
        with contextlib.suppress(BlockingIOError):
            self.bell.recv(4 * MOST_WAITING)
        while not self._waiting.empty() and self._rested_at - (started := time.monotonic()) < _BURST / _SHARE:
            errand, result = self._waiting.get()
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(errand())
                except sqlite3.Error:  # the disk has failed, which must stop the daemon
                    result.set_exception(TimeoutError("the daemon cannot write to its disk, and is stopping"))
                    raise
                except Exception as error:  # noqa: BLE001 - it is raised again on the caller's thread
                    result.set_exception(error)
            self._rested_at = max(self._rested_at, started) + (time.monotonic() - started) / _SHARE

    def close(self) -> None:
        """Turn away those that are waiting, and any that come later."""
        self._closed = True
        while not self._waiting.empty():
            if (result := self._waiting.get()[1]).set_running_or_notify_cancel():
                result.set_exception(TimeoutError("the daemon is stopping"))
        self.bell.close()
        self._ringer.close()
