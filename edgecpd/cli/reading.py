"""The options that say how to read a log, for the commands that take one."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import click
from msgspec.structs import replace

from edgecpd.config import Config, load_config
from edgecpd.config.zones import parse_zone
from edgecpd.errors import ConfigError
from edgecpd.logs import ReadOptions
from edgecpd.logs.cells.stamps import DATE_ORDERS
from edgecpd.logs.cells.strptime import TimeFormat

_F = TypeVar("_F", bound=Callable[..., Any])

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _separator(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    separator = text and _SEPARATOR_NAMES.get(text, text)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise click.BadParameter("give one character, or tab or space")
    return separator


def _time_format(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    try:
        return None if text is None else TimeFormat(text).text
    except ConfigError as error:
        raise click.UsageError(str(error)) from error


def _codes(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> tuple[float, ...]:
    try:
        return tuple(float(code) for text in texts for code in text.split(","))
    except ValueError as error:
        raise click.BadParameter("give numbers, such as -127,-999; words are missing samples anyway") from error


_OPTIONS = (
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
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="For dates such as 01/02/03."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, for numbers such as 1,234."),
    click.option("--missing", metavar="N,N", multiple=True, callback=_codes, help="Numbers that mean a failed read."),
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
    return replace(config, timezone=zone), ReadOptions(**given)
