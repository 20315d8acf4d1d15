"""The memory and speed of GPTS, ARGP and NSGP: python -m benchmarks.gaussian_processes [--quick]"""

import time

import numpy as np

from benchmarks.tables import quick, table
from edgecpd import Detector

FORECAST_STEPS = 20


def measure(method, robust, samples):
    """Kilobytes, microseconds a sample and milliseconds a forecast step, on noise, which keeps the window full."""
    detector, values = Detector(method, robust=robust), np.random.default_rng(0).normal(size=samples)
    began = time.process_time()
    detector.process(values)
    processed = time.process_time()
    detector.forecast(FORECAST_STEPS)
    forecast = time.process_time() - processed
    return detector.nbytes / 1e3, (processed - began) / samples * 1e6, forecast / FORECAST_STEPS * 1e3


def row(method, samples):
    (size, step, forecast), robust = measure(method, False, samples), measure(method, True, samples)
    return f"`{method}`", f"{size:.0f}", f"{step:.1f}", f"{robust[0]:.0f}, {robust[1]:.1f}", forecast


if __name__ == "__main__":
    count = 1_000 if quick(__doc__) else 20_000
    header = ["Method", "Memory, kB", "µs a sample", "With `robust`: kB, µs", "ms a forecast step"]
    table(header, (row(method, count) for method in ("gpts", "argp", "nsgp")))
