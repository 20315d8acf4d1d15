"""The parameter file, which `edgecpd fit` writes and a configuration names as `params`."""

import json
from collections.abc import Mapping
from typing import Any

from edgecpd.config.table import Table
from edgecpd.detect.detector import Detector
from edgecpd.errors import ConfigError

FORMAT_VERSION = 1


class Params(Table, frozen=True, kw_only=True):
    """What the file holds."""

    v: int = FORMAT_VERSION
    method: str
    channels: int = 1
    options: dict[str, Any] = {}  # noqa: RUF012 (msgspec copies it)

    def __post_init__(self) -> None:
        if self.v != FORMAT_VERSION:
            raise ConfigError(
                f"it has format version {self.v}, but this release reads {FORMAT_VERSION}; upgrade edgecpd"
            )


def params_text(detector: Detector, comment: str) -> str:
    """The detector's method, channels and options as TOML, under a comment of one line."""
    options = detector.options
    tables = [("[[options.models]]", model) for model in options.pop("models", [])]
    lines = [f"# {comment}", *_pairs({"v": FORMAT_VERSION, "method": detector.method, "channels": detector.channels})]
    for header, table in [("[options]", options), *tables]:
        lines += ["", header, *_pairs(table)]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    """JSON's numbers, flags, words and lists of them are TOML's too."""
    return [f"{name} = {json.dumps(value)}" for name, value in table.items()]
