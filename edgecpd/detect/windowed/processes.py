"""GOCPD's model of a segment: a constant, plus a signal, plus noise, on evenly spaced samples.

The constant and the overall variance have closed-form estimates. The other hyperparameters come from a grid, so
that all the matrix work is done once, here, and shared by every detector.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from edgecpd.arrays import Floats

NEGLIGIBLE = 1e-30  # smaller correlations are taken as 0, since they would decay into slow subnormal numbers
REACH = 14  # lengthscales, beyond which a correlation is under a millionth and a forecast has settled


class Process(NamedTuple):
    """A stationary Gaussian process of variance 1: a signal plus white noise."""

    lengthscale: float  # in samples
    noise: float  # its share of the variance
    rough: bool = False  # whether the signal has the exponential kernel, or else the RBF kernel

    def correlations(self, lags: Floats) -> Floats:
        """Between samples that lie so far apart."""
        distance = np.abs(lags) / self.lengthscale
        signal = np.exp(-distance if self.rough else -0.5 * distance**2)
        return np.where(lags == 0, 1.0, (1 - self.noise) * np.where(signal > NEGLIGIBLE, signal, 0.0))

    def extrapolate(self, series: Floats, steps: int) -> tuple[Floats, Floats]:
        """The mean and variance of the samples that follow a series whose constant is unknown (ordinary kriging)."""
        near = min(steps, math.ceil(REACH * self.lengthscale))
        past, future = np.split(np.arange(len(series) + near, dtype=np.float64), [len(series)])
        columns = np.column_stack([np.ones(len(series)), series, self.correlations(past[:, None] - future)])
        solved = np.linalg.solve(self.correlations(past[:, None] - past), columns)
        precision = solved[:, 0].sum()
        unexplained = 1 - solved[:, 2:].sum(axis=0)
        mean = series @ solved[:, 2:] + unexplained * solved[:, 1].sum() / precision
        variance = 1 - (columns[:, 2:] * solved[:, 2:]).sum(axis=0) + unexplained**2 / precision
        return np.pad(mean, (0, steps - near), "edge"), np.pad(variance, (0, steps - near), "edge")


WHITE = Process(1.0, 1.0)
SMOOTH = [
    Process(lengthscale, ratio / (1 + ratio))
    for lengthscale in np.geomspace(1, 64, 8).tolist()
    for ratio in np.geomspace(1e-4, 4, 7).tolist()  # of the noise's variance to the signal's
]
# No smooth process fits a wandering reading: without these, a random walk draws 7 false alarms in 1,000 samples.
ROUGH = [Process(lengthscale, noise, rough=True) for lengthscale in (2, 6, 20, 100) for noise in (0, 0.1)]
MODELS = {"gaussian": [WHITE], "gp": [WHITE, *SMOOTH, *ROUGH]}


@functools.lru_cache(maxsize=4)
def lattice_table(model: str, capacity: int) -> Floats:
    """The (orders, terms, processes) table that cython_ext/windowed/lattice.pxi describes, by Levinson's recursion."""
    lags = np.arange(capacity + 2, dtype=np.float64)
    correlations = np.column_stack([process.correlations(lags) for process in MODELS[model]])
    table = np.empty((capacity + 1, 5, correlations.shape[1]))
    coefficients = np.zeros_like(correlations)  # row j: the weight of the value j + 1 samples away
    variance, constant = np.ones((2, correlations.shape[1]))
    information, log_determinant = np.zeros((2, correlations.shape[1]))  # 1ᵀC⁻¹1 and log |C|
    for order in range(capacity + 1):
        known = coefficients[:order]
        reflection = (correlations[order + 1] - (known * correlations[order:0:-1]).sum(axis=0)) / variance
        reflection[np.abs(reflection) < NEGLIGIBLE] = 0
        earlier, information = information, information + constant**2 / variance
        log_determinant += np.log(variance)
        gain, precision = constant / variance / information, earlier / information / variance
        table[order] = reflection, constant, gain, precision, np.exp(log_determinant / (order + 1)) / (order + 1)
        known -= reflection * known[::-1]
        coefficients[order] = reflection
        variance, constant = variance * (1 - reflection**2), constant * (1 - reflection)
    table.flags.writeable = False
    return table
