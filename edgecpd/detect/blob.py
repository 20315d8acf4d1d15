"""The saved form of a detector."""

from typing import Any

from edgecpd.detect.container import Container

FORMAT_VERSION = 1
DETECTOR = Container("detector", b"EDGECPD\0", FORMAT_VERSION)


def with_options(blob: bytes, options: dict[str, Any]) -> bytes:
    """The same arrays under other options, which must give them the same shapes and meaning."""
    version, header, arrays = DETECTOR.unpack(blob)
    return DETECTOR.pack(header | {"options": options}, arrays, version)
