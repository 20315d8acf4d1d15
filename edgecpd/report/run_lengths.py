"""A stream's run-length distribution, which is sampled less often as the stream grows. One sample is a look."""

import heapq
from itertools import groupby
from operator import itemgetter

import numpy as np

from edgecpd.arrays import Floats, Integers
from edgecpd.detect.detector import Detector

LIKELIEST = 32  # how many run lengths are kept from each look


class RunLengthHistory:
    """Where the regime was thought to have begun. A start stays put between looks, so little is lost by their gaps."""

    def __init__(self, most_looks: int) -> None:
        self._most_looks = most_looks
        self._stride = 1
        self._looks: list[tuple[int, Floats]] = []  # the samples so far, and rows of (start, probability)

    def wait(self, samples: int, coming: int) -> int:
        """The samples until the next look is due. Looks that the `coming` samples would thin out are not taken."""
        self._thin(samples + coming)
        return self._stride - samples % self._stride

    def look(self, detector: Detector, samples: int) -> None:
        """Note the distribution after this many samples, unless this stride has had its look."""
        self._thin(samples)
        if self._looks and samples // self._stride == self._looks[-1][0] // self._stride:
            return
        likeliest = heapq.nlargest(LIKELIEST, detector.run_lengths().items(), key=itemgetter(1))
        starts = [(samples - 1 - length, probability) for length, probability in likeliest]
        self._looks.append((samples, np.array(starts).reshape(-1, 2)))

    def _thin(self, samples: int) -> None:
        """Lengthen the stride to suit this many samples, and keep the first look in each."""
        while samples >= self._most_looks * self._stride:
            self._stride *= 2
            self._looks = [next(looks) for _, looks in groupby(self._looks, lambda look: look[0] // self._stride)]

    def image(self, positions: Integers, longest: float, rows: int) -> Floats:
        """(rows, positions): the probability of each of `rows` equal ranges of run length, from 0 to `longest`."""
        image = np.zeros((rows, len(positions)))
        following = np.searchsorted([samples for samples, _ in self._looks], positions, side="right")
        for column, look in enumerate(np.minimum(following, len(self._looks) - 1) if self._looks else ()):
            starts, probabilities = self._looks[look][1].T
            row = np.floor((positions[column] - starts) / longest * rows).astype(int)
            inside = (row >= 0) & (row < rows)
            image[:, column] = np.bincount(row[inside], probabilities[inside], rows)
        return image
