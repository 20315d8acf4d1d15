"""The memory and speed of GPTS, ARGP and NSGP: python -m benchmarks.gaussian_processes [--quick]"""

import sys
import time

import numpy as np

from edgecpd import Detector

FORECAST_STEPS = 20


def measure(method: str, robust: bool, samples: int) -> tuple[float, float, float]:
    """Kilobytes, microseconds a sample and milliseconds a forecast step, on noise, which keeps the window full."""
    detector, values = Detector(method, robust=robust), np.random.default_rng(0).normal(size=samples)
    began = time.process_time()
    detector.process(values)
    processed = time.process_time()
    detector.forecast(FORECAST_STEPS)
    forecast = time.process_time() - processed
    return detector.nbytes / 1e3, (processed - began) / samples * 1e6, forecast / FORECAST_STEPS * 1e3


def main() -> None:
    samples = 1_000 if "--quick" in sys.argv else 20_000
    print("| Method | Memory, kB | µs a sample | With `robust`: kB, µs | ms a forecast step |")
    print("|---" * 5 + "|")
    for method in ("gpts", "argp", "nsgp"):
        (size, step, forecast), robust = measure(method, False, samples), measure(method, True, samples)
        print(f"| `{method}` | {size:.0f} | {step:.1f} | {robust[0]:.0f}, {robust[1]:.1f} | {forecast:.2f} |")


if __name__ == "__main__":
    main()
