"""Imports of the optional dependencies."""

import importlib
import shlex
import sys
from typing import Any

from edgecpd.errors import ConfigError


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, or a ConfigError that names the extra which provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(extra, purpose) from error


def missing_extra(extra: str, purpose: str) -> ConfigError:
    """The error that says how to install an extra.

    The command names this interpreter, whose pip finds the installed edgecpd. Another pip would look for the name on
    PyPI, where this project is not published.
    """
    command = shlex.join([sys.executable, "-m", "pip", "install", f"edgecpd[{extra}]"])
    return ConfigError(f"{purpose} needs the {extra} extra: {command}")
