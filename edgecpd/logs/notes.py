"""What a reader tells the user about how it read a file."""

from collections.abc import Callable

from edgecpd.text import quoted

WARNING = "warning: "  # starts a note which says that the file may have been misread
MANY_SHARE = 0.05  # of the rows: more faults than power cuts and restarts explain
MANY_ROWS = 3  # fewer faults are no pattern, however short the file is


class Notes:
    """Passes on decisions at once, and counts of what was skipped when the file ends. `rows` counts those read."""

    def __init__(self, say: Callable[[str], None] = lambda text: None) -> None:
        self.say = say
        self.rows = 0
        self._tallies: dict[tuple[str, str, bool], tuple[int, int, str]] = {}

    def warn(self, text: str) -> None:
        """Say that the evidence for some decision is poor."""
        self.say(WARNING + text)

    def count(self, what: str, why: str, line: int, example: str = "", times: int = 1, fault: bool = True) -> None:
        """Tally something that may happen often, such as a "skipped row". Many of one `fault` make a warning."""
        total, first, shown = self._tallies.get((what, why, fault), (0, line, example))
        self._tallies[what, why, fault] = (total + times, *min((first, shown), (line, example)))

    def skip(self, why: str, line: int, example: str = "", times: int = 1, fault: bool = True) -> None:
        """Tally a row that was not used."""
        self.count("skipped row", why, line, example, times, fault)

    def finish(self) -> None:
        """Report the tallies, in the order of the file."""
        for (what, why, fault), (total, line, example) in sorted(self._tallies.items(), key=lambda item: item[1][1]):
            verb, noun = what.split(" ", 1)
            amount = f"1 {noun} {why}, on" if total == 1 else f"{total:,} {noun}s {why}, first on"
            report = self.warn if fault and total >= max(MANY_ROWS, MANY_SHARE * self.rows) else self.say
            report(f"{verb} {amount} line {line}" + (f": {quoted(example)}" if example else ""))
        self._tallies.clear()
