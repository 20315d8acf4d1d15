"""What a gradient costs, in filter passes: python -m benchmarks.fitting [--quick]"""

import argparse
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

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


def _seconds(function: Callable[[], object]) -> float:
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="500 samples, not 5,000")
    samples = 500 if parser.parse_args().quick else 5000
    print("| Method | Channels | Options | Memory, kB | µs a sample | With the gradient | Filter passes |")
    print("|---" * 7 + "|")
    for method, channels, options in CASES:
        rng = np.random.default_rng(0)  # regimes of 100 samples, in which most hypotheses keep some weight
        values = rng.normal(size=(samples, channels)) + np.repeat(rng.normal(size=(samples // 100, channels)), 100, 0)
        objective = Objective(method, {"hazard": 0.01, **options}, values, np.full(samples, np.nan))
        start = np.array([parameter.start for parameter in objective.free])
        plain, carried = (_seconds(partial(run, start)) for run in (objective.evidence, objective.with_gradient))
        shown = ", ".join(f"`{name}={value}`" for name, value in options.items())
        print(
            f"| `{method}` | {channels} | {shown} | {Detector(method, channels, **options).nbytes / 1000:.0f} "
            f"| {1e6 * plain / samples:.1f} | {1e6 * carried / samples:.1f} | {carried / plain:.1f} |"
        )


if __name__ == "__main__":
    main()
