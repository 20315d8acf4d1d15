"""The daemon's loop, which reads, journals, detects, commits, acknowledges and publishes, in that order.

Only one thread touches the state. Detection runs in short turns while the backlog waits in the journal, so a slow
method or a long recovery keeps neither the broker nor systemd's watchdog waiting.
"""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from typing import Any

from edgecpd.config import Config
from edgecpd.config.warnings import warnings_about
from edgecpd.config.zones import parse_zone
from edgecpd.daemon.clock import InputClock
from edgecpd.daemon.commit_timer import WINDOW_MQTT3, WINDOW_MQTT5, CommitTimer
from edgecpd.daemon.control import ControlSocket, StatusReport
from edgecpd.daemon.intake import MessageIntake
from edgecpd.daemon.loop_calls import LoopCalls
from edgecpd.daemon.memory import release_free_memory
from edgecpd.daemon.mqtt.client import Session
from edgecpd.daemon.mqtt.connection import Connection
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.link import Link
from edgecpd.daemon.mqtt.resends import LATE_RESENDS
from edgecpd.daemon.notify.destinations import Destination, load_destinations
from edgecpd.daemon.notify.notifier import Notifier
from edgecpd.daemon.publisher import Publisher
from edgecpd.daemon.refusals import Refusals
from edgecpd.daemon.requests import Requests
from edgecpd.daemon.state import DurableState
from edgecpd.daemon.store.database import open_database
from edgecpd.daemon.store.journal import BATCH_BYTES, SKIP, TICK
from edgecpd.daemon.systemd import Systemd
from edgecpd.monitor import Action
from edgecpd.payloads.descriptions import description_filters
from edgecpd.version import VERSION
from edgecpd.wire import WIRE_VERSION
from edgecpd.wire.home_assistant.updater import EntityUpdater

log = logging.getLogger(__name__)

SESSION_EXPIRY = 30 * 86400  # An MQTT 5 broker is asked to keep our messages for this many seconds while we are away.
_IDLE_WAIT = 0.1  # An idle loop wakes after this many seconds, which is therefore the resolution of every timer.
_TURN = 0.02  # Detection runs for about this many seconds between two reads of the socket.
_TICK_INTERVAL = 1.0  # Without input, the Monitor is told the time at most once in this many seconds.
_STOP_TIMEOUT = 2.0  # A stopping daemon waits this many seconds for the broker's last answers.


def run(config: Config, should_stop: Callable[[], bool]) -> None:
    """Run the daemon until `should_stop` returns true.

    Raises an EdgeCPDError if the disk fails, or if the broker refuses the daemon before its first subscription.
    """
    for warning in warnings_about(config):
        log.warning("%s", warning)
    folder = config.state.folder
    destinations = load_destinations(config)
    with open_database(folder) as database, contextlib.closing(ControlSocket(folder)) as control:
        state = DurableState(config, folder, database)
        release_free_memory()
        log.info("edgecpd %s, %s %s", VERSION, "recovering from" if state.backlog else "with its state in", folder)
        with contextlib.ExitStack() as stack:
            daemon = stack.enter_context(contextlib.closing(Daemon(config, state, control, destinations)))
            if config.web.listen:
                from edgecpd.web.server import serve  # A late import means that the page costs nothing while off.

                url = stack.enter_context(serve(config.web, daemon.requests, _zone(config)))
                log.info("the page is at %s", url)
            while not should_stop():
                daemon.turn()
            daemon.stop()


def _zone(config: Config) -> tzinfo | None:
    return parse_zone(config.timezone) if config.timezone else None


class Daemon:
    """Moves messages between a broker and the durable state, one `turn` at a time.

    Attributes:
        requests: The object through which other threads query the daemon and submit actions.
    """

    def __init__(
        self, config: Config, state: DurableState, control: ControlSocket, destinations: Sequence[Destination]
    ) -> None:
        self._config = config
        self._state = state
        self._control = control
        self._updater = EntityUpdater(config.output) if config.output.home_assistant else None
        session = Session(state.client_id, SESSION_EXPIRY, state.wire.status("offline"), config.limits.payload_bytes)
        extra = [*description_filters(config), *(self._updater.filters if self._updater else ())]
        self._link = Link(
            config.broker, session, on_accepted=self._on_accepted, extra_filters=extra, wait_for_broker=True
        )
        self._publisher: Publisher | None = None  # There is a Publisher only while the link is subscribed.
        self._commit_timer = CommitTimer(config.state)
        self._clock = InputClock()
        self._systemd = Systemd()
        self._intake = MessageIntake(config, self._link)
        self._loop_calls = LoopCalls()
        self._refusals = Refusals(state.escaped, config.output.prefix, state.set_escaped)
        self._notifier = Notifier(destinations, state.notifications, _zone(config), state.commit)
        # These four times are monotonic seconds.
        self._started = self._subscribed_at = time.monotonic()
        self._heard = self._ticked = -math.inf
        self._reading_paused = False  # While the journal is full, QoS 1 input is left with the broker.
        self._problem = ""  # This is the link's problem as it was on the previous turn.
        self.requests = Requests(self._loop_calls, state.monitor, self._status, self._report, self._act)
        control.serve(self.requests.answer)

    def turn(self) -> None:
        """Go once round the loop."""
        state, link = self._state, self._link
        if not state.full:
            self._reading_paused = False
        timeout = 0 if state.backlog else _IDLE_WAIT
        self._receive(link.poll(timeout, read=not self._reading_paused, wake=[self._loop_calls.wakeup_socket]))
        self._follow_link()
        state.work(_TURN)
        if self._publisher:
            self._publisher.sender.collect_replies()
        if self._commit_due():
            self._commit()
        if self._publisher:
            self._publisher.send_due()
        if state.checkpoint_due:
            self._checkpoint()
        self._notifier.turn()
        self._loop_calls.run_pending()
        self._systemd.progress()

    def stop(self) -> None:
        """Publish the status "offline", disconnect from the broker, and save everything."""
        self._systemd.notify("STOPPING=1")
        self._loop_calls.close()
        if self._publisher:
            sender = self._publisher.sender
            deadline = time.monotonic() + _STOP_TIMEOUT
            # The broker's answer to this status also shows that it has read our acknowledgements.
            self._publisher.queue_offline_status()
            while not (sender.idle or sender.connection.disconnection) and time.monotonic() < deadline:
                self._commit()
                sender.send()
                self._receive(self._link.poll(_IDLE_WAIT))
                sender.collect_replies()
            self._commit()
            self._link.close(send_disconnect=sender.idle)
        self._notifier.stop()
        self._checkpoint()
        log.info("stopped, with the state saved")

    def close(self) -> None:
        """Close the socket without disconnecting, so that the broker publishes our last will, the status "offline"."""
        self._loop_calls.close()
        self._link.close(send_disconnect=False)

    def _on_accepted(self, connection: Connection) -> list[str]:
        """Prepare for a connection that the broker has accepted. Return the filters that its session may still have."""
        version5 = connection.terms.version5
        # The broker may have lost its retained messages, so a new EntityUpdater publishes them again.
        if self._updater:
            self._updater = EntityUpdater(self._config.output)
        self._commit_timer.connected(WINDOW_MQTT5 if version5 else WINDOW_MQTT3)
        old_filters = self._state.begin_session(self._link.filters, resumed=bool(connection.resumed))
        if connection.resumed:
            connection.resend_buffer = self._state.receipts.resend_buffer(may_be_late=not version5)
        return old_filters

    def _follow_link(self) -> None:
        """Create or drop the Publisher as the link gains or loses its subscription, and tell systemd."""
        link = self._link
        if not link.subscribed:
            if self._publisher:
                self._publisher.sender.ended()
            self._publisher = None
            if link.problem != self._problem:
                self._systemd.notify(f"STATUS={link.problem}")
        elif link.connection and not self._publisher:
            self._state.set_filters(link.filters)
            self._publisher = Publisher(
                self._config, self._state, link.connection, self._refusals, self._updater, self._status
            )
            if link.subscriptions == 1:
                self._subscribed_at = time.monotonic()
            self._systemd.notify(f"READY=1\nSTATUS=subscribed at {self._config.broker.address}")
        self._problem = link.problem

    def _receive(self, messages: list[Incoming]) -> None:
        """Journal new messages. Time moves on only when the broker is heard, so an outage makes no sensor silent."""
        state, connection = self._state, self._link.connection
        if not connection:
            return
        time_has_passed = connection.heard > self._heard and not connection.awaits_resends
        if not (messages or time_has_passed):
            return
        self._advance(connection.heard)
        before = state.journal.end
        state.admit(messages, self._clock.stamp, self._is_input)
        self._reading_paused = state.full and any(message.packet_id for message in messages)
        if state.journal.end > before:
            self._commit_timer.received(self._heard)
        elif self._heard - self._ticked >= _TICK_INTERVAL:
            state.journal.append((TICK, self._clock.now))
            self._ticked = self._heard

    def _is_input(self, message: Incoming) -> bool:
        """Whether a message is for the Monitor. A press of Home Assistant's button becomes an action instead."""
        if self._updater and self._updater.hears(message.topic):
            for incident in self._updater.take(message.topic, message.payload, message.stored, self._state.monitor):
                self._state.submit(Action("accept", incident), self._clock.stamp())
            return False
        return self._intake.is_input(message)

    def _advance(self, heard: float) -> None:
        """Move the clock to a monotonic time, and journal any break before that time."""
        self._heard = max(heard, self._heard)
        if gap := self._clock.advance(self._heard):
            self._state.journal.append((SKIP, *gap))

    def _act(self, action: Action) -> None:
        """Journal an action, carry it out unless a backlog is ahead of it, and commit it."""
        self._advance(time.monotonic())  # If the broker is down, this journals the outage so far as a break.
        self._state.submit(action, self._clock.stamp())
        log.info("told to %s %s", action.kind, action.target)
        self._state.work(_TURN)
        self._commit()

    def _commit_due(self) -> bool:
        state, connection = self._state, self._link.connection
        return (
            state.outbox.changed
            or state.journal.end - state.journal.saved >= BATCH_BYTES
            or self._commit_timer.due(time.monotonic(), connection.unacknowledged if connection else 0)
        )

    def _commit(self) -> None:
        self._state.commit()
        if self._link.connection:
            self._link.connection.acknowledge()
        self._commit_timer.committed(time.monotonic())

    def _checkpoint(self) -> None:
        self._commit()
        self._state.checkpoint()
        self._control.save_report(self._report())
        release_free_memory()

    def _status(self) -> dict[str, Any]:
        """The fields of the status message. If there are several problems, it names the most basic one."""
        now = time.time()
        link, intake = self._link, self._intake
        counters = self._state.counters() | self._notifier.counters()
        counters |= {"retained": intake.retained, "unwanted": intake.unwanted}
        counters["reconnects"] = max(link.subscriptions - 1, 0)
        problem = link.problem or self._refusals.problem or self._notifier.problem
        if self._publisher and not problem:
            quiet = intake.problem(time.monotonic() - self._subscribed_at, ever=counters["readings"] > 0)
            problem = quiet or self._publisher.sender.problem
        return {
            "state": "online" if link.subscribed else "connecting",
            "time": now,
            "started": now - (time.monotonic() - self._started),
            "version": VERSION,
            "problem": problem,
            "limitations": list(self._limitations()),
            "counters": counters,
        }

    def _limitations(self) -> Iterator[str]:
        """Yield a sentence for each thing that the broker cannot do, with what that costs."""
        yield from self._link.limitations
        if self._refusals.limitation:
            yield self._refusals.limitation
        connection = self._link.connection
        if connection and not connection.terms.version5 and self._state.receipts.reuses_ids_mid_connection:
            yield (
                "the broker reuses packet ids and may resend late, so after a reconnection detection waits for up to "
                f"{LATE_RESENDS:g} s"
            )

    def _report(self) -> StatusReport:
        return {"v": WIRE_VERSION, **self._status(), **self._state.describe()}
