"""What a reader tells the user about how it read a file."""

from collections.abc import Callable

from edgecpd.text import quoted

WARNING = "warning: "  # starts a note which says that the file may have been misread


class Notes:
    """Passes on decisions at once, and counts of what was skipped when the file ends."""

    def __init__(self, say: Callable[[str], None] = lambda text: None) -> None:
        self.say = say
        self._tallies: dict[tuple[str, str, str], tuple[int, int, str]] = {}

    def count(self, verb: str, noun: str, why: str, line: int, example: str = "", times: int = 1) -> None:
        """Tally something that may happen often. It is reported as "`verb` 3 `noun`s `why`, first on line 7"."""
        total, first, shown = self._tallies.get((verb, noun, why), (0, line, example))
        self._tallies[verb, noun, why] = (total + times, *min((first, shown), (line, example)))

    def skip(self, why: str, line: int, example: str = "", times: int = 1) -> None:
        """Tally a row that was not used."""
        self.count("skipped", "row", why, line, example, times)

    def finish(self) -> None:
        """Report the tallies, in the order of the file."""
        for (verb, noun, why), (total, line, example) in sorted(self._tallies.items(), key=lambda item: item[1][1]):
            amount = f"1 {noun} {why}, on" if total == 1 else f"{total:,} {noun}s {why}, first on"
            self.say(f"{verb} {amount} line {line}" + (f": {quoted(example)}" if example else ""))
        self._tallies.clear()
