"""The models of `auto`. They have no units: each hypothesis measures from its first value, in the noise of its time."""

from dataclasses import dataclass

Prior = tuple[tuple[float, float], ...]
"""The mean and variance of each feature's weight. Variances are multiples of the noise variance."""

INTERCEPT = (0.0, 1.0)  # the first value is the level, give or take the noise


@dataclass(frozen=True)
class Anchored:
    """A regression on an intercept and the features below, in that order.

    Args:
        weight: The prior probability of the model, relative to the others.
        penalty: In nats a sample: how much better than a plain model it must predict to stay in the running. Without
            it a flexible model keeps level with a plain one on a plain signal, and then explains away a step.
        trend: Whether a slope carries the intercept forward.
        lags: The last value, and then the `lags` − 1 steps before it.
        averages: The last value's distance from exponential averages with these spans: long memory in few features.
        sines: HSSPAR's basis functions of the last value, on a domain of `half_width` noise units each way.
        inputs: Other channels, each with its current value and its last step.
        memory: Over how many samples the weights are forgotten.
        max_dof: The most degrees of freedom that its noise has. The fewer, the heavier its tails.
    """

    name: str
    prior: Prior
    weight: float = 1.0
    penalty: float = 0.0
    trend: bool = False
    lags: int = 0
    averages: tuple[float, ...] = ()
    sines: int = 0
    half_width: float = 3.0
    inputs: int = 0
    memory: float = 2000.0
    max_dof: float = 30.0
