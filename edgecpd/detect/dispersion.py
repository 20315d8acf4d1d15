"""How unsettled the choice of model is: section 6.2 of Knoblauch and Damoulas (2018)."""

import numpy as np
from numpy.typing import ArrayLike

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.errors import InputError

PRIOR_COUNT = 0.5  # Jeffreys's: without it, one model that never leads would hold the determinant at 0


def generalised_variance(model_posterior: ArrayLike, window: int) -> Floats:
    """The standardised generalised variance of the leading model over the last `window` samples, at each sample.

    It takes `Trace.model_posterior`. The result is near 0 while one model leads, and 1/models when all take equal
    turns, so it shows slow changes that raise no alert. It is NaN until a window has passed.

    >>> generalised_variance([[0.9, 0.1], [0.8, 0.2], [0.3, 0.7]], window=2).round(2).tolist()
    [nan, 0.28, 0.5]
    """
    posterior, window = np.asarray(model_posterior, np.float64), validate.integer("window", window, 1)
    if posterior.ndim != 2 or posterior.shape[1] < 2:
        raise InputError(f"a model posterior has shape (samples, models), with 2 or more models, not {posterior.shape}")
    models = posterior.shape[1]
    leads = (posterior.argmax(axis=1)[:, None] == np.arange(models)) & np.isfinite(posterior)
    totals = np.cumsum(np.vstack([np.zeros(models), leads]), axis=0)
    counts = totals[window:] - totals[:-window] + PRIOR_COUNT
    shares = counts / counts.sum(axis=1, keepdims=True)
    # The covariance diag(p) − ppᵀ has one eigenvalue of 0. The product of the others is models × Πp.
    result = np.full(len(posterior), np.nan)
    result[window - 1 :] = np.exp((np.log(models) + np.log(shares).sum(axis=1)) / (models - 1))
    return result
