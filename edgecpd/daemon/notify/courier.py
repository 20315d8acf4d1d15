"""A program that reads one request from stdin, gives it to Apprise, and prints what went wrong, if anything.

It is run as a file and imports nothing of edgecpd, so Apprise's memory is given back when it ends and a service that
hangs holds up nothing. Apprise's own log can quote a URL, so none of its words are passed on.
"""

import json
import logging
import re
import signal
import sys
from typing import Any

NOT_UNDERSTOOD = "Apprise does not understand the URL"


class _Findings(logging.Handler):
    """Turns Apprise's warnings into words of our own."""

    problem = "the service did not take the message"

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if status := re.search(r"\berror=([1-5]\d\d)\b", text):
            self.problem = f"the service answered with HTTP status {status[1]}"
        elif "connection error" in text.lower():
            self.problem = "the connection to the service failed"


def deliver(request: dict[str, Any]) -> list[str | None]:
    """The problem with each of the request's `urls`, or None. Without a `message`, they are only checked."""
    import apprise  # after the time limit is set, since it takes seconds on a small board

    problems: list[str | None] = []
    for url in request["urls"]:
        sender, findings = apprise.Apprise(), _Findings(logging.WARNING)
        logging.getLogger("apprise").handlers = [findings]
        if not sender.add(url):
            problems.append(NOT_UNDERSTOOD)
        elif request["message"] and not sender.notify(**request["message"], body_format="text"):
            problems.append(findings.problem)
        else:
            problems.append(None)
    return problems


if __name__ == "__main__":
    signal.alarm(int(sys.argv[1]))  # which ends this process, even if the daemon has been killed
    print(json.dumps(deliver(json.load(sys.stdin))))
