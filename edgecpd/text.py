"""Text for people to read: users' own made safe, and counts, lists and times in words."""

import time
from collections.abc import Sequence

MAX_LISTED = 30  # names in one line: enough to check by eye
MAX_QUOTED = 40  # characters of a user's text in a message


def visible(text: str) -> str:
    """The text with an escape for each character that could start a line, drive a terminal, hide, or reorder others."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def quoted(text: str) -> str:
    """The text as it appears in a message: short, and with its control characters escaped."""
    return repr(text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "...")


def listed(names: Sequence[str]) -> str:
    """Names joined by commas, cut short if there are very many."""
    rest = len(names) - MAX_LISTED
    return ", ".join(names[:MAX_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 alert" or "2,000 alerts"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def local_time(epoch: float | None) -> str:
    """A date and time by this machine's clock."""
    try:
        return "-" if epoch is None else time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(epoch))
    except (OverflowError, OSError):
        return f"{epoch:g}"
