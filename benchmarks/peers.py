"""Online detectors as one kind of function: from a series to (where each change began, where it was raised).

Each peer has the settings of its own documentation's example. They are not given missing samples, which they
cannot take.
"""

import fast_bocpd
import numpy as np
from changepoint_online import Focus, Gaussian
from river import drift

from edgecpd import Detector

FOCUS_THRESHOLD = 10.0


def edgecpd(values, **options):
    detector = Detector(channels=values.shape[1] if values.ndim == 2 else 1, **options)
    return [(change.index, change.detected_index) for change in detector.process(values)]


def peer(start):
    """`start()` gives a function that takes a value, and returns how many samples ago a change began, or None."""

    def detect(values):
        if values.ndim == 2:  # each channel alone, with the alerts pooled
            return sorted({alert for column in values.T for alert in detect(column)})
        step, present = start(), np.flatnonzero(np.isfinite(values)).tolist()
        ages = ((index, step(float(values[index]))) for index in present)
        return [(index - age, index) for index, age in ages if age is not None]

    return detect


def _river(detector):
    def step(value):
        detector.update(value)
        return 0 if detector.drift_detected else None

    return step


def _fast_bocpd():
    model = fast_bocpd.BOCPD(fast_bocpd.GaussianNIG(0, 1, 1, 1), fast_bocpd.ConstantHazard(100))
    detector = fast_bocpd.OnlineChangeDetector(model)
    return lambda value: found.map_run_length if (found := detector.update(value)) else None


def _focus():
    detector, count = Focus(Gaussian()), 0

    def step(value):
        nonlocal detector, count
        detector.update(value)
        count += 1
        if detector.statistic() < FOCUS_THRESHOLD:
            return None
        age = count - 1 - detector.changepoint()["changepoint"]
        detector, count = Focus(Gaussian()), 0
        return max(age, 0)

    return step


DETECTORS = {
    "edgecpd": edgecpd,
    "ADWIN": peer(lambda: _river(drift.ADWIN())),
    "Page-Hinkley": peer(lambda: _river(drift.PageHinkley())),
    "fast-bocpd": peer(_fast_bocpd),
    "FOCuS": peer(_focus),
}
