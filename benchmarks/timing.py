"""Timing on a machine whose speed drifts."""

import math
import time

ROUNDS = 40


def in_turns(jobs, rounds=ROUNDS):
    """The least µs a sample of each job, which is a function and its samples.

    They take turns, so that drift favours none of them.
    """
    least = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, (run, samples) in jobs.items():
            began = time.perf_counter()
            run(samples)
            least[name] = min(least[name], 1e6 * (time.perf_counter() - began) / len(samples))
    return least


def alone(run, samples, rounds=ROUNDS):
    """The least µs a sample of one job."""
    return in_turns({"": (run, samples)}, rounds)[""]
