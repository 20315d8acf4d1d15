"""The Gaussian process change point filter written plainly: a dense solve for every hypothesis at every sample."""

import itertools

import numpy as np
from scipy import stats
from scipy.special import logsumexp


def covariance(first, second, kernel, variance, lengthscale, shape, level):
    squares = ((first[:, None] - second[None]) ** 2).sum(axis=-1) / lengthscale**2
    return level + variance * ((1 + squares / (2 * shape)) ** -shape if kernel == "rq" else np.exp(-squares / 2))


def predictive(inputs, values, query, noise, **kernel):
    """The mean and variance of a sample at `query`."""
    cross = covariance(inputs, query[None], **kernel)[:, 0]
    weights = np.linalg.solve(covariance(inputs, inputs, **kernel) + noise * np.eye(len(inputs)), cross)
    return weights @ values, kernel["variance"] + kernel["level"] + noise - weights @ cross


def windowed(inputs, values, window, **hyperparameters):
    """The Gaussian (log density, mean, variance) of sample t in a regime that began at `start`."""

    def predict(start, t):
        seen = [i for i in range(start, t) if not np.isnan(values[i])][-window:]
        mean, variance = predictive(inputs[seen], values[seen], inputs[t], **hyperparameters)
        return -0.5 * (np.log(2 * np.pi * variance) + (values[t] - mean) ** 2 / variance), mean, variance

    return predict


def grid_evidence(inputs, values, lengthscales, noises, nu, **kernel):
    """The log marginal likelihood of one regime: a mixture of multivariate t distributions."""
    scales = (
        covariance(inputs, inputs, lengthscale=lengthscale, **kernel) + noise * np.eye(len(values))
        for lengthscale, noise in itertools.product(lengthscales, noises)
    )
    each = [stats.multivariate_t(shape=scale, df=nu).logpdf(values) for scale in scales]
    return logsumexp(each) - np.log(len(each))


def filtered(predict, count, hazard):
    """The log density, mean and variance of each sample, from `predict(start, t)`, which gives the same three."""
    log_weights, rows = np.zeros(0), []
    for t in range(count):
        log_weights = np.append(log_weights + np.log1p(-hazard), np.log(hazard) if t else 0.0)
        log_density, mean, variance = np.array([predict(start, t) for start in range(t + 1)]).T
        weights, total = np.exp(log_weights), logsumexp(log_weights + log_density)
        rows.append((total, weights @ mean, weights @ (variance + (mean - weights @ mean) ** 2)))
        log_weights += log_density - total
    return np.array(rows).T
