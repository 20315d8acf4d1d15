"""When each stream and group next has something to do, so that a tick looks only at those whose time has come."""

import heapq
import math

_SPARE_ENTRIES = 64


class Agenda:
    """Names by steady time. A name may come up early, and is then looked at and entered again."""

    def __init__(self) -> None:
        self._due: dict[str, float] = {}
        self._heap: list[tuple[float, str]] = []  # it also holds entries that were brought forward or cancelled

    def enter(self, name: str, due: float) -> None:
        """Have a name come up no later than this."""
        if due < self._due.get(name, math.inf):
            self._due[name] = due
            heapq.heappush(self._heap, (due, name))
            if len(self._heap) > 2 * len(self._due) + _SPARE_ENTRIES:
                self._heap = sorted((due, name) for name, due in self._due.items())

    def cancel(self, name: str) -> None:
        """Forget a name."""
        self._due.pop(name, None)

    def take(self, now: float) -> tuple[float, str] | None:
        """Remove the first entry that is due, and return its time and name."""
        while self._heap and self._heap[0][0] <= now:
            due, name = entry = heapq.heappop(self._heap)
            if self._due.get(name) == due:
                del self._due[name]
                return entry
        return None
