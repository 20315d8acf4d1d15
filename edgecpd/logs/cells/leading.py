"""The time at the start of a line, where nothing but a space divides it from what follows."""

import functools
import re

from edgecpd.logs.cells.kinds import TIMES, kinds
from edgecpd.logs.cells.stamps import MAX_STAMP_CHARS, ZONES, fields, shapes

_WORD = re.compile(r"[^\s\]]*[^\s\],;|:]")
_SIGNED = re.compile(r"\s[-+]\d{1,3}(?![\d:])")  # a reading, though an offset could be written so


def split_time(line: str) -> tuple[str, str]:
    """The longest date or time that a line starts with, which may be empty, and the rest of the line."""
    length = _time_length(shapes([line[: MAX_STAMP_CHARS + 1]])[0])
    return line[:length], line[length:]


@functools.lru_cache(maxsize=1024)
def _time_length(shape: str) -> int:
    starts = [shape[: word.end()] for word in _WORD.finditer(shape)]
    times = (start for start, kind in zip(starts, kinds(starts), strict=True) if kind in TIMES)
    return max((len(time) for time in times if not _takes_too_much(time)), default=0)


def _takes_too_much(time: str) -> bool:
    """Whether what passes for the zone is more likely a reading, or a word such as INFO."""
    found, last = fields(time), time.split()[-1]
    if last == found.get("zone") and last not in ZONES and not last.endswith(("ST", "DT")):
        return True
    return bool(_SIGNED.search(time) or ("sign" in found and last.isalpha() and last not in ZONES))
