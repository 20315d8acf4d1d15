"""The option that passes a method its own options."""

import tomllib
from typing import Any

import click


def _pairs(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    """Each NAME=VALUE, with the value as in a configuration file, except that a word needs no quotes."""
    options = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in ("method", "channels"):
            raise click.BadParameter(f"give an option of the method as NAME=VALUE, such as period=144, not {pair!r}")
        try:
            options[name] = tomllib.loads(f"value = {'0' * text.startswith('.')}{text}")["value"]
        except tomllib.TOMLDecodeError:
            options[name] = text
    return options


method_options = click.option(
    "-o", "--option", "options", metavar="NAME=VALUE", multiple=True, callback=_pairs,
    help="An option of the method, such as min_change=0.5 or lags=2; may be repeated.",
)  # fmt: skip
