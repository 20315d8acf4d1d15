"""`Detector.fit`: maximum marginal likelihood, as in section 4 of Sellier and Dellaportas (2023)."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from edgecpd.arrays import Floats
from edgecpd.detect.learning.objective import Objective
from edgecpd.detect.learning.preparing import prepared, standardised, with_domains
from edgecpd.detect.named import parse
from edgecpd.errors import InputError
from edgecpd.extras import require

MIN_SAMPLES = 20  # as many as a warm-up
LARGEST = 1e300  # as in cython_ext/stream.pyx
MAX_STEPS = 100  # of one search, which usually ends after 15 to 50
TOLERANCE = 1e-6  # nats a sample: a step that gains less ends the search
LINE_STEPS = 8  # discarding hypotheses makes tiny jumps in the evidence, on which a longer line search is wasted
WORTH_NARROWING = 0.05  # nats a sample: what a narrower domain must gain, to be worth its smaller margin


def fit(
    method: str, options: Mapping[str, Any], values: Floats, times: Floats, fixed: Collection[str], progress: bool
) -> dict[str, Any]:
    """The options, with the hyperparameters that best explain the values."""
    channels = values.shape[1]
    values = np.where(np.isfinite(values), np.clip(values, -LARGEST, LARGEST), np.nan)
    for channel, count in enumerate(np.isfinite(values).sum(axis=0)):
        if count < MIN_SAMPLES:
            where = f" in channel {channel}" * (channels > 1)
            raise InputError(f"fitting needs at least {MIN_SAMPLES} values, but there are {count}{where}")
    options = prepared(parse(method, channels, options), options, values, times)
    universe = parse(method, channels, options)
    values, best, least_loss = standardised(universe, values), options, math.inf
    for candidate in with_domains(universe, options, values):
        objective = Objective(method, candidate, values, times, [fixed] if isinstance(fixed, str) else fixed)
        with tqdm(desc="fitting", total=MAX_STEPS, unit="step", leave=False, disable=not progress) as bar:
            loss, point = _search(objective, len(values), bar.update)
        if loss > least_loss - WORTH_NARROWING:
            break
        best, least_loss = objective.options(point), loss
    return best


def _search(objective: Objective, samples: int, step: Callable[[], object]) -> tuple[float, Floats]:
    """The least loss met, in nats a sample, and where. So the result is never worse than the start."""
    optimize = require("scipy.optimize", "fit", "Fitting")
    start = np.array([parameter.start for parameter in objective.free])
    met = [(math.inf, start)]

    def loss(point: Floats) -> tuple[float, Floats]:
        evidence, gradient = objective.with_gradient(point)
        met.append((-evidence / samples, point.copy()))
        step()
        return -evidence / samples, -gradient / samples

    if len(start):
        limits = [parameter.limits for parameter in objective.free]
        settings = {"maxfun": MAX_STEPS, "ftol": TOLERANCE, "maxls": LINE_STEPS}
        optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=limits, options=settings)
    return min(met, key=lambda pair: pair[0])
