"""Reads and checks the URLs of the `[[notify]]` tables."""

import importlib.util
from dataclasses import dataclass, field

from edgecpd.config import Config
from edgecpd.config.notify import NotifyConfig
from edgecpd.daemon.notify.apprise_process import NOT_UNDERSTOOD
from edgecpd.daemon.notify.delivery import Delivery
from edgecpd.errors import ConfigError
from edgecpd.extras import missing_extra

MAX_URL_CHARACTERS = 2000  # A URL of this length still fits, with a notification, in the buffer of a pipe.
MAX_URLS = 100  # One url_file may list this many URLs.


@dataclass(frozen=True)
class Destination:
    """One URL to notify.

    Its `name` says where it was configured, and is all that may be shown, since the URL is secret.
    """

    name: str
    settings: NotifyConfig
    url: str = field(repr=False)


def load_destinations(config: Config) -> list[Destination]:
    """Every configured destination. Raises ConfigError if one cannot be read, or if Apprise does not understand it."""
    if not config.notify:
        return []
    if not importlib.util.find_spec("apprise"):  # Importing Apprise would take up the daemon's memory for good.
        raise missing_extra("notify", "[[notify]]")
    destinations = [
        Destination(f"notify[{table}]" + (f", URL {number}" if number > 1 else ""), settings, url)
        for table, settings in enumerate(config.notify, 1)
        for number, url in enumerate(_urls(settings, f"notify[{table}]"), 1)
    ]
    problems = Delivery([destination.url for destination in destinations], None).problems()
    for destination, problem in zip(destinations, problems, strict=True):
        if problem == NOT_UNDERSTOOD:
            raise ConfigError(f"{destination.name}: {problem}; compare it with the examples in docs/notifications.md")
    return destinations


def _urls(settings: NotifyConfig, name: str) -> list[str]:
    """The URLs of one [[notify]] table, from its `url` or its `url_file`. Errors call the table by `name`."""
    urls = [(settings.url or "").strip()]
    if settings.url_file:
        try:
            lines = settings.url_file.read_text("utf-8-sig").splitlines()
        except OSError as error:  # The message leaves out the path, in case the URL was written in its place.
            raise ConfigError(f"{name}: cannot read its url_file: {error.strerror}") from None
        except UnicodeDecodeError:
            raise ConfigError(f"{name}: its url_file is not UTF-8 text") from None
        urls = [line for line in map(str.strip, lines) if line and not line.startswith("#")]
    if not 0 < len(urls) <= MAX_URLS or max(map(len, urls)) > MAX_URL_CHARACTERS:
        raise ConfigError(f"{name} needs from 1 to {MAX_URLS} URLs, each of at most {MAX_URL_CHARACTERS:,} characters")
    return urls
