"""`edgecpd tail`."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import click

from edgecpd.cli import connect
from edgecpd.config import Config
from edgecpd.daemon.log import log_to_stderr
from edgecpd.daemon.mqtt.listen import listen, receive
from edgecpd.daemon.signals import stop_requests
from edgecpd.errors import InputError
from edgecpd.text import local_time, visible
from edgecpd.wire import decode, encode
from edgecpd.wire.topics import daemon_topic

log = logging.getLogger(__name__)

_KINDS = {"all": ("incident", "alert"), "incidents": ("incident",), "alerts": ("alert",)}
_REMEMBERED_EVENTS = 1000  # an event that is sent again comes soon after its first copy


@click.command("tail")
@connect.config_argument
@connect.broker_option
@connect.prefix_option
@click.option("--format", "style", type=click.Choice(["text", "jsonl"]), default="text", show_default=True)
@click.option(
    "--show",
    type=click.Choice(["all", "incidents", "alerts"]),
    help="Which events to print.  [default: all, but alerts with --format jsonl]",
)
@click.option("--forecasts", is_flag=True, help="Show forecasts too.")
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after this many lines.")
def command(style: str, show: str | None, forecasts: bool, count: int | None, **options: Any) -> None:
    """Print a daemon's incidents and alerts as they are published. Ctrl-C ends it."""
    log_to_stderr()
    config = connect.configure(**options)
    show = show or ("alerts" if style == "jsonl" else "all")  # programs that read jsonl expect one kind of map
    kinds = [*_KINDS[show], *["forecast"] * forecasts]
    with stop_requests() as should_stop:
        for line in islice(_lines(config, should_stop, kinds, as_json=style == "jsonl"), count):
            click.echo(line)


def _lines(config: Config, should_stop: Callable[[], bool], kinds: list[str], *, as_json: bool) -> Iterator[str]:
    prefix = config.output.prefix
    status_topic, state = daemon_topic(config.output, "status"), None
    seen: deque[object] = deque(maxlen=_REMEMBERED_EVENTS)
    topics = [status_topic, *(f"{prefix}/{kind}/#" for kind in kinds)]
    with listen(config.broker, topics) as link:
        while not should_stop():
            for message in receive(link):
                try:
                    fields = decode(message.payload)
                    if message.topic == status_topic:
                        if fields["state"] != state:
                            log.info("the daemon is %s", state := fields["state"])
                    elif "id" not in fields or (fields["id"], fields.get("state")) not in seen:
                        text = visible(_describe(fields))  # which fails on a stranger's message
                        seen.extend([(fields["id"], fields.get("state"))] if "id" in fields else [])
                        yield encode(fields, "json").decode() if as_json else text
                except (InputError, LookupError, TypeError, ValueError):
                    log.warning("the message on %s is not one of edgecpd's", message.topic)


def _describe(fields: dict[str, Any]) -> str:
    if "state" in fields:
        when = local_time(fields["detected_time"])
        return f"{when}  {fields['stream']}  INCIDENT {fields['state']}: {fields['text']}"
    if "id" in fields:
        return f"{local_time(fields['time'])}  {fields['stream']}  {fields['text']}"
    mean, lower, upper = (_numbers(fields[name][0]) for name in ("mean", "lower", "upper"))
    return f"{local_time(fields['time'])}  {fields['stream']}  expect {mean} next ({lower} to {upper})"


def _numbers(value: float | list[float]) -> str:
    return f"[{', '.join(map(_numbers, value))}]" if isinstance(value, list) else f"{value:.5g}"
