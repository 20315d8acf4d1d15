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

_REMEMBERED_ALERTS = 1000  # an alert that is sent again comes soon after its first copy


@click.command("tail")
@connect.config_argument
@connect.broker_option
@connect.prefix_option
@click.option("--format", "style", type=click.Choice(["text", "jsonl"]), default="text", show_default=True)
@click.option("--forecasts", is_flag=True, help="Show forecasts too.")
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after this many lines.")
def command(style: str, forecasts: bool, count: int | None, **options: Any) -> None:
    """Print a daemon's alerts as they are published. Ctrl-C ends it."""
    log_to_stderr()
    config = connect.configure(**options)
    with stop_requests() as should_stop:
        for line in islice(_lines(config, should_stop, as_json=style == "jsonl", forecasts=forecasts), count):
            click.echo(line)


def _lines(config: Config, should_stop: Callable[[], bool], *, as_json: bool, forecasts: bool) -> Iterator[str]:
    prefix = config.output.prefix
    status_topic, state = daemon_topic(config.output, "status"), None
    seen: deque[object] = deque(maxlen=_REMEMBERED_ALERTS)
    topics = [status_topic, f"{prefix}/alert/#", *([f"{prefix}/forecast/#"] if forecasts else [])]
    with listen(config.broker, topics) as link:
        while not should_stop():
            for message in receive(link):
                try:
                    fields = decode(message.payload)
                    if message.topic == status_topic:
                        if fields["state"] != state:
                            log.info("the daemon is %s", state := fields["state"])
                    elif "id" not in fields or fields["id"] not in seen:
                        text = visible(_describe(fields))  # which fails on what is neither alert nor forecast
                        seen.extend([fields["id"]] if "id" in fields else [])
                        yield encode(fields, "json").decode() if as_json else text
                except (InputError, LookupError, TypeError, ValueError):
                    log.warning("the message on %s is not one of edgecpd's", message.topic)


def _describe(fields: dict[str, Any]) -> str:
    if "id" in fields:
        return f"{local_time(fields['time'])}  {fields['stream']}  {fields['text']}"
    mean, lower, upper = (_numbers(fields[name][0]) for name in ("mean", "lower", "upper"))
    return f"{local_time(fields['time'])}  {fields['stream']}  expect {mean} next ({lower} to {upper})"


def _numbers(value: float | list[float]) -> str:
    return f"[{', '.join(map(_numbers, value))}]" if isinstance(value, list) else f"{value:.5g}"
