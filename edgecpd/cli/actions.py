"""`edgecpd accept`, `mute`, `unmute` and `forget`: telling a running daemon what only its owner knows."""

import re
from collections.abc import Callable
from typing import Any

import click
from msgspec.structs import asdict

from edgecpd.cli import connect
from edgecpd.daemon import health
from edgecpd.errors import StateError
from edgecpd.monitor import Action
from edgecpd.text import duration, visible

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "day": 86400, "days": 86400, "w": 7 * 86400}


def _length(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+(?:\.\d+)?) *([a-z]+)", text.strip().lower())
    if not found or found[2] not in _SECONDS:
        raise click.BadParameter("give a number and a unit, such as 30m, 12h, 3d or 2w")
    return float(found[1]) * _SECONDS[found[2]]


def _action_command(function: Callable[..., None]) -> click.Command:
    for decorator in (connect.state_option, connect.config_argument, click.argument("target")):
        function = decorator(function)
    return click.command()(function)


@_action_command
def accept(target: str, **options: Any) -> None:
    """Say that an open incident is normal, so that it ends and is learned.

    TARGET is an incident's id or the start of it, or a stream or device, as `edgecpd status` lists them.
    """
    _submit(Action("accept", target), options, f"accepted {target} as normal")


@_action_command
@click.option("--for", "seconds", metavar="TIME", callback=_length, help="Such as 30m, 12h or 3d.  [default: for good]")
def mute(target: str, seconds: float | None, **options: Any) -> None:
    """Raise no incidents for a stream or device. It is still watched, and its alerts are still published."""
    _submit(Action("mute", target, seconds), options, f"muted {target} for {duration(seconds) if seconds else 'good'}")


@_action_command
def unmute(target: str, **options: Any) -> None:
    """End the mute of a stream or device."""
    _submit(Action("unmute", target), options, f"unmuted {target}")


@_action_command
def forget(target: str, **options: Any) -> None:
    """Delete all that was learned of a stream or device. If it reports again, it starts afresh."""
    _submit(Action("forget", target), options, f"forgot {target}")


def _submit(action: Action, options: dict[str, Any], done: str) -> None:
    folder = connect.configure(**options).state.folder
    reply = health.request(folder, {"action": asdict(action)}, health.PATIENCE)
    if reply is None:
        raise StateError(f"no daemon answered on {folder}; start it, or name its folder with --state")
    if not reply.get("saved"):
        raise StateError(f"the daemon on {folder} is of an older release, which takes no actions; restart it")
    click.echo(visible(done))
