"""Imports of the optional dependencies."""

import importlib
from typing import Any

from edgecpd.errors import ConfigError


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, or a ConfigError that names the extra which provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ConfigError(f"{purpose} needs the {extra} extra: pip install 'edgecpd[{extra}]'") from error
