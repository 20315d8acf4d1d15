"""The configuration: typed tables, read from TOML."""

from edgecpd.config.load import load_config
from edgecpd.config.schema import Config

__all__ = ["Config", "load_config"]
