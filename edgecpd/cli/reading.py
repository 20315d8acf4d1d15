"""The options that say how to read a log, for the commands that take one."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
from msgspec.structs import replace

from edgecpd.cli.description import read_description
from edgecpd.config import Config, load_config
from edgecpd.config.zones import parse_zone
from edgecpd.errors import ConfigError
from edgecpd.logs import ReadOptions
from edgecpd.logs.cells.spelled import format_codes
from edgecpd.logs.description import DateOrder

_F = TypeVar("_F", bound=Callable[..., Any])

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _separator(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    separator = text and _SEPARATOR_NAMES.get(text, text)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise click.BadParameter("give one character, or tab or space")
    return separator


def _time_format(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    try:
        if text is not None:
            format_codes(text)
    except ConfigError as error:
        raise click.UsageError(str(error)) from error
    return text


def _marks(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> tuple[float | str, ...]:
    return tuple(_number_or_word(mark) for text in texts for mark in text.split(","))


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


_OPTIONS = (
    click.option("--description", metavar="FILE.toml", type=Path, help="How to read it, as `edgecpd inspect` writes."),
    click.option(
        "--timezone",
        metavar="TZ",
        help="Of times with no offset: Europe/Berlin, +01:00.  "
        "[default: the configuration's; else UTC, but this system's inside a capture's payloads]",
    ),
    click.option(
        "--columns", metavar="A,B", multiple=True, help="Read only these: names, patterns or numbers. A=NAME renames."
    ),
    click.option("--time-column", metavar="A[,B]", help="The column of times, or those of date and time, or none."),
    click.option("--time-format", metavar="FORMAT", callback=_time_format, help="As for strptime: '%d.%m.%Y %H:%M'."),
    click.option("--series-column", metavar="A[,B]", help="The columns that name each row's sensor, or none."),
    click.option("--joint", is_flag=True, help="Take the columns as the channels of one stream."),
    click.option("--sort", is_flag=True, help="Sort the rows by time, even if the first ones are in order."),
    click.option("--date-order", type=click.Choice(get_args(DateOrder)), help="For dates such as 01/02/03."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, for numbers such as 1,234."),
    click.option("--missing", metavar="A,B", multiple=True, callback=_marks, help="Numbers or words for no reading."),
    click.option("--separator", metavar="CHAR", callback=_separator, help="What divides the cells; or tab or space."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)


def reading_options(function: _F) -> _F:
    """Adds the options to a command, which passes their values on to `read_settings`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def read_settings(values: dict[str, Any]) -> tuple[Config, ReadOptions]:
    """The configuration that a command's values name, and the reading options among them. Both get one time zone."""
    config = load_config(values["config"])
    zone = config.timezone if values["timezone"] is None else values["timezone"]
    given = {field.name: values[field.name] for field in dataclasses.fields(ReadOptions) if field.name in values}
    given["timezone"] = None if zone is None else parse_zone(zone)
    if values["description"] is not None:
        given["description"] = description = read_description(values["description"])
        if description.time.zone is not None:
            description.time.zone = str(parse_zone(values["timezone"] or description.time.zone))
    return replace(config, timezone=zone), ReadOptions(**given)
