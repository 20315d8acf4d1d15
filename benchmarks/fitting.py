"""What a gradient costs, in filter passes: python -m benchmarks.fitting [--quick]"""

import time
import timeit
from functools import partial

import numpy as np

from benchmarks.tables import options_cell, quick, table
from edgecpd import Detector
from edgecpd.detect.learning.objective import Objective

CASES = [  # the method, its channels and its options
    ("hsspar", 1, {"basis": 12}),
    ("hsspar", 3, {"basis": 12}),
    ("hsspar", 1, {"basis": 12, "logistic": [0, 0]}),
    ("hsspar", 1, {"lags": 2, "basis": 5}),
    ("tim", 1, {}),
    ("bar", 1, {}),
    ("bvar", 3, {}),
    ("bar", 1, {"robust": True}),
]


def seconds(function):
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=5))


def row(method, channels, options, samples):
    rng = np.random.default_rng(0)  # regimes of 100 samples, in which most hypotheses keep some weight
    values = rng.normal(size=(samples, channels)) + np.repeat(rng.normal(size=(samples // 100, channels)), 100, 0)
    objective = Objective(method, {"hazard": 0.01, **options}, values, np.full(samples, np.nan))
    start = np.array([parameter.start for parameter in objective.free])
    plain, carried = (seconds(partial(run, start)) for run in (objective.evidence, objective.with_gradient))
    figures = (f"{figure:.1f}" for figure in (1e6 * plain / samples, 1e6 * carried / samples, carried / plain))
    size = Detector(method, channels, **options).nbytes
    return f"`{method}`", channels, options_cell(options), f"{size / 1000:.0f}", *figures


if __name__ == "__main__":
    count = 500 if quick(__doc__) else 5000
    header = ["Method", "Channels", "Options", "Memory, kB", "µs a sample", "With the gradient", "Filter passes"]
    table(header, (row(*case, count) for case in CASES))
