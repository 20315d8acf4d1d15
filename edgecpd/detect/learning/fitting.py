"""`Detector.fit`: maximum marginal likelihood, as in section 4 of Sellier and Dellaportas (2023)."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from edgecpd.arrays import Floats
from edgecpd.detect.learning.objective import Objective
from edgecpd.detect.learning.preparing import prepared, standardised, with_domains, with_restarts
from edgecpd.detect.named import parse
from edgecpd.errors import InputError
from edgecpd.extras import require
from edgecpd.kernels.limits import LARGEST

MIN_SAMPLES = 20  # as many as a warm-up
MAX_STEPS = 150  # of one search, which usually ends after 20 to 80
TOLERANCE = 1e-6  # nats a sample: a step that gains less ends a descent
# Discarding hypotheses makes tiny jumps in the evidence. A long line search is wasted on one, and a descent can stall
# at one, so descents are started again for as long as they gain this many nats a sample.
LINE_STEPS = 6
WORTH_RESTARTING = 1e-4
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
    held = [fixed] if isinstance(fixed, str) else fixed

    def search(start: Mapping[str, Any]) -> tuple[float, dict[str, Any]]:
        objective = Objective(method, start, values, times, held)
        with tqdm(desc="fitting", total=MAX_STEPS, unit="step", leave=False, disable=not progress) as bar:
            loss, point = _search(objective, len(values), bar.update)
        return loss, objective.options(point)

    for loss, found in map(search, with_domains(universe, options, values)):
        if loss > least_loss - WORTH_NARROWING:
            break
        best, least_loss = found, loss
    for loss, found in map(search, with_restarts(universe, best, held)):
        if loss < least_loss:
            best, least_loss = found, loss
    return best


def _search(objective: Objective, samples: int, step: Callable[[], object]) -> tuple[float, Floats]:
    """The least loss met, in nats a sample, and where. So the result is never worse than the start."""
    optimize = require("scipy.optimize", "fit", "Fitting")
    limits = [parameter.limits for parameter in objective.free]
    least, best, steps = math.inf, np.array([parameter.start for parameter in objective.free]), 0

    def loss(point: Floats) -> tuple[float, Floats]:
        nonlocal least, best, steps
        evidence, gradient = objective.with_gradient(point)
        if -evidence / samples < least:
            least, best = -evidence / samples, point.copy()
        steps += 1
        step()
        return -evidence / samples, -gradient / samples

    while limits and steps < MAX_STEPS:
        before, settings = least, {"maxfun": MAX_STEPS - steps, "ftol": TOLERANCE, "maxls": LINE_STEPS}
        optimize.minimize(loss, best, jac=True, method="L-BFGS-B", bounds=limits, options=settings)
        if not least < before - WORTH_RESTARTING:
            break
    return least, best
