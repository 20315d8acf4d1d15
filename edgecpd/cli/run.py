"""`edgecpd run`."""

from typing import Any, get_args

import click

from edgecpd.cli import connect
from edgecpd.config.schema import OutputFormat
from edgecpd.daemon import service
from edgecpd.daemon.log import log_to_stderr
from edgecpd.daemon.signals import stop_requests


@click.command("run")
@connect.config_argument
@connect.broker_option
@connect.topic_option
@connect.state_option
@connect.prefix_option
@click.option(
    "--format", "encoding", type=click.Choice(get_args(OutputFormat)), help="Of what it publishes.  [default: msgpack]"
)
@click.option("--web", metavar="HOST:PORT", help="Serve the web page there, such as 127.0.0.1:8080.  [default: off]")
def command(**options: Any) -> None:
    """Watch a broker's sensors, and publish incidents, alerts and forecasts.

    It carries on from its state folder after a stop, a crash or a power cut. A login is read from the configuration,
    or from EDGECPD_USERNAME and EDGECPD_PASSWORD.
    """
    log_to_stderr()
    with stop_requests() as should_stop:
        service.run(connect.configure(**options), should_stop)
