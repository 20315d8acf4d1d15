"""ADAGA and GOCPD against the same algorithms in plain numpy: python -m benchmarks.windowed [--quick]

Set OPENBLAS_NUM_THREADS=1, so that numpy has one core too.
"""

import argparse
import time

import numpy as np

from benchmarks.papers.gocpd import synthetic
from edgecpd import Detector
from tests.detect.windowed import plain_adaga, plain_gocpd

PLAIN = {"adaga": plain_adaga.changes, "gocpd": plain_gocpd.changes}
CASES = [  # the method, its options, and those of the plain version
    ("adaga", {}, {}),
    ("adaga", {"approximation": "qff"}, {"approximation": "qff"}),
    ("adaga", {"kernel": "linear"}, {"approximation": "exact"}),
    ("gocpd", {}, {}),
    ("gocpd", {"model": "gaussian"}, {"model": "gaussian"}),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="200 samples, not 1,000")
    values = synthetic("Mean", seed=0)[0][: 200 if parser.parse_args().quick else None]
    print("| Method | Options | Memory, kB | µs a sample | In numpy | Times faster | Changes: ours, numpy's, shared |")
    print("|---" * 7 + "|")
    for method, options, plain_options in CASES:
        detector = Detector(method, **options)
        began = time.process_time()
        ours = {change.index for change in detector.process(values)}
        between = time.process_time()
        theirs = {index for index, _ in PLAIN[method](values, **plain_options)}
        fast, slow = 1e6 * np.diff([began, between, time.process_time()]) / len(values)
        shown = ", ".join(f'`{name}="{value}"`' for name, value in options.items())
        print(
            f"| `{method}` | {shown} | {detector.nbytes / 1000:.0f} | {fast:,.1f} | {slow:,.0f} | {slow / fast:.0f} "
            f"| {len(ours)}, {len(theirs)}, {len(ours & theirs)} |"
        )


if __name__ == "__main__":
    main()
