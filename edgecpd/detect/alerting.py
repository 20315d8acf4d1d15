"""The options that say what is worth an alert, which every Bayesian method shares."""

from edgecpd import validate
from edgecpd.models.model import PerChannel

KNOBS = ("sensitivity", "min_change")  # what a detector has learned holds whatever these are
THRESHOLD = 0.95  # the probability that a change has happened, at which it is raised
MIN_SUPPORT = 2.5  # three samples must agree on a new regime, so that a pair of glitches is not one


def check_sensitivity(sensitivity: float) -> float:
    """The evidence needed for an alert is divided by it."""
    return validate.number("sensitivity", sensitivity, 0, 10)


def check_min_change(min_change: PerChannel, channels: int) -> list[float]:
    """For each channel, the smallest shift worth an alert."""
    return validate.per_channel(
        "min_change", min_change, channels, lambda name, value: 0.0 if value == 0 else validate.number(name, value)
    )
