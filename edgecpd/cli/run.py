"""`edgecpd run`."""

from typing import Any

import click

from edgecpd.cli import connect
from edgecpd.daemon import service
from edgecpd.daemon.log import log_to_stderr
from edgecpd.daemon.signals import stop_requests


@click.command("run")
@connect.config_argument
@connect.broker_option
@connect.topic_option
@connect.state_option
@connect.prefix_option
def command(**options: Any) -> None:
    """Watch a broker's sensors, and publish alerts and forecasts.

    It carries on from its state folder after a stop, a crash or a power cut. A login is read from the configuration,
    or from EDGECPD_USERNAME and EDGECPD_PASSWORD.
    """
    log_to_stderr()
    with stop_requests() as should_stop:
        service.run(connect.configure(**options), should_stop)
