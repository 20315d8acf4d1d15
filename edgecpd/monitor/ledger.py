"""The monitor's account of its input: counters, and what it left out."""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from edgecpd.monitor.results import Notice

MAX_LEFT_OUT = 1000


class Counters(Struct):
    """Totals since the state was new. docs/wire-format.md defines them."""

    messages: int = 0
    readings: int = 0
    ignored: int = 0
    junk: int = 0
    late: int = 0
    repeated: int = 0
    refused: int = 0
    evicted: int = 0
    expired: int = 0
    alerts: int = 0


class Ledger:
    """Counts, remembers the latest names that were left out, and gives notice of each once."""

    def __init__(self, notify: Callable[[Notice], None] | None) -> None:
        self.counters = Counters()
        self.left_out: dict[str, str] = {}
        self.notify = notify or (lambda notice: None)

    def leave_out(self, name: str, reason: str, kind: Literal["left out", "junk", "refused"] = "left out") -> None:
        """Note that a topic or field is not watched."""
        if self.left_out.get(name) != reason:
            self.left_out[name] = reason
            if len(self.left_out) > MAX_LEFT_OUT:
                del self.left_out[next(iter(self.left_out))]
            self.notify(Notice(kind, name, reason))
