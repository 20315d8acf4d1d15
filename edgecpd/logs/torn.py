"""Whether a last line with no line end is whole, or was torn by a power cut: 14.23 must not pass as 1."""

from collections import deque

CUT_OFF = "cut off by the end of the file"
COMPARED_ROWS = 100


class Endings:
    """Remembers how long the last field of recent lines was."""

    def __init__(self) -> None:
        self._recent: deque[tuple[str, int]] = deque(maxlen=COMPARED_ROWS)

    def add(self, name: str, text: str) -> None:
        """Take the name and the text of a whole line's last field."""
        self._recent.append((name, len(text)))

    def is_torn(self, name: str, text: str) -> bool:
        """Whether a field is shorter than all its recent namesakes, if it has any."""
        return all(len(text) < length for other, length in self._recent if other == name)
