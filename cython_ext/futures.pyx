"""Forecasts, by playing the posterior's hypotheses forward along a fixed set of paths.

Each path takes steps of plus or minus one standard deviation. The signs come from a Hadamard matrix, so those of any
two nearby steps are uncorrelated over the paths, and each path has a mirror image. So a linear model's mean and
variance come out almost exactly, a nonlinear one is still followed, and a state always gives the same forecast.
"""

from statistics import NormalDist

from libc.math cimport NAN, asin, cos, fabs, sqrt
from libc.stdint cimport uint64_t
from ranks cimport ranked

from edgecpd.kernels import limits

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Bank, Prediction

cdef enum:
    PAIRS = 32  # a power of two, as the matrix needs
    PATHS = 2 * PAIRS
    WILD = 4  # so many paths on each side are reined in for the mean, as a young hypothesis may be explosive
    MOST_KEPT = 1 << 21  # predictions held at once; long horizons and many channels take several passes


cdef Quantiles quantiles(double level) except *:
    """Of the interval that has this probability."""
    level = min(max(level, 1e-6), 1 - 1e-12)
    cdef double student = 2 * sqrt(cos(asin(level) / 3) / sqrt(1 - level * level) - 1)
    return Quantiles(NormalDist().inv_cdf((1 + level) / 2), student)


cdef int forecast(Posterior posterior, Sample sample, int steps, Quantiles reach, double* out) except -1:
    """Fill out[3][steps][channels] with the means and bounds."""
    cdef Arena arena = Arena()
    cdef int channels = posterior.channels, pair, side, step, channel, first, last, slot, model
    cdef int chunk = max(1, min(steps, MOST_KEPT // (PATHS * channels)))
    cdef Py_ssize_t cell, plane = <Py_ssize_t>steps * channels
    cdef Py_ssize_t row = channels * sizeof(Prediction) // 8
    cdef Prediction* predictions = <Prediction*>arena.scratch(row * chunk * PATHS)
    cdef Prediction* latest = <Prediction*>arena.scratch(row)
    cdef double* values = arena.scratch(channels)
    cdef double limit = limits.FARTHEST
    cdef Bank source, sandbox
    chosen, sandboxes = choose(posterior), {}
    sample.values = values
    for first in range(0, steps, chunk):
        last = min(first + chunk, steps)
        for pair in range(PAIRS):
            model, slot = chosen[pair]
            source = posterior.models[model]
            if model not in sandboxes:
                sandboxes[model] = source.sandbox()
            sandbox = sandboxes[model]
            for side in range(2):
                sandbox.adopt(source, slot)
                for step in range(last):
                    for channel in range(channels):
                        values[channel] = NAN
                    sandbox.predict(&sample, latest)
                    for channel in range(channels):
                        cell = <Py_ssize_t>step * channels + channel
                        if step >= first:
                            predictions[(cell - first * channels) * PATHS + 2 * pair + side] = latest[channel]
                        values[channel] = latest[channel].mean + deviation(&latest[channel]) * sign(pair, side, cell)
                        values[channel] = min(max(values[channel], -limit), limit)
                    if step + 1 < last:
                        sandbox.observe(&sample, 0.0)
        for cell in range(<Py_ssize_t>(last - first) * channels):
            summarise(predictions + cell * PATHS, reach, out + first * channels + cell, plane)
    return 0


cdef list choose(Posterior posterior):
    """A (model, slot) for each pair of paths, in proportion to their probabilities."""
    cdef Bank bank
    cdef double mass = 0.0, total = 0.0
    cdef int slot, model
    chosen = []
    for model, bank in enumerate(posterior.models):
        for slot in range(bank.capacity):
            total += posterior.probability(model, slot)
    for model, bank in enumerate(posterior.models):
        for slot in range(bank.capacity):
            mass += posterior.probability(model, slot)
            while len(chosen) < PAIRS and (len(chosen) + 0.5) * total < mass * PAIRS:
                chosen.append((model, slot))
    return (chosen + [(0, 0)] * PAIRS)[:PAIRS]


cdef inline double sign(int pair, int side, uint64_t draw) noexcept:
    # Flipping whole columns leaves them orthogonal, and makes a path's sum like that of chance. Once the columns are
    # used up, whole rows are flipped too, so that later steps do not repeat earlier ones.
    cdef int flips = side + coin(2 * draw) + coin(2 * (draw // PAIRS * PAIRS + pair) + 1), shared = pair & draw
    while shared:
        flips, shared = flips + 1, shared & (shared - 1)
    return -1.0 if flips % 2 else 1.0


cdef inline int coin(uint64_t number) noexcept:
    """0 or 1, as if by chance: the top bit of a multiplicative hash."""
    number = (number + 1) * 0x9E3779B97F4A7C15ULL
    return (number ^ number >> 29) * 0xBF58476D1CE4E5B9ULL >> 63


cdef inline double deviation(const Prediction* prediction) noexcept:
    cdef double dof = max(prediction.dof, 4.0)
    return prediction.scale * sqrt(dof / (dof - 2))


cdef void summarise(Prediction* paths, Quantiles reach, double* out, Py_ssize_t plane) noexcept:
    """The mean and bounds of a mixture of t distributions.

    Each is replaced by the t with 4 degrees of freedom, whose distribution function is cheap, that has the same bounds.
    """
    cdef double mean = 0.0, dof = -1.0, stretch = 0.0
    cdef double[PATHS] means
    cdef int path
    for path in range(PATHS):
        means[path] = paths[path].mean
    cdef double low = ranked(means, PATHS, WILD), high = ranked(means, PATHS, PATHS - 1 - WILD)
    for path in range(PATHS):
        mean += (min(max(means[path], low), high) - low) / PATHS
    mean += low
    for path in range(PATHS):
        if paths[path].dof != dof:
            dof = paths[path].dof
            stretch = student_quantile(reach.normal, dof) / reach.student
        paths[path].mean -= mean
        paths[path].scale = paths[path].scale * stretch + 1e-300
    out[0] = mean
    out[plane], out[2 * plane] = mean - bound(paths, reach.student, -1.0), mean + bound(paths, reach.student, 1.0)


cdef double bound(const Prediction* paths, double quantile, double side) noexcept:
    """How far the mixture's bound on one side lies from its mean, by false position (the Illinois method)."""
    cdef double low = 1e308, high = -1e308, middle, below, above, excess, wanted = four_cdf(quantile)
    cdef int path, kept = 0
    for path in range(PATHS):
        middle = side * paths[path].mean + quantile * paths[path].scale
        low, high = min(low, middle), max(high, middle)
    if not high - low > 1e-6 * fabs(high):
        return high
    below, above = mixture_cdf(paths, side, low) - wanted, mixture_cdf(paths, side, high) - wanted
    for _ in range(40):
        middle = low + (high - low) * (below / (below - above) if below < above else 0.5)
        excess = mixture_cdf(paths, side, middle) - wanted
        if fabs(excess) < 1e-3 * (1 - wanted):
            break
        if excess < 0:
            low, below, above, kept = middle, excess, above * (0.5 if kept > 0 else 1.0), 1
        else:
            high, above, below, kept = middle, excess, below * (0.5 if kept < 0 else 1.0), -1
    return max(middle, 0.0)


cdef double mixture_cdf(const Prediction* paths, double side, double value) noexcept:
    cdef double total = 0.0
    cdef int path
    for path in range(PATHS):
        total += four_cdf(min(max((value - side * paths[path].mean) / paths[path].scale, -1e9), 1e9))
    return total / PATHS


cdef inline double four_cdf(double t) noexcept:
    cdef double u = t / sqrt(1 + t * t / 4)
    return 0.5 + 0.375 * u * (1 - u * u / 12)


cdef double student_quantile(double z, double dof) noexcept:
    """The t quantile that matches the normal one `z`, by Fisher's expansion in 1/dof."""
    cdef double z2 = z * z, v = 1 / max(dof, 1.0)
    cdef double third = (((3 * z2 + 19) * z2 + 17) * z2 - 15) / 384
    cdef double fourth = ((((79 * z2 + 776) * z2 + 1482) * z2 - 1920) * z2 - 945) / 92160
    return z * (1 + v * ((z2 + 1) / 4 + v * (((5 * z2 + 16) * z2 + 3) / 96 + v * (third + v * fourth))))
