"""Reads a configuration file, and says exactly what is wrong with a bad one."""

import re
import tomllib
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from edgecpd.config.explain import explain
from edgecpd.config.params import Params
from edgecpd.config.schema import DEFAULT_METHOD, Config
from edgecpd.config.streams import Method
from edgecpd.detect.detector import Detector
from edgecpd.errors import ConfigError

MAX_FILE_BYTES = 1 << 22

_T = TypeVar("_T")
_M = TypeVar("_M", bound=Method)


def load_config(path: Path | str | None = None) -> Config:
    """The configuration in a TOML file, checked whole, or the defaults if there is no file."""
    if path is None:
        return Config()
    config = read_toml(Path(path), Config)
    default = _settle(config.detector, Method(method=DEFAULT_METHOD), 1, f"{path}: detector")
    rules = [
        _settle(rule, default, 1, f"{path}: stream[{number}]") if rule.method or rule.options or rule.params else rule
        for number, rule in enumerate(config.streams, 1)
    ]
    groups = [
        _settle(group, default, len(group.streams), f"{path}: group[{number}]")
        for number, group in enumerate(config.groups, 1)
    ]
    return replace(config, detector=default, streams=tuple(rules), groups=tuple(groups))


def read_params(path: Path) -> Params:
    """What `edgecpd fit` wrote. Raises ConfigError for any other file."""
    return read_toml(path, Params)


def _settle(table: _M, default: Method, channels: int, where: str) -> _M:
    """The table with its method and options complete, once a detector has accepted them."""
    try:
        if table.params is not None:
            params = read_params(table.params)
            if table.method not in ("", params.method):
                raise ConfigError(f"method is {table.method!r}, but {table.params} was fitted for {params.method!r}")
            if params.channels != channels:
                raise ConfigError(f"{table.params} was fitted for {params.channels} channels, not {channels}")
            default = Method(method=params.method, options=params.options)
        method = table.method or default.method
        options = {**default.options, **table.options} if method == default.method else table.options
        if reserved := sorted({"method", "channels"} & set(options)):
            raise ConfigError(f"options cannot set {reserved[0]!r}")
        return replace(table, method=method, options=Detector(method, channels, **options).options)
    except ConfigError as error:
        raise ConfigError(f"{where}: {error}") from error


def read_toml(path: Path, kind: type[_T]) -> _T:
    def relative_path(_: type, value: object) -> Path:
        if not isinstance(value, str) or not re.fullmatch(r"[^\0]+", value):
            raise TypeError("Expected the name of a file")
        return path.parent / Path(value).expanduser()

    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise ConfigError(f"{path} is over {MAX_FILE_BYTES >> 20} MiB, so it is not a configuration")
        data = tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise ConfigError(f"{path} is not UTF-8 text; save it as UTF-8") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from error
    try:
        return msgspec.convert(data, kind, dec_hook=relative_path)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{path}: {explain(error, kind, data)}") from None
