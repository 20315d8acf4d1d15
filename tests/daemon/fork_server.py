"""Starts edgecpd's commands quickly, by forking a process that has already imported them.

Importing numpy and edgecpd takes longer than most tests of the daemon do, and those tests start many processes.
A forked command is still a real process with its own environment, signals and exit status. It shares its parent's
pages, though, so a measurement of memory needs a fresh interpreter.

Run as a program, this file is the server. It reads one JSON request from each line of stdin, and answers on stdout.
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import math
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

from tests.processes import end_with_parent, stop

_PRELOADED = ("main", "run", "status", "actions", "tail", "record", "replay")  # These are modules of edgecpd.cli.


class ForkedProcess:
    """A child of the server, with those methods of `subprocess.Popen` that the tests use."""

    def __init__(self, pid):
        self.pid = pid
        self.returncode = None

    def poll(self):
        if self.returncode is None:
            self.returncode = _ask(poll=self.pid)
        return self.returncode

    def wait(self, timeout=math.inf):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.005)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:  # Only `poll` reaps the process, so the id cannot have passed to another one.
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@contextlib.contextmanager
def forked(arguments, log, out=None, env=None):
    """Run `python ARGUMENTS` for the length of the block. The arguments begin with a script, or with -m and a module.

    Its output is appended to the file `log`, except that stdout goes to the file `out` if that is given.
    """
    outputs = [out or log, log]
    for path in outputs:
        path.touch()
    pid = _ask(
        arguments=list(map(str, arguments)),
        outputs=list(map(str, outputs)),
        environment=dict(os.environ if env is None else env),
        folder=str(Path.cwd()),
    )
    process = ForkedProcess(pid)
    try:
        yield process
    finally:
        stop(process)


@functools.cache
def _server():
    """The server of this process, which ends when its stdin is closed."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    root = Path(__file__).parents[2]
    server = subprocess.Popen([sys.executable, "-m", __name__], cwd=root, text=True, start_new_session=True, **pipes)
    atexit.register(server.communicate)
    return server


def _ask(**request):
    server = _server()
    print(json.dumps(request), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def _preload():
    """Do once what each command would otherwise do for itself."""
    for name in _PRELOADED:
        importlib.import_module(f"edgecpd.cli.{name}")
    from edgecpd.config import Config
    from edgecpd.monitor import Monitor

    monitor = Monitor(Config())
    for second in range(2):  # The first readings load the kernels and compile the patterns of devices' topics.
        monitor.feed("s/a", b"%d" % second, float(second))
    gc.freeze()  # A child's garbage collections then leave these pages shared.


def _serve():
    """Answer requests until stdin ends. In each forked child, run its command instead."""
    _preload()
    for request in map(json.loads, sys.stdin):
        if "poll" in request:
            pid, status = os.waitpid(request["poll"], os.WNOHANG)
            answer = os.waitstatus_to_exitcode(status) if pid else None
        else:
            answer = os.fork()
            if answer == 0:
                _run_command(**request)
                return
        print(json.dumps(answer), flush=True)


def _run_command(arguments, outputs, environment, folder):
    end_with_parent()
    for descriptor, path in enumerate([os.devnull, *outputs]):
        opened = os.open(path, os.O_RDWR | os.O_APPEND)
        os.dup2(opened, descriptor)
        os.close(opened)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy.run_module(sys.argv[0], run_name="__main__")
    else:
        sys.argv = arguments
        runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    _serve()
