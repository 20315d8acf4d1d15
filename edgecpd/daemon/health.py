"""How `edgecpd status` reaches a daemon through its state folder, which works while the broker is down."""

import contextlib
import logging
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from edgecpd.daemon.store.database import create_private
from edgecpd.errors import InputError, StateError
from edgecpd.wire import decode, encode

log = logging.getLogger(__name__)

Report = dict[str, Any]  # the maps of the status and streams topics, merged
SOCKET_NAME, _LAST_REPORT = "status.sock", "status.json"
_KILLED = "it was killed or lost power, and this is as of its last checkpoint"
_LONGEST_SOCKET_PATH = 100  # bytes; Unix allows a little more
_SEND_TIMEOUT = 1.0  # seconds; a reader that has stopped must not hold up the daemon


class HealthSocket:
    """Answers each connection with a report. It reads nothing, and only the folder's owner can connect."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / SOCKET_NAME
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.setblocking(False)
        try:
            self._path.unlink(missing_ok=True)
            with _short_name(self._path) as name:
                self._listener.bind(name)
            self._path.chmod(0o600)
            self._listener.listen()
        except OSError as error:
            log.warning("cannot create %s (%s), so `edgecpd status` will need --broker", self._path, error)

    def serve(self, report: Callable[[], Report]) -> None:
        """Answer one caller, if one is waiting."""
        with contextlib.suppress(OSError), self._listener.accept()[0] as caller:
            caller.settimeout(_SEND_TIMEOUT)
            caller.sendall(encode(report(), "json"))

    def leave(self, report: Report) -> None:
        """Write the report that `ask` falls back on while no daemon runs."""
        path = self._path.with_name(_LAST_REPORT)
        with contextlib.suppress(OSError):
            create_private(path)
            path.write_bytes(encode(report, "json"))

    def close(self) -> None:
        """Stop answering."""
        self._listener.close()
        with contextlib.suppress(OSError):
            self._path.unlink()


def ask(folder: Path, timeout: float) -> Report:
    """The report of the daemon that runs on a folder, or else the last one left there, as offline."""
    try:
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(timeout)
            with _short_name(folder / SOCKET_NAME) as name:
                sock.connect(name)
            with sock.makefile("rb") as answer:
                return decode(answer.read())
    except TimeoutError:
        raise StateError(f"the daemon on {folder} did not answer in {timeout:g} s") from None
    except PermissionError:
        raise StateError(f"{folder} is private to the daemon's user; use sudo, or --broker") from None
    except (OSError, InputError):
        pass
    try:
        last = decode((folder / _LAST_REPORT).read_bytes())
        return last | {"state": "offline", "problem": _KILLED if (folder / SOCKET_NAME).exists() else None}
    except (OSError, InputError):
        raise StateError(f"no daemon is running on {folder}; name another with --state, or use --broker") from None


@contextlib.contextmanager
def _short_name(path: Path) -> Iterator[str]:
    if len(bytes(path)) <= _LONGEST_SOCKET_PATH:
        yield str(path)
    else:
        with contextlib.chdir(path.parent):
            yield path.name
