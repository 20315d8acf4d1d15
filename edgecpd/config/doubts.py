"""The old name of `warnings`."""

from edgecpd.config.warnings import warnings_about as doubts

__all__ = ["doubts"]
