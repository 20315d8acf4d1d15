"""Bytes to readings: one format a file, and tables of what devices publish. Knows nothing of detectors."""

from edgecpd.payloads.decoder import Decoder
from edgecpd.payloads.records import JunkError, Reading

__all__ = ["Decoder", "JunkError", "Reading"]
