"""Decides which of the broker's messages are input, and accounts for the rest."""

import logging

from edgecpd.config import Config
from edgecpd.config.topics import matches
from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.link import Link
from edgecpd.text import listed

log = logging.getLogger(__name__)

_FIRST_PATIENCE = 5.0  # seconds without a message before that is reported, if none has ever come
_LATER_PATIENCE = 3600.0  # the same after a start, if some came in an earlier run


class Intake:
    """Counts are since this start.

    Attributes:
        retained: Stored copies of retained messages, which are no readings.
        unwanted: Messages on topics that the configuration does not ask for.
    """

    def __init__(self, config: Config, link: Link) -> None:
        self.retained = self.unwanted = 0
        self._link, self._topics, self._own_topics = link, config.broker.topics, f"{config.output.prefix}/"
        self._arrived = False

    def is_input(self, message: Incoming) -> bool:
        """Whether a message is for the Monitor."""
        topic = message.topic
        if topic.startswith(self._own_topics):
            return False
        if not self._link.wanted(topic):
            self._note_unwanted(topic)
            return False
        self.retained += message.stored
        self._arrived |= not message.stored
        return not message.stored

    def problem(self, subscribed_for: float, *, ever: bool) -> str | None:
        """That nothing arrives, in words, once that has lasted. `ever` is whether anything did in an earlier run."""
        if self._arrived or subscribed_for < (_LATER_PATIENCE if ever else _FIRST_PATIENCE):
            return None
        finding = f"nothing has {'arrived since this start' if ever else 'ever arrived'} on {listed(self._topics)}"
        if self.retained:
            return f"{finding} but retained messages, which are not readings; check that the sensors are publishing"
        return (
            f"{finding}; check that sensors publish there, and that the broker's access rules let this user read it "
            "(mosquitto's acl_file withholds messages without saying so)"
        )

    def _note_unwanted(self, topic: str) -> None:
        self.unwanted += 1
        if any(matches(asked, topic) for asked in self._link.filters):  # filters that overlap were widened
            return
        if dotted := next((asked for asked in self._topics if matches(asked.replace(".", "/"), topic)), None):
            log.warning("dropping a message on %s: the broker seems to turn the dots of %r into slashes", topic, dotted)
        else:
            log.warning("dropping a message on %s, which matches none of the topic filters", topic)
