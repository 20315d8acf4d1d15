"""The models of `auto`. They have no units: each hypothesis measures from its first value, in the noise of its time."""

from dataclasses import dataclass

from edgecpd.models.model import Robust

Prior = tuple[tuple[float, float], ...]
"""The mean and variance of each feature's weight. Variances are multiples of the noise variance."""

INTERCEPT = (0.0, 1.0)  # the first value is the level, give or take the noise


@dataclass(frozen=True)
class Anchored:
    """A regression on an intercept and the features below, in that order.

    Args:
        weight: The prior probability of the model, relative to the others.
        upkeep: In nats a sample: how much better than a plain model it must predict to stay in the running. Without
            it a flexible model keeps level with a plain one on a plain signal, and then explains away a step.
        trial: Over how many samples at the start of a stream the upkeep rises to that, so that it can learn first.
        trend: Whether a slope carries the intercept forward.
        lags: The last value, and then the `lags` − 1 steps before it.
        averages: The last value's distance from exponential averages with these spans: long memory in few features.
        sines: HSSPAR's basis functions of the last value, on a domain of `half_width` noise units each way.
        inputs: Other channels, each with its current value and its last step.
        inherits: Whether a regime that begins with a surprise keeps its parent's dynamics, and only moves its level.
            A step on a cycle is then found at once, and the cycle need not be learned again.
        memory, noise_memory: Over how many samples the weights, and the noise variance, are forgotten.
        noise, noise_dof: The noise variance's prior, and how many samples that is worth.
    """

    name: str
    prior: Prior
    weight: float = 1.0
    upkeep: float = 0.0
    trial: float = 1.0
    trend: bool = False
    lags: int = 0
    averages: tuple[float, ...] = ()
    sines: int = 0
    half_width: float = 3.0
    inputs: int = 0
    inherits: bool = True
    memory: float = 2000.0
    noise_memory: float = 500.0
    noise: float = 0.15
    noise_dof: float = 2.0
    robust: Robust = Robust(max_dof=30.0)  # noqa: RUF009  # a tuple


# cython_ext/simd/anchored.pxi unrolls its loops for these shapes.
UNIVERSE = (
    Anchored("level", (INTERCEPT,), inherits=False),
    Anchored("trend", (INTERCEPT, (0.0, 0.1)), weight=0.22, trend=True),
    # A level, and a line, through the last few samples. They follow a drift or a slow cycle at once.
    Anchored("wander", (INTERCEPT,), weight=0.055, upkeep=0.03, memory=8, noise_memory=200),
    Anchored("drift", (INTERCEPT, (0.0, 0.02)), weight=0.22, upkeep=0.051, trend=True, memory=10, noise_memory=160),
    Anchored(
        "bar(2)",
        (INTERCEPT, (0.8, 0.25), (0.0, 0.25)),
        weight=0.02,
        upkeep=0.085,
        trial=200,
        lags=2,
        robust=Robust(max_dof=4.0),  # so that a wandering signal may lurch now and then without an alert
    ),
    Anchored(
        "bar(long)",
        (INTERCEPT, (0.9, 0.1), (0.0, 0.5), (0.0, 0.25), (0.0, 0.25), (0.0, 0.1)),
        weight=0.022,
        upkeep=0.081,
        trial=200,
        lags=3,
        averages=(4, 16),
        noise_memory=400,
    ),
    Anchored("hsspar", (INTERCEPT, *[(0.0, 1.0)] * 9), weight=0.033, upkeep=0.14, lags=1, sines=8, inherits=False),
)


def relation(inputs: int) -> tuple[Anchored, Anchored]:
    """A channel as explained with the help of `inputs` others, and without it."""
    own = (INTERCEPT, (0.5, 0.25), (0.0, 0.1))
    others = ((0.0, 0.25), (0.0, 0.25)) * inputs
    return (
        Anchored("bvar", own + others, weight=0.1, lags=1, averages=(6,), inputs=inputs, inherits=False),
        Anchored("bar", own, lags=1, averages=(6,), inherits=False),
    )
