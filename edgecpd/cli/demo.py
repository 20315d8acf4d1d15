"""`edgecpd demo`."""

import click

from edgecpd.config.daemon import WebConfig
from edgecpd.daemon.signals import stop_requests
from edgecpd.demo.show import run_demo


@click.command("demo")
@click.option(
    "--web", metavar="[HOST:PORT]", is_flag=False, flag_value="127.0.0.1:0",
    help="Stay up, and show the house on the web page.  [default: a free port of this machine]",
)  # fmt: skip
@click.option(
    "--rate", type=click.FloatRange(min=1), default=150, show_default=True, help="Simulated hours a second, at most."
)
def command(web: str | None, rate: float) -> None:
    """See it work: three simulated weeks of a house, in which four things go wrong.

    It needs no broker and writes no file.
    """
    settings = None if web is None else WebConfig(listen=web)
    with stop_requests() as should_stop:
        run_demo(rate, settings, should_stop)
