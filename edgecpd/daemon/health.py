"""How commands reach a daemon through its state folder, which works while the broker is down.

A caller sends a JSON map, or nothing if it wants the report, and gets a JSON map back.
"""

import contextlib
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from edgecpd.daemon.store.database import create_private
from edgecpd.errors import EdgeCPDError, InputError, StateError
from edgecpd.wire import decode, encode

log = logging.getLogger(__name__)

Report = dict[str, Any]  # the maps of the status and streams topics, merged
SOCKET_NAME, _LAST_REPORT = "status.sock", "status.json"
PATIENCE = 30.0  # seconds for a command to wait; a daemon answers between two turns, and a checkpoint is a long turn
_KILLED = "it was killed or lost power, and this is as of its last checkpoint"
_LONGEST_SOCKET_PATH = 100  # bytes; Unix allows a little more
_CALLER_TIMEOUT = 1.0  # seconds; a caller that has stopped must not keep the next one waiting
_REQUEST_BYTES = 1 << 16


class HealthSocket:
    """Answers callers in turn, on a thread of its own. Only the folder's owner can connect."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / SOCKET_NAME
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with _short_name(self._path) as name:
                self._listener.bind(name)
            self._path.chmod(0o600)
            self._listener.listen()
        except OSError as error:
            log.warning("cannot create %s (%s), so `edgecpd status` will need --broker", self._path, error)

    def serve(self, answer: Callable[[dict[str, Any]], Report]) -> None:
        """Start giving each request to `answer`. Its errors and timeouts are passed to the caller."""
        threading.Thread(target=self._serve, args=(answer,), daemon=True).start()

    def leave(self, report: Report) -> None:
        """Write the report that `ask` falls back on while no daemon runs."""
        path = self._path.with_name(_LAST_REPORT)
        with contextlib.suppress(OSError):
            create_private(path)
            path.write_bytes(encode(report, "json"))

    def close(self) -> None:
        """Stop answering."""
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # which ends the wait for a caller
        self._listener.close()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _serve(self, answer: Callable[[dict[str, Any]], Report]) -> None:
        while True:
            try:
                caller, _ = self._listener.accept()
            except OSError:
                return
            with contextlib.suppress(OSError), caller, caller.makefile("rb") as incoming:
                caller.settimeout(_CALLER_TIMEOUT)
                request = incoming.read(_REQUEST_BYTES)
                try:
                    reply = answer(decode(request) if request else {})
                except (EdgeCPDError, TimeoutError) as error:
                    reply = {"error": str(error)}
                except Exception as error:  # noqa: BLE001 - one bad request must not end this thread
                    reply = {"error": f"the daemon failed to answer ({error!r}); please report this"}
                caller.sendall(encode(reply, "json"))


def ask(folder: Path, timeout: float) -> Report:
    """The report of the daemon that runs on a folder, or else the last one left there, as offline."""
    if (report := request(folder, {}, timeout)) is not None:
        return report
    try:
        last = decode((folder / _LAST_REPORT).read_bytes())
        return last | {"state": "offline", "problem": _KILLED if (folder / SOCKET_NAME).exists() else None}
    except (OSError, InputError):
        raise StateError(f"no daemon is running on {folder}; name another with --state, or use --broker") from None


def request(folder: Path, fields: dict[str, Any], timeout: float) -> Report | None:
    """The daemon's answer to a request, or None if no daemon answers on the folder."""
    try:
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(timeout)
            with _short_name(folder / SOCKET_NAME) as name:
                sock.connect(name)
            with contextlib.suppress(OSError):  # a daemon of the first release answers and hangs up without reading
                sock.sendall(encode(fields, "json") if fields else b"")
                sock.shutdown(socket.SHUT_WR)
            with sock.makefile("rb") as answer:
                reply = decode(answer.read())
    except TimeoutError:
        raise StateError(f"the daemon on {folder} did not answer in {timeout:g} s") from None
    except PermissionError:
        raise StateError(f"{folder} is private to the daemon's user; use sudo") from None
    except (OSError, InputError):
        return None
    if "error" in reply:
        raise StateError(reply["error"])
    return reply


@contextlib.contextmanager
def _short_name(path: Path) -> Iterator[str]:
    if len(bytes(path)) <= _LONGEST_SOCKET_PATH:
        yield str(path)
    else:
        with contextlib.chdir(path.parent):
            yield path.name
