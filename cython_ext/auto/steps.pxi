# What the steps between a channel's values say of its noise, its resolution, and whether its repeats are measurements.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from edgecpd.kernels.effects cimport middle, ranked

cdef enum:
    MOVES = 32  # how many of the latest non-zero steps are kept
    REFRESH = 8  # and how many arrive between estimates

cdef double MEDIAN_STEP = 0.954  # of white noise, in standard deviations
cdef double ROUNDING = 1e-3  # two steps this close in size are the same step, rounded differently


cdef struct Steps:
    int64_t moves  # how many non-zero steps there have been
    int64_t coarse  # whether most are one unit of the last digit
    int64_t held  # whether repeats are too common to be measurements that happened to agree
    double unit  # the noise, if it were white
    double resolution  # the smallest step that is at all usual
    double centre  # the median value
    double last_step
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
    cdef double[MOVES] work
    cdef double repeats = 0.0
    cdef int i, single = 0
    memcpy(work, steps.sizes, sizeof(work))
    steps.unit = max(ranked(work, count, (count - 1) // 2) / MEDIAN_STEP, 1e-290)
    memcpy(work, steps.values, sizeof(work))
    steps.centre = middle(work, count)
    memcpy(work, steps.grains, sizeof(work))
    steps.resolution = ranked(work, count, count // 8)
    for i in range(count):
        single += 0.74 * steps.resolution < steps.sizes[i] < 1.35 * steps.resolution
        repeats += steps.repeats[i]
    steps.coarse = count > 1 and 2 * single > count
    # Rounding alone makes a step of zero rarer than a step of one digit, unless most steps are one digit.
    steps.held = not steps.coarse and (repeats > single + count / 4.0 or count < REFRESH)
