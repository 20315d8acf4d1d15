"""The detectors' speed beside their peers': python -m benchmarks.speed [--quick]

It needs the `benchmark` extra. Set OPENBLAS_NUM_THREADS=1. Each figure is the best of several runs.
"""

import importlib
import subprocess
import sys
import threading
import time
from unittest import mock

import changepoint
import fast_bocpd
import numpy as np
from river import drift
from scipy import linalg, special

from benchmarks.tables import options_cell, quick, table
from edgecpd import HSSPAR, Detector, kernels
from edgecpd.kernels.arena import Arena
from edgecpd.models.model import Setting

R_MAX, BASIS, HAZARD = 64, 10, 1e-3
OURS = {"tim": {"method": "tim"}, "hsspar": {"method": "hsspar", "basis": BASIS}, "auto": {}}


def best(run, count, repeats=5):
    """The least wall time of `run`, in µs for each of `count` samples."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        run()
        times.append(time.perf_counter() - began)
    return 1e6 * min(times) / count


def batch(process, values, repeats=5):
    return best(lambda: process(values), len(values), repeats)


def per_call(update, values, repeats=5):
    floats = values.tolist()

    def run():
        for value in floats:
            update(value)

    return best(run, len(floats), repeats)


def built_for(instruction_set, **options):
    banks = importlib.import_module(f"edgecpd.kernels.banks_{instruction_set}")
    with mock.patch("edgecpd.detect.auto.banks", banks), mock.patch("edgecpd.models.model.banks", banks):
        return Detector(**options)


def algorithm_2(values, domain=6.0, noise=1.0, nu=4.0):
    """HSSPAR as its paper gives it: one precision matrix for the longest run, downdated to each shorter one."""
    frequencies = np.pi * np.arange(1, BASIS + 1) / (2 * domain)
    spectrum = np.maximum(np.sqrt(8 * np.pi) * np.exp(-2 * frequencies**2), 1e-12)
    phi = np.sin(np.outer(np.r_[0, values[:-1]] + domain, frequencies)) / np.sqrt(domain)
    longest, moment, weights = np.asfortranarray(np.diag(spectrum / noise)), np.zeros(BASIS), np.ones(1)

    def rank_one(matrix, row, sign):
        pulled = matrix @ phi[row]
        return linalg.blas.dger(-sign / (1 + sign * phi[row] @ pulled), pulled, pulled, a=matrix)

    for t, value in enumerate(values):
        runs = np.arange(len(weights))
        matrix, cross, squares = longest, moment, values[t - runs[-1] : t] @ values[t - runs[-1] : t]
        means, spreads, sums = np.empty((3, len(runs)))
        for run in runs[::-1]:
            fitted = matrix @ cross
            means[run], spreads[run] = phi[t] @ fitted, 1 + phi[t] @ matrix @ phi[t]
            sums[run] = (nu - 2) * noise + squares - cross @ fitted
            if run:
                matrix, old = rank_one(matrix, t - run, -1), values[t - run]
                cross, squares = cross - old * phi[t - run], squares - old * old
        dof, scale = nu + runs, sums * spreads
        constant = special.gammaln((dof + 1) / 2) - special.gammaln(dof / 2) - np.log(np.pi * scale) / 2
        joint = weights * np.exp(constant - (dof + 1) / 2 * np.log1p((value - means) ** 2 / scale))
        weights = np.r_[HAZARD, (1 - HAZARD) * joint / joint.sum()]
        longest, moment = rank_one(longest, t, 1), moment + value * phi[t]
        if len(weights) > R_MAX:
            weights = np.r_[weights[:-2], weights[-2:].sum()]
            longest, moment = rank_one(longest, t - R_MAX + 1, -1), moment - values[t - R_MAX + 1] * phi[t - R_MAX + 1]
    return weights


def two_threads(values):
    """The throughput of two detectors on two threads, over that of one."""
    detectors = [Detector(), Detector()]

    def both():
        threads = [threading.Thread(target=detector.process, args=[values]) for detector in detectors]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    return 2 * batch(detectors[0].process, values, 9) / best(both, len(values), 9)


def import_time(module):
    script = f"import time; began = time.perf_counter(); import {module}; print(time.perf_counter() - began)"
    return 1e3 * min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(15))


def targets(values):
    peer = fast_bocpd.BOCPD(fast_bocpd.GaussianNIG(0, 1, 1, 1), fast_bocpd.ConstantHazard(1 / HAZARD), R_MAX)
    peer_batch, peer_call = batch(peer.batch_update, values), per_call(peer.update, values)
    tim, hsspar, auto = (Detector(**options) for options in OURS.values())
    ours = batch(hsspar.process, values)
    bank = HSSPAR(basis=BASIS).bank(Arena(), Setting(1, (0,), R_MAX, None))
    scalar = built_for("portable", **OURS["hsspar"])
    pairs = [
        ("`tim`, batch", batch(tim.process, values), "fast-bocpd, batch", peer_batch, 6),
        ("`tim`, per call", per_call(tim.update, values), "fast-bocpd, per call", peer_call, 6),
        ("`hsspar`, per call", per_call(hsspar.update, values), "fast-bocpd, per call", peer_call, 3),
        ("`auto`, per call", per_call(auto.update, values), "fast-bocpd, per call", peer_call, 1.5),
        ("`hsspar`, batch", ours, "Algorithm 2 in numpy and BLAS", batch(algorithm_2, values[:1500], 2), 200),
        ("`hsspar`, batch", ours, "the portable (scalar) build", batch(scalar.process, values), 3),
        ("`hsspar`, batch", ours, "its bank alone", batch(bank.drill, values), 0.7),
    ]
    rows = [(*pair[:4], pair[3] / pair[1], f"{pair[4]:g}") for pair in pairs]
    table(["Ours", "µs", "Against", "µs", "Times faster", "Aim"], rows)
    mine, numpy = import_time("edgecpd"), import_time("numpy")
    print(f"Two threads: {two_threads(values):.2f} times the throughput of one (aim: 1.8).")
    print(f"`import edgecpd`: {mine:.0f} ms, {mine / numpy:.2f} times `import numpy` (aim: at most 1.3).")
    matrix = np.random.default_rng(0).normal(size=(1000, 1000))
    peak, rate = 2e6 / best(lambda: matrix @ matrix, 1), R_MAX * (3 * BASIS**2 + 10 * BASIS) / ours / 1e3
    print(f"`hsspar`'s regressions: {rate:.1f} GFLOP/s, {rate / peak:.0%} of a matrix product's {peak:.0f}.\n")


def other_peers(values):
    peers = {
        "river `ADWIN`": (drift.ADWIN().update, values),
        "changepoint `Bocpd`": (changepoint.Bocpd(changepoint.NormalGamma(), 1 / HAZARD).step, values[:2000]),
        "changepoint `ArgpCpd`": (changepoint.ArgpCpd().step, values[:200]),
    }
    table(["Peer", "Samples", "µs a call"], [(k, len(x), per_call(step, x, 1)) for k, (step, x) in peers.items()])


def builds(values):
    rows = [
        (f"`{name}`", *(batch(built_for(name, **options).process, values) for options in OURS.values()))
        for name in kernels.available()
    ]
    table(["Build", *(f"`{method}`, µs" for method in OURS)], rows)


def steadiness(values):
    rows = []
    for method, options in OURS.items():
        detector, calls = Detector(**options), []
        for value in (values + 5 * (np.arange(len(values)) // 500 % 2)).tolist():
            began = time.perf_counter_ns()
            detector.update(value)
            calls.append(time.perf_counter_ns() - began)
        still = Detector(**options)
        still.process(np.r_[values[:100], np.zeros(10 * len(values))])
        forecast = best(lambda detector=detector: detector.forecast(10), 1)
        rows.append(
            (f"`{method}`", *np.percentile(calls, [50, 99.9]) / 1e3, batch(still.process, 0 * values), forecast)
        )
    table(["Method", "Median call, µs", "99.9th percentile", "After a long constant", "`forecast(10)`"], rows)


def growth(values):
    usual = {"r_max": R_MAX, "basis": BASIS, "channels": 1}
    cases = [("hsspar", {})] + [("hsspar", {name: 10 * size}) for name, size in usual.items()]
    rows = []
    for method, options in [*cases, ("auto", {}), ("auto", {"r_max": 160}), ("auto", {"channels": 10})]:
        detector = Detector(method, **options)
        samples = np.random.default_rng(1).normal(size=(len(values) // 20, detector.channels))
        cost = batch(detector.process, samples, 3)
        rows.append((f"`{method}`", options_cell(options), cost, f"{detector.nbytes / 1000:,.0f}"))
    table(["Method", "Ten times the usual", "µs a sample", "kB"], rows)


def main():
    values = np.random.default_rng(0).normal(size=4000 if quick(__doc__) else 40_000)
    print(f"Kernels: {kernels.INSTRUCTION_SET}\n")
    for section in (targets, other_peers, builds, steadiness, growth):
        section(values)


if __name__ == "__main__":
    main()
