"""The `edgecpd` command. Each subcommand is imported only when it runs, which keeps the daemon small."""

import importlib
from typing import Any

import click

from edgecpd.errors import EdgeCPDError
from edgecpd.kernels import INSTRUCTION_SET
from edgecpd.version import VERSION

# Each is the click command `command` in the module of that name in this package, unless `_ELSEWHERE` says otherwise.
COMMANDS = (
    *("demo", "run", "replay", "inspect", "check", "status", "tail", "record"),
    *("accept", "mute", "unmute", "forget", "test-notify", "fit", "bench"),
)
_ELSEWHERE = {name: ("actions", name) for name in ("accept", "mute", "unmute", "forget")}
_ELSEWHERE["test-notify"] = "notify", "command"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = _ELSEWHERE.get(cmd_name, (cmd_name, "command"))
        command: click.Command = getattr(importlib.import_module(f"edgecpd.cli.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EdgeCPDError as error:
            raise click.ClickException(str(error)) from error


@click.group("edgecpd", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message=f"edgecpd %(version)s ({INSTRUCTION_SET} kernels)")
def main() -> None:
    """Learn each sensor's routine, and tell when it breaks, what changed, and what to expect next."""
