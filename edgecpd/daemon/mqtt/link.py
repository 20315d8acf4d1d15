"""Stays connected and subscribed, and says plainly why when it cannot."""

import functools
import logging
import time
from collections.abc import Callable, Sequence

from edgecpd.config.daemon import BrokerConfig
from edgecpd.config.topics import matches
from edgecpd.daemon.mqtt.client import Session
from edgecpd.daemon.mqtt.connection import Cause, Connection, Ending
from edgecpd.daemon.mqtt.filters import disjoint
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.login import load_login
from edgecpd.errors import EdgeCPDError

log = logging.getLogger(__name__)

_FIRST_RETRY, _LONGEST_RETRY = 0.25, 4.0  # seconds; short, since the broker's queue is filling meanwhile
_STABLE = 10.0  # seconds; a rival with our client id comes back sooner than this
_RIVAL_HANGUPS = 3  # brief connections in a row that betray a rival, where the broker does not name it
_CACHED_TOPICS, _CACHED_TOPIC_LENGTH = 4096, 128


class BrokerError(EdgeCPDError):
    """The broker cannot be reached, or refuses what was asked of it."""


class Link:
    """A subscription that outlives connections.

    A refusal before the first subscription raises BrokerError, since the settings are wrong. Later ones are logged and
    tried again.

    Args:
        on_accepted: Called with each connection that the broker accepts, before it subscribes or any of its messages
            are returned. It gives the filters that the session may already hold.
        patient: Whether to wait for a broker that is absent at the start.

    Attributes:
        filters: What is asked of the broker. No topic matches two of them.
        connection: The current connection, from when the broker accepts it.
        subscribed: Whether the current connection has its subscriptions.
        subscriptions: How many connections have got that far.
        problem: Why there is no connection, in words.
    """

    def __init__(
        self,
        broker: BrokerConfig,
        session: Session,
        *,
        on_accepted: Callable[[Connection], Sequence[str]] = lambda _: (),
        patient: bool,
    ) -> None:
        self.filters = disjoint(broker.topics)
        self.connection: Connection | None = None
        self.subscribed = False
        self.subscriptions = 0
        self.problem = ""
        self._broker, self._session, self._login = broker, session, load_login(broker)
        self._on_accepted, self._patient = on_accepted, patient
        self._attempt: Connection | None = None
        self._version5 = broker.protocol != "3.1.1"
        self._request: int | None = None
        self._accepted_at = self._retry_at = 0.0
        self._delay = _FIRST_RETRY
        self._hangups = 0
        self._matches_cached = functools.lru_cache(_CACHED_TOPICS)(self._matches)
        if set(self.filters) - set(broker.topics):
            log.info("the topic filters overlap, so subscribing to %s and choosing from that", ", ".join(self.filters))
        if self._login.tls and not broker.verify:
            log.warning("verify is off: anyone on the network can pose as the broker")

    def wanted(self, topic: str) -> bool:
        """Whether the configuration asks for a topic. The subscriptions can be wider, and a backlog can be older."""
        return self._matches_cached(topic) if len(topic) <= _CACHED_TOPIC_LENGTH else self._matches(topic)

    def poll(self, timeout: float, *, read: bool = True) -> list[Incoming]:
        """Wait up to `timeout` for messages, connecting and subscribing as needed."""
        if self._attempt and self._attempt.ending:
            self._ended(self._attempt, self._attempt.ending)
        if self._attempt is None:
            if (wait := self._retry_at - time.monotonic()) > 0:
                time.sleep(min(wait, timeout))
                return []
            self._attempt = Connection(self._broker, self._login, self._session, version5=self._version5)
        attempt = self._attempt
        messages = attempt.poll(timeout, read=read)
        if attempt.resumed is not None and not self.connection:
            self.connection, self._accepted_at = attempt, time.monotonic()
            leaving = [old for old in self._on_accepted(attempt) if old not in self.filters]
            if leaving:
                log.info("unsubscribing from %s", ", ".join(leaving))
            self._request = attempt.subscribe(self.filters, leaving=leaving)
        elif self._request in attempt.replies:
            self._check_subscriptions(attempt)
        return messages

    def close(self, *, politely: bool = True) -> None:
        """Hang up. The broker publishes the last will, unless this is done politely."""
        if self._attempt:
            self._attempt.close(politely=politely)
        self._attempt = self.connection = self._request = None
        self.subscribed = False

    def _matches(self, topic: str) -> bool:
        return any(matches(wanted, topic) for wanted in self._broker.topics)

    def _check_subscriptions(self, connection: Connection) -> None:
        answers = dict(zip(self.filters, connection.replies.pop(self._request or 0), strict=False))
        self._request = None
        if refused := [f"{topic!r} ({answer})" for topic, answer in answers.items() if answer.is_failure]:
            detail = f"it refused the subscription to {', '.join(refused)}; check its access rules"
            connection.ending = Ending(Cause.REFUSED, detail)
            return
        for topic in (topic for topic, answer in answers.items() if answer.value == 0):
            log.warning("the broker grants only QoS 0 for %r, so readings sent during an outage will be lost", topic)
        self.subscribed, self.problem = True, ""
        self.subscriptions += 1
        version = "5" if connection.version5 else "3.1.1"
        log.info("subscribed to %s at %s (MQTT %s)", ", ".join(self.filters), self._broker.address, version)

    def _ended(self, attempt: Connection, ending: Ending) -> None:
        accepted = self.connection is not None
        self.close(politely=False)
        hung_up = ending.cause is Cause.HUNG_UP
        if self._broker.protocol == "auto":
            # A broker without MQTT 5 says so, hangs up, or never answers.
            self._version5 = accepted or not attempt.version5 or ending.cause not in (Cause.HUNG_UP, Cause.SILENT)
            if not self._version5:
                return
        brief = accepted and time.monotonic() - self._accepted_at < _STABLE
        self._hangups = self._hangups + 1 if brief and hung_up else 0
        if accepted and not brief:
            self._delay = _FIRST_RETRY
        self._retry_at = time.monotonic() + self._delay
        self._delay = min(2 * self._delay, _LONGEST_RETRY)
        problem = self._explain(ending, accepted=accepted)
        if not self.subscriptions and (ending.cause is Cause.REFUSED or not self._patient):
            raise BrokerError(problem)
        if problem != self.problem:
            log.warning("%s; trying again", problem)
        self.problem = problem

    def _explain(self, ending: Ending, *, accepted: bool) -> str:
        address, detail = self._broker.address, ending.detail
        rival = f"using the client id {self._session.client_id!r}; give each its own client_id and state folder"
        if ending.cause is Cause.TAKEN_OVER:
            detail = f"another client is {rival}"
        elif self._hangups >= _RIVAL_HANGUPS:
            detail = f"it keeps hanging up, so another client is probably {rival}"
        elif ending.cause is Cause.HUNG_UP and not accepted:
            detail += "; check that the url's scheme suits this port, and whether it needs cert_file"
        lost = accepted and ending.cause is not Cause.REFUSED
        return f"{'lost' if lost else 'cannot use'} the broker at {address}: {detail}"
