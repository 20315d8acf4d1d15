"""The options that the commands which talk to a broker share."""

from pathlib import Path
from typing import Any, TypeVar

import click
from msgspec.structs import asdict

from edgecpd.config import Config, load_config
from edgecpd.config.table import Table

_T = TypeVar("_T", bound=Table)

config_argument = click.argument("config_file", metavar="[CONFIG.toml]", required=False, type=Path)
broker_option = click.option(
    "--broker", metavar="URL", help="mqtt://, mqtts://, ws:// or wss://host:port.  [default: mqtt://localhost:1883]"
)
topic_option = click.option(
    "--topic", "topics", metavar="FILTER", multiple=True, help="A topic filter; may be repeated.  [default: #]"
)
state_option = click.option(
    "--state", metavar="DIR", type=Path, help="The daemon's state folder.  [default: ~/.local/state/edgecpd]"
)
prefix_option = click.option("--prefix", metavar="TOPIC", help="Where the daemon publishes.  [default: edgecpd]")


def configure(
    config_file: Path | None,
    broker: str | None = None,
    prefix: str | None = None,
    topics: tuple[str, ...] = (),
    state: Path | None = None,
    encoding: str | None = None,
    web: str | None = None,
) -> Config:
    """The configuration file, or the defaults, with the command line's options on top."""
    config = load_config(config_file)
    return _override(
        config,
        broker=_override(config.broker, url=broker, topics=topics or None),
        output=_override(config.output, prefix=prefix, format=encoding),
        state=_override(config.state, dir=state),
        web=_override(config.web, listen=web),
    )


def _override(table: _T, **values: Any) -> _T:
    """Built anew, so that its checks run."""
    return type(table)(**{**asdict(table), **{key: value for key, value in values.items() if value is not None}})
