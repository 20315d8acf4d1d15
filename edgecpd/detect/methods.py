"""The table of methods. A method's module is imported when it is first used."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from edgecpd.detect.engine import Engine
from edgecpd.errors import ConfigError, suggestion

# Each names a function of (channels, *, option=default, ...) that returns an Engine.
METHODS = {
    "auto": "edgecpd.detect.auto:auto",
    "hsspar": "edgecpd.detect.named:hsspar",
    "hsgpar": "edgecpd.detect.named:hsgpar",
    "bar": "edgecpd.detect.named:bar",
    "bvar": "edgecpd.detect.named:bvar",
    "tim": "edgecpd.detect.named:tim",
    "adaga": "edgecpd.detect.windowed.adaga:adaga",
    "gocpd": "edgecpd.detect.windowed.gocpd:gocpd",
}


def build_engine(method: str, channels: int, options: Mapping[str, Any]) -> Engine:
    """A fresh engine. Raises ConfigError for an unknown method, or an option that the method does not use."""
    if not isinstance(method, str) or method not in METHODS:
        raise ConfigError(f"unknown method {method!r}; {suggestion(str(method), METHODS)}")
    module, name = METHODS[method].split(":")
    factory: Callable[..., Engine] = getattr(importlib.import_module(module), name)
    known = list(inspect.signature(factory).parameters)[1:]
    for option in options:
        if option not in known:
            raise ConfigError(f"method {method!r} has no option {option!r}; {suggestion(option, known)}")
    return factory(channels, **options)
