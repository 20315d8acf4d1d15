"""The saved form of a detector.

Little-endian throughout: the magic, the format version (uint32), the header's length (uint32), the header (JSON: the
method, channels, options, and each array's name, type and shape), the arrays in that order, and a CRC-32 of it all.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from edgecpd.arrays import State
from edgecpd.errors import StateError

MAGIC = b"EDGECPD\0"
FORMAT_VERSION = 1
_PREAMBLE = struct.Struct("<8sII")
_CHECKSUM = struct.Struct("<I")


def _layout(state: State) -> list[list[Any]]:
    return [[name, f"<{array.dtype.kind}8", list(array.shape)] for name, array in state.items()]


def pack(settings: dict[str, Any], state: State) -> bytes:
    """Join a detector's settings and arrays into one checksummed blob."""
    layout = _layout(state)
    arrays = (state[name].astype(dtype, copy=False).tobytes() for name, dtype, _ in layout)
    return _seal({**settings, "arrays": layout}, arrays)


def _seal(header: dict[str, Any], arrays: Iterable[bytes]) -> bytes:
    text = json.dumps(header, separators=(",", ":")).encode()
    body = b"".join([_PREAMBLE.pack(MAGIC, FORMAT_VERSION, len(text)), text, *arrays])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def unpack(blob: bytes) -> tuple[dict[str, Any], bytes]:
    """Check a blob, and return its header and the bytes of its arrays."""
    if not MAGIC.startswith(blob[: len(MAGIC)]):
        raise StateError("this is not a saved edgecpd detector")
    if len(blob) < _PREAMBLE.size + _CHECKSUM.size:
        raise StateError(f"the saved detector is truncated: it has only {len(blob)} bytes")
    _, version, header_size = _PREAMBLE.unpack_from(blob)
    if version > FORMAT_VERSION:
        raise StateError(
            f"the saved detector has format version {version}, newer than this release reads ({FORMAT_VERSION}); "
            "upgrade edgecpd"
        )
    body = blob[: -_CHECKSUM.size]
    if version < 1 or _CHECKSUM.pack(zlib.crc32(body)) != blob[-_CHECKSUM.size :]:
        raise StateError("the saved detector is truncated or corrupt: its checksum does not match")
    arrays_at = _PREAMBLE.size + header_size
    try:
        header = json.loads(body[_PREAMBLE.size : arrays_at])
    except (ValueError, RecursionError) as error:
        raise StateError("the saved detector is corrupt: its header is not JSON") from error
    if not isinstance(header, dict) or set(header) != {"method", "channels", "options", "arrays"}:
        raise StateError("the saved detector is corrupt: its header has the wrong keys")
    return header, body[arrays_at:]


def with_options(blob: bytes, options: dict[str, Any]) -> bytes:
    """The same arrays under other options, which must give them the same shapes and meaning."""
    header, data = unpack(blob)
    return _seal(header | {"options": options}, [data])


def read_arrays(layout: object, data: bytes, like: State) -> State:
    """The saved arrays, which must have the names, types and shapes of those in `like`."""
    expected = _layout(like)
    if layout != expected or len(data) != sum(array.nbytes for array in like.values()):
        raise StateError("the saved detector is corrupt: its arrays do not match its options")
    state: State = {}
    offset = 0
    for name, dtype, shape in expected:
        state[name] = np.empty_like(like[name])
        state[name][...] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += like[name].nbytes
    return state
