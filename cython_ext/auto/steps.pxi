# What the steps between a channel's values say of its noise, its resolution, and whether its repeats are measurements.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from ranks cimport middle, ranked

cdef enum:
    MOVES = 32  # how many of the latest non-zero steps are kept
    REFRESH = 16  # and how many arrive between estimates
    FEW_MOVES = 8  # too few to compare with the number of repeats

cdef double MEDIAN_STEP = 0.954  # of white noise, in standard deviations
cdef double JITTER_SHARE = 0.12  # of a digit: a step under this is a repeat that calibration has smeared
cdef double ROUNDING = 1e-3  # two steps this close in size are the same step, rounded differently


cdef struct Steps:
    int64_t moves  # how many non-zero steps there have been
    int64_t coarse  # whether most are one unit of the last digit
    int64_t held  # whether repeats are too common to be measurements that happened to agree
    double unit  # the noise, if it were white
    double resolution  # the smallest step that is at all usual
    double centre  # the median value
    double last_step
    double singles  # the recent share, among small steps, of those of one digit
    double odds  # and the recent number of repeats for each step
    double[MOVES] sizes
    double[MOVES] grains  # each step or, if smaller, its difference from the one before: a ramp's steps are all large
    double[MOVES] values
    double[MOVES] repeats  # how many came before each step


cdef inline void forget_steps(Steps* steps) noexcept nogil:
    steps.moves, steps.coarse, steps.held, steps.unit, steps.resolution, steps.last_step = 0, False, True, 0.0, 0.0, 0.0


cdef inline void add_step(Steps* steps, double value, double step, int64_t repeats) noexcept nogil:
    cdef int place = <uint64_t>steps.moves % MOVES
    cdef double size = fabs(step), bend = size if repeats else fabs(step - steps.last_step)
    steps.sizes[place], steps.values[place], steps.repeats[place] = size, value, repeats
    steps.grains[place] = bend if ROUNDING * size < bend < size else size
    steps.moves, steps.last_step = steps.moves + 1, step
    if steps.moves < MOVES or steps.moves % REFRESH == 0:
        estimate(steps, min(max(steps.moves, 1), MOVES))


cdef void estimate(Steps* steps, int count) noexcept nogil:
    cdef double[MOVES] sizes, work
    cdef double repeats = 0.0, jitter = 0.0
    cdef int i, alike = 0, kept = 0, single = 0, small = 0
    memcpy(work, steps.values, sizeof(work))
    steps.centre = middle(work, count)
    # A reading that was rounded and then calibrated or averaged has tiny steps that are really repeats.
    memcpy(work, steps.sizes, sizeof(work))
    cdef double large = ranked(work, count, count * 7 // 8 - (count >= 8))
    for i in range(count):
        alike += is_one(steps.sizes[i], large)
        small += steps.sizes[i] < JITTER_SHARE * large
    if alike >= 6 and alike + small >= count - count // 8:
        jitter = JITTER_SHARE * large
    for i in range(count):
        repeats += steps.repeats[i]
        if steps.sizes[i] > jitter:
            sizes[kept], work[kept] = steps.sizes[i], steps.grains[i] if steps.grains[i] > jitter else steps.sizes[i]
            kept += 1
    if kept == 0:
        return
    steps.resolution = ranked(work, kept, kept // 8)
    steps.unit = max(ranked(sizes, kept, (kept - 1) // 2) / MEDIAN_STEP, 1e-290)
    small = 0
    for i in range(kept):
        single += is_one(sizes[i], steps.resolution)
        small += sizes[i] < 6.5 * steps.resolution
    steps.coarse = kept > 1 and 2 * single > kept
    cdef double pace = 1.0 if steps.moves <= MOVES else 0.15
    steps.singles += pace * (single / max(<double>small, 1.0) - steps.singles)
    steps.odds += pace * (repeats / count - steps.odds)
    # Rounding alone gives few repeats, unless nearly every step is of one digit. The verdict is slow to turn.
    cdef double natural = 0.3 + 0.3 * steps.singles / max(0.85 - steps.singles, 1e-9)
    steps.held = not steps.coarse if count < FEW_MOVES else steps.odds > natural * (0.7 if steps.held else 1.3)


cdef inline bint is_one(double step, double digit) noexcept nogil:
    return 0.74 * digit < step < 1.35 * digit
