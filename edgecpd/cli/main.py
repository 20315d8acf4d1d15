"""The `edgecpd` command. Each subcommand is imported only when it runs, which keeps the daemon small."""

import importlib
from typing import Any

import click

from edgecpd.errors import EdgeCPDError
from edgecpd.kernels import INSTRUCTION_SET
from edgecpd.version import VERSION

# Each is the click command `command` in the module of that name in this package.
COMMANDS = ("demo", "run", "replay", "check", "status", "tail", "record", "fit", "bench")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"edgecpd.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EdgeCPDError as error:
            raise click.ClickException(str(error)) from error


@click.group("edgecpd", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message=f"edgecpd %(version)s ({INSTRUCTION_SET} kernels)")
def main() -> None:
    """Tell when a sensor's behaviour changed, what changed, and what to expect next."""
