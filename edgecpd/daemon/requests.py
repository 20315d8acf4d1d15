"""What the web page and the commands may ask of a running daemon. They call from threads of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from edgecpd.daemon import health
from edgecpd.daemon.actions import read_action
from edgecpd.daemon.errands import Errands
from edgecpd.monitor import Action, Monitor

_T = TypeVar("_T")

_PAGE_PATIENCE = 10.0  # seconds that the page may wait for the loop
_COMMAND_PATIENCE = health.PATIENCE - 5  # so that the command learns why it got no answer


@dataclass(frozen=True)
class Requests:
    """The page's `Source`. The functions that it is made with are run on the daemon's loop alone."""

    errands: Errands
    monitor: Monitor
    make_status: Callable[[], dict[str, Any]]
    make_report: Callable[[], health.Report]
    submit: Callable[[Action], None]

    def read(self, question: Callable[[Monitor], _T]) -> _T:
        """Call a function between two turns of detection."""
        return self.errands.ask(lambda: question(self.monitor), _PAGE_PATIENCE)

    def status(self) -> dict[str, Any]:
        """The fields of the status message."""
        return self.errands.ask(self.make_status, _PAGE_PATIENCE)

    def act(self, action: Action, patience: float = _PAGE_PATIENCE) -> None:
        """Carry out an action, and return once it is on the disk. Raises InputError if its target is unknown."""
        self.errands.ask(lambda: self.submit(action), patience)

    def answer(self, request: dict[str, Any]) -> health.Report:
        """The reply to a command's request."""
        if not request:
            return self.errands.ask(self.make_report, _COMMAND_PATIENCE)
        self.act(read_action(request), _COMMAND_PATIENCE)
        return {"saved": True}
