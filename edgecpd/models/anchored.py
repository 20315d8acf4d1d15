"""The models of `auto`. They have no units: each hypothesis measures from its first value, in the noise of its time."""

from dataclasses import dataclass

from edgecpd.models.model import Robust

Prior = tuple[tuple[float, float], ...]
"""The mean and variance of each feature's weight. Variances are multiples of the noise variance."""

INTERCEPT = (0.0, 1.0)  # the first value is the level, give or take the noise


@dataclass(frozen=True)
class Anchored:
    """The features, in the order of `prior`, after an intercept.

    Args:
        weight: The prior probability of the model, relative to the others.
        trend: Whether a slope carries the intercept forward.
        lags: The last value, and then the `lags` − 1 steps before it.
        averages: The last value's distance from exponential averages with these spans: long memory in few features.
        sines: HSSPAR's basis functions of the last value, on a domain of `half_width` noise units each way.
        inputs: Other channels, each with its current value and its last step.
        memory, noise_memory: Over how many samples the weights, and the noise variance, are forgotten.
        noise, noise_dof: The noise variance's prior, and how many samples that is worth.
    """

    name: str
    prior: Prior
    weight: float = 1.0
    trend: bool = False
    lags: int = 0
    averages: tuple[float, ...] = ()
    sines: int = 0
    half_width: float = 3.0
    inputs: int = 0
    memory: float = 2000.0
    noise_memory: float = 500.0
    noise: float = 1.0
    noise_dof: float = 2.0
    robust: Robust = Robust()


UNIVERSE = (
    Anchored("level", (INTERCEPT,)),
    Anchored("trend", (INTERCEPT, (0.0, 0.25)), trend=True),
    Anchored("bar(1)", (INTERCEPT, (0.8, 0.25)), lags=1),
    Anchored(
        "bar(long)",
        (INTERCEPT, (0.9, 0.1), (0, 0.5), (0, 0.25), (0, 0.1), (0, 0.25), (0, 0.1)),
        lags=4,
        averages=(4, 16),
    ),
    Anchored("hsspar", (INTERCEPT, *((0.0, 1.0),) * 9), lags=1, sines=8),
)


def relation(inputs: int) -> tuple[Anchored, Anchored]:
    """A channel as explained with the help of `inputs` others, and without it."""
    own = (INTERCEPT, (0.5, 0.25), (0.0, 0.1))
    return (
        Anchored("bvar", own + ((0.0, 0.25), (0.0, 0.25)) * inputs, lags=1, averages=(6,), inputs=inputs),
        Anchored("bar", own, lags=1, averages=(6,)),
    )
