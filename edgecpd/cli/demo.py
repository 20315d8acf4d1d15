"""`edgecpd demo`."""

import click

from edgecpd.daemon.signals import stop_requests
from edgecpd.demo.show import run_demo


@click.command("demo")
@click.option("--rate", type=click.FloatRange(min=1), default=40, show_default=True, help="Samples a second.")
def command(rate: float) -> None:
    """See it work: simulated sensors, a private broker and the real daemon.

    It uses mosquitto if that is installed, or else amqtt. It ends by itself, and leaves nothing behind.
    """
    with stop_requests() as should_stop:
        run_demo(rate, should_stop)
