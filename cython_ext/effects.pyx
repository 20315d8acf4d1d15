"""Names a change: what differs between the samples before it and those after, and by how much.

The earlier samples are fitted with a line and an AR(2). Four accounts of the later ones then compete by penalised
likelihood: the same with a shift (perhaps over several samples), with another slope, with another noise, or with other
dynamics.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.string cimport memcpy
from ranks cimport middle, ranked

from edgecpd.kernels import limits

from edgecpd.kernels.arena cimport Arena

cdef tuple NAMES = ("level", "trend", "noise", "dynamics", "stuck")

cdef double PARAMETER = 2.5  # nats: the price of each number that an account fits
cdef double SPIKE = 6.0  # a sample this many usual steps from its neighbours' median is replaced by it
cdef double MOVED = 6.0  # nats: the strength at which a channel is said to have taken part in a change
cdef enum:
    LONGEST_RISE = 24  # samples: a slower step is a trend
    LEAST_PLATEAU = 4  # samples: a rise has ended once the signal has stayed for so long
    LONGEST_LEAD = 6  # samples: a bend in a slope is placed up to this much too late, as it begins so gently
    LEAST_FOR_DYNAMICS = 8  # samples: fewer support neither a slope nor an autoregression


cdef struct Baseline:
    double level  # of the line, at the first later sample
    double slope
    double first  # the autoregression's coefficients
    double second
    double variance  # of its innovations
    double least  # the least variance to believe in, which `variance` includes


cdef struct Range:
    double low
    double high


cdef struct Fit:
    double size
    double squares  # of the residuals that it leaves
    double score  # the penalised log likelihood, less a constant


cdef double usual_step(const double* values, int count) noexcept nogil:
    cdef double[LONGEST_SIDE] steps
    cdef int i
    for i in range(count - 1):
        steps[i] = fabs(values[i + 1] - values[i])
    return ranked(steps, count - 1, (count - 2) * 2 // 3) if count > 1 else 0.0


cdef void despike(double* values, int count, double step) noexcept nogil:
    cdef double[LONGEST_SIDE] raw
    cdef double[7] window
    cdef int i, width = min(count, 7)
    cdef double median
    memcpy(raw, values, count * sizeof(double))
    for i in range(count if count > 2 else 0):
        memcpy(window, raw + min(max(i - 3, 0), count - width), width * sizeof(double))
        median = middle(window, width)
        if fabs(raw[i] - median) > SPIKE * step:
            values[i] = median


cdef double autoregress(const double* values, int count, double ridge, double* first, double* second) noexcept nogil:
    """Fit an AR(2) to values whose first two serve only as lags. Returns the sum of squared innovations."""
    cdef double xx = ridge, xy = 0.0, yy = ridge, xz = 0.0, yz = 0.0, total = 0.0, determinant
    cdef int t
    for t in range(2, count):
        xx += values[t - 1] * values[t - 1]
        xy += values[t - 1] * values[t - 2]
        yy += values[t - 2] * values[t - 2]
        xz += values[t - 1] * values[t]
        yz += values[t - 2] * values[t]
    xx, yy = xx * (1 + 1e-9), yy * (1 + 1e-9)
    determinant = xx * yy - xy * xy
    first[0], second[0] = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    for t in range(2, count):
        total += (values[t] - first[0] * values[t - 1] - second[0] * values[t - 2]) ** 2
    return total


cdef Baseline fit_baseline(const double* values, int count, double least) noexcept nogil:
    """The line and autoregression of the earlier samples, each kept only if it earns its price."""
    cdef Baseline base = Baseline(0.0, 0.0, 0.0, 0.0, 0.0, least)
    cdef double[LONGEST_SIDE] rest
    cdef double mean = 0.0, centre = (count - 1) / 2.0, span = count * (count * count - 1.0) / 12, plain = 0.0, fitted
    cdef double first, second
    cdef int t
    for t in range(count):
        mean += values[t] / count
        base.slope += values[t] * (t - centre) / max(span, 1.0)
    for t in range(count):
        rest[t] = values[t] - mean - base.slope * (t - centre)
        plain += rest[t] * rest[t]
    base.variance = plain / max(count - 2, 1) + least
    if count >= LEAST_FOR_DYNAMICS:
        fitted = autoregress(rest, count, least, &first, &second) / max(count - 6, 1) + least
        if count / 2.0 * log(base.variance / fitted) > PARAMETER:
            base.first, base.second, base.variance = first, second, fitted
    if base.slope ** 2 * span * (1 - base.first - base.second) ** 2 < 4 * PARAMETER * base.variance:
        base.variance += base.slope ** 2 * span / count * (1 - base.first - base.second) ** 2
        base.slope = 0.0
    base.level = mean + base.slope * (count - centre)
    return base


cdef inline double score(double squares, int count, const Baseline* base) noexcept nogil:
    """The log likelihood of residuals under the old variance or, at a price, under their own."""
    return max(-squares / (2 * base.variance), rescaled(squares, count, base) - PARAMETER)


cdef inline double rescaled(double squares, int count, const Baseline* base) noexcept nogil:
    cdef double ratio = squares / (count * base.variance)
    cdef double believed = max(ratio, base.least / base.variance, 1e-4)
    return -count / 2.0 * (log(believed) + ratio / believed)


cdef inline double climbed(int t, int rise, int lead) noexcept nogil:
    return 0 if t < 0 else min(max(t + lead + 1, 0), rise)


cdef Fit fit_rise(const double* innovations, int count, const Baseline* base, int rise, int lead) noexcept nogil:
    """The account in which the signal climbs by one slope for `rise` samples, `lead` of them past, and then stays."""
    cdef double cross = 0.0, norm = 0.0, squares = 0.0, shape
    cdef int t
    for t in range(count):
        shape = climbed(t, rise, lead) - base.first * climbed(t - 1, rise, lead)
        shape -= base.second * climbed(t - 2, rise, lead)
        cross += shape * innovations[t]
        norm += shape * shape
        squares += innovations[t] * innovations[t]
    squares = max(squares - cross * cross / norm, 0.0)
    return Fit(cross / norm, squares, score(squares, count, base) - PARAMETER)


cdef double rms_step(const double* values, int count) noexcept nogil:
    cdef double total = 0.0
    cdef int t
    for t in range(1, count):
        total += (values[t] - values[t - 1]) ** 2
    return sqrt(total / max(count - 1, 1))


cdef Range range_of(const double* values, int count) noexcept nogil:
    cdef Range seen = Range(values[0], values[0])
    cdef int t
    for t in range(count):
        seen = Range(min(seen.low, values[t]), max(seen.high, values[t]))
    return seen


cdef inline double within(double level, Range seen) noexcept nogil:
    """A poor baseline, or rounding beside a huge value, can imply a level that was never seen."""
    return min(max(level, seen.low), seen.high)


cdef Effect compete(const double* values, int before, int after, double least) noexcept nogil:
    """Run the contest on values of about unit size."""
    cdef Baseline base = fit_baseline(values, before, least)
    cdef double[LONGEST_SIDE + 2] rest
    cdef double[LONGEST_SIDE] innovations
    cdef double[<int>KINDS] scores
    cdef double squares = 0.0, first, second, unchanged, doubt
    cdef Effect effect
    cdef Fit step, fit, earlier
    cdef int t, rise
    for t in range(-2, after):
        rest[t + 2] = values[before + t] - base.level - base.slope * t if before + t >= 0 else 0.0
    for t in range(after):
        innovations[t] = rest[t + 2] - base.first * rest[t + 1] - base.second * rest[t]
        squares += innovations[t] * innovations[t]
    unchanged = -squares / (2 * base.variance)

    step = fit_rise(innovations, after, &base, 1, 0)
    # Less noise may also show that the old level was a little off, as far as the old noise left it in doubt.
    scores[<int>NOISE] = rescaled(squares, after, &base) - PARAMETER
    effect.before[<int>NOISE], effect.after[<int>NOISE] = sqrt(max(base.variance - least, 0.0)), sqrt(squares / after)
    doubt = (step.size * (1 - base.first - base.second)) ** 2 * min(before, after) / (2 * base.variance)
    if step.squares < after * base.variance and step.score + PARAMETER - doubt > scores[<int>NOISE]:
        scores[<int>NOISE] = rescaled(step.squares, after, &base) - PARAMETER - doubt
        effect.after[<int>NOISE] = sqrt(step.squares / max(after - 1, 1))

    for rise in range(2, min(after - LEAST_PLATEAU, LONGEST_RISE) + 1):
        fit = fit_rise(innovations, after, &base, rise, 0)
        if fit.score - PARAMETER / 2 > step.score:
            step = Fit(fit.size * rise, fit.squares, fit.score - PARAMETER / 2)
    effect.before[<int>LEVEL] = base.level + rest[1] * min(max(base.first + base.second, 0.0), 1.0)
    effect.after[<int>LEVEL] = within(effect.before[<int>LEVEL] + step.size, range_of(values + before, after))
    scores[<int>LEVEL] = step.score

    fit = fit_rise(innovations, after, &base, after, 0)
    for rise in range(-min(LONGEST_LEAD, after // 8), LONGEST_LEAD + 1 if base.slope else after // 8):
        earlier = fit_rise(innovations, after, &base, after + rise, rise)
        if earlier.score - PARAMETER / 2 > fit.score:
            fit = Fit(earlier.size, earlier.squares, earlier.score - PARAMETER / 2)
    effect.before[<int>TREND], effect.after[<int>TREND] = base.slope, base.slope + fit.size
    scores[<int>TREND] = fit.score + (PARAMETER / 2 if base.slope else -PARAMETER / 2)

    effect.before[<int>DYNAMICS] = rms_step(values, before)
    effect.after[<int>DYNAMICS] = rms_step(values + before, after)
    # An autoregression can mimic any smooth course, so it does not compete with a shift or slope that explains most.
    scores[<int>DYNAMICS] = unchanged
    if min(step.squares, fit.squares) > 0.1 * squares:
        squares = autoregress(rest, after + 2, base.variance, &first, &second)
        scores[<int>DYNAMICS] = score(squares, after, &base) - 1.5 * PARAMETER

    effect.before[<int>STUCK], effect.after[<int>STUCK], effect.kind = 0.0, 0.0, LEVEL
    for t in range(1, <int>STUCK if after >= 4 else <int>DYNAMICS):
        if scores[t] > scores[<int>effect.kind]:
            effect.kind = <Kind>t
    effect.strength = scores[<int>effect.kind] - unchanged
    effect.shift = fabs(effect.after[<int>effect.kind] - effect.before[<int>effect.kind])
    if effect.kind == TREND:
        effect.shift *= after
    elif effect.kind == DYNAMICS:
        effect.shift = max(effect.shift, effect.after[<int>NOISE])
    return effect


cdef Effect measure(double* values, int before, int after, double floor) noexcept nogil:
    """The effect of a change that follows the first `before` values, which it overwrites.

    `floor` is the least noise to believe in. With no value on one side, the effect is NaN and weaker than any.
    """
    cdef Effect effect
    cdef int t, kind
    if before == 0 or after == 0:
        effect.kind, effect.strength, effect.shift = LEVEL, -INFINITY, 0.0
        for kind in range(<int>KINDS):
            effect.before[kind], effect.after[kind] = NAN, NAN
        return effect
    cdef double step = max(usual_step(values, before), floor), later_step = usual_step(values + before, after)
    cdef double held = values[before + after - 1]
    cdef bint stuck = after >= 3 and (step > 3 * floor or after >= LONGEST_RISE)
    for t in range(before + (after > 3), before + after):
        stuck = stuck and values[t] == held
    despike(values, before, step)
    despike(values + before, after, max(step, later_step))
    cdef Range earlier = range_of(values, before), later = range_of(values + before, after)
    cdef double origin = values[before - 1], unit = step or later_step or fabs(held - origin) or 1.0
    unit = max(unit, 1e-15 * fabs(values[before + after - 1] - origin))
    for t in range(before + after):
        values[t] = min(max((values[t] - origin) / unit, -1e30), 1e30)
    effect = compete(values, before, after, (floor / unit) ** 2 + 1e-12)
    for kind in range(<int>STUCK):
        effect.before[kind] = effect.before[kind] * unit + (origin if kind == LEVEL else 0.0)
        effect.after[kind] = effect.after[kind] * unit + (origin if kind == LEVEL else 0.0)
    effect.shift *= unit
    effect.before[<int>LEVEL] = within(effect.before[<int>LEVEL], earlier)
    effect.after[<int>LEVEL] = within(effect.after[<int>LEVEL], later)
    effect.before[<int>STUCK], effect.after[<int>STUCK] = effect.before[<int>LEVEL], held
    if stuck:
        effect.after[<int>LEVEL] = held
        effect.kind = STUCK if fabs(held - effect.before[<int>LEVEL]) < 4 * step else LEVEL
    return effect


cdef Kind combine(const Effect* effects, int channels, bint* moved) noexcept nogil:
    """Mark the channels that took part in a change, and return the kind of the strongest effect."""
    cdef int channel, best = 0
    for channel in range(channels):
        moved[channel] = effects[channel].strength > MOVED
        if effects[channel].strength > effects[best].strength:
            best = channel
    moved[best] = True
    return effects[best].kind


cdef tuple describe(Kind kind, const Effect* effects, int channels, const bint* moved):
    """The kind, before, after and channels of a Change."""
    cdef int channel
    before = tuple([effects[channel].before[<int>kind] for channel in range(channels)])
    after = tuple([effects[channel].after[<int>kind] for channel in range(channels)])
    which = tuple([channel for channel in range(channels) if moved[channel]])
    return (NAMES[kind], before[0], after[0], which) if channels == 1 else (NAMES[kind], before, after, which)


def explain(before, after):
    """The kind, before, after and channels of a Change, from the (T, channels) samples on each side of it."""
    cdef Arena arena = Arena()
    cdef int channel, channels = before.shape[1]
    cdef Effect* effects = <Effect*>arena.scratch(channels * sizeof(Effect) // 8 + 1)
    cdef bint* moved = <bint*>arena.scratch(channels)
    for channel in range(channels):
        earlier = [value for value in before[:, channel].tolist() if isfinite(value)][::-1][:LONGEST_SIDE][::-1]
        later = [value for value in after[:, channel].tolist() if isfinite(value)][:LONGEST_SIDE]
        values = np.clip(earlier + later, -limits.LARGEST, limits.LARGEST)
        effects[channel] = measure(arena.constants(values), len(earlier), len(later), 0.0)
    return describe(combine(effects, channels, moved), effects, channels, moved)
