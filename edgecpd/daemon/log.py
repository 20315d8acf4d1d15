"""The log on stderr: one line an event, at a limited rate."""

import logging
import sys
import time
from dataclasses import dataclass

from edgecpd.text import visible

BURST = 30  # lines of one kind that may come at once
_SECONDS_PER_LINE = 10.0  # of one kind, after that
_LONGEST_LINE = 1000


@dataclass
class _Allowance:
    lines: float
    at: float
    withheld: int = 0


class LimitedHandler(logging.Handler):
    """Rations each kind of line separately, so that a flood of junk cannot hide a broker's refusal."""

    def __init__(self) -> None:
        super().__init__()
        self._allowances: dict[str, _Allowance] = {}

    def emit(self, record: logging.LogRecord) -> None:
        """Write the line, if its kind has any allowance left."""
        now = time.monotonic()
        allowance = self._allowances.setdefault(record.msg, _Allowance(BURST, now))
        allowance.lines, allowance.at = min(allowance.lines + (now - allowance.at) / _SECONDS_PER_LINE, BURST), now
        if allowance.lines < 1:
            allowance.withheld += 1
            return
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        more = f" (and {allowance.withheld:,} more like it)" if allowance.withheld else ""
        allowance.lines, allowance.withheld = allowance.lines - 1, 0
        try:
            print(f"{level}{visible(record.getMessage()[:_LONGEST_LINE])}{more}", file=sys.stderr, flush=True)
        except OSError:  # a full disk or a closed pipe is no reason to stop detecting
            allowance.withheld += 1


def log_to_stderr(level: int = logging.INFO) -> None:
    """Send edgecpd's log to stderr."""
    logger = logging.getLogger("edgecpd")
    logger.handlers, logger.propagate = [LimitedHandler()], False
    logger.setLevel(level)
