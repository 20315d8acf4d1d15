"""Child processes that do not outlive their parent, and a private broker as one of them."""

import contextlib
import ctypes
import importlib.util
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from edgecpd.errors import EdgeCPDError

HOST = "127.0.0.1"
GET_MOSQUITTO = "install mosquitto (apt install mosquitto, or brew install mosquitto)"
_SYSTEM_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin")  # These are often not on a user's PATH.
_START_TIMEOUT = 60.0  # A broker has this many seconds to start listening.
_STOP_TIMEOUT = 10.0  # A child has this many seconds to obey SIGTERM before it is killed.
_PR_SET_PDEATHSIG = 1  # This option of Linux's prctl has a signal sent to a process when its parent dies.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def find_mosquitto() -> str | None:
    """The path of mosquitto, if it is installed."""
    return shutil.which("mosquitto") or shutil.which("mosquitto", path=os.pathsep.join(_SYSTEM_FOLDERS))


def free_port() -> int:
    """A loopback port that nothing is using."""
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


def end_with_parent() -> None:
    """Have Linux kill this process when its parent ends, even if the parent is killed outright."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def stop(process: subprocess.Popen[bytes]) -> None:
    """Ask a process to end, kill it if it does not, and wait for it."""
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(_STOP_TIMEOUT)
    process.kill()
    process.wait()


@contextlib.contextmanager
def child(command: Sequence[str | Path], log: Path, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command for the length of the block, appending its output to `log`.

    It has its own session, so Ctrl-C reaches only the parent, which then stops its children in order.
    """
    with log.open("ab") as output:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen(command, start_new_session=True, preexec_fn=end_with_parent, **(streams | options))
    try:
        yield process
    finally:
        stop(process)


@contextlib.contextmanager
def private_broker(
    folder: Path, port: int, mosquitto: str | None, settings: Sequence[str] = ()
) -> Iterator[subprocess.Popen[bytes]]:
    """A broker that is listening on loopback: mosquitto with these extra settings if its path is given, else amqtt."""
    command: list[str | Path]
    if mosquitto:
        lines = [f"listener {port} {HOST}", "set_tcp_nodelay true", *settings]
        if not any(line.startswith("allow_anonymous") for line in settings):
            lines.append("allow_anonymous true")
        if os.geteuid() == 0:
            lines.append("user root")  # Otherwise mosquitto would become a user who cannot read the folder.
        (folder / "mosquitto.conf").write_text("".join(f"{line}\n" for line in lines))
        command = [mosquitto, "-c", folder / "mosquitto.conf"]
    elif importlib.util.find_spec("amqtt"):
        command = [sys.executable, str(Path(__file__).with_name("amqtt_broker.py")), str(port)]
    else:
        raise EdgeCPDError(f"this needs a broker: {GET_MOSQUITTO}, or pip install amqtt")
    with child(command, folder / "broker.log") as process:
        deadline = time.monotonic() + _START_TIMEOUT
        while not is_listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise EdgeCPDError(f"the broker did not start:\n{(folder / 'broker.log').read_text(errors='replace')}")
            time.sleep(0.01)
        yield process


def is_listening(port: int) -> bool:
    """Whether anything accepts connections on a loopback port."""
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
