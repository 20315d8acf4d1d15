"""Whatever happens to a file, reading it gives samples or an InputError."""

import contextlib
import random

import pytest

from edgecpd import InputError
from tests.logs.helpers import FIELD_LOGS

DEBRIS = [b"", b"\n", b"\r", b"\0", b'"', b",", b";", b"\t", b" ", b"\xff", b"{", b"[", b"#", b"-", b":", b"9" * 400]


def damaged(content, rng):
    """The first lines of a file, with some bytes replaced, and perhaps cut short."""
    data = bytearray(b"".join(content.splitlines(keepends=True)[: rng.choice([2, 4, 8, 30])]))
    for _ in range(rng.choice([1, 3, 20])):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 9])] = rng.choice(DEBRIS)
    return bytes(data[: rng.choice([None, rng.randrange(len(data) + 1)])])


@pytest.mark.parametrize("path", sorted(FIELD_LOGS.glob("[a-z]*")), ids=lambda path: path.name)
def test_damage_never_gives_another_exception(read, path):
    rng, readable = random.Random(0), 0
    for _ in range(40):
        with contextlib.suppress(InputError):
            readable += bool(read(damaged(path.read_bytes(), rng)))
    assert readable
