"""A signal's last few hundred steps, and the period at which they repeat best.

The period is found as in YIN (de Cheveigné and Kawahara, 2002): it is the lag whose mismatch is least beside the mean
mismatch of all shorter lags. Whether the signal really has a cycle is left to the blend's weights.
"""

from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset
from ranks cimport middle

from edgecpd.kernels.arena cimport bounded
from edgecpd.kernels.horizons cimport next_turn

cdef double SLOWEST_RATE = 1 / 128.0  # the weight of one comparison, once there have been many
cdef double MULTIPLES = 0.3  # the longest lag's handicap. A period has more cycles to average than its multiples do.
cdef double WORST = 0.75  # of the shorter lags' mean mismatch: a lag that matches no better than this is no period
cdef double DISAGREEMENT = 2.0  # times the mismatch within a cycle: cycles further apart than this are not averaged
cdef double FARTHEST = 1e30  # a mismatch that a float can hold

cdef enum:
    CYCLES = 4  # at most this many past cycles are averaged
    CHOICE = 16  # comparisons between two choices of the period
    SAMPLED = 25  # values of the ring, evenly spread, give its median

cdef Search BLANK
BLANK.due = 8.0  # a few values are needed before there is anything to compare


cdef class Recurrence:
    """Holds one value for each step. A step without a value holds the one before, so a cycle keeps its phase."""

    def __init__(self, Arena arena):
        self.search = <Search*>arena.structs("recurrence", sizeof(Search), BLANK)
        self.ring = arena.floats("recent", KEPT)
        self.mismatch = <float*>arena.allocate("mismatch", KEPT, "f4", False)

    cdef void clear(self) noexcept nogil:
        self.search[0] = BLANK
        memset(self.mismatch, 0, KEPT * sizeof(float))

    cdef double past(self, int age) noexcept nogil:
        """The value `age` steps before the latest. `age` is from 0 to KEPT - 1."""
        cdef int place = bounded(self.search.newest, KEPT) + age
        return self.ring[place - KEPT if place >= KEPT else place]

    cdef bint add(self, double value, double elapsed, double clock) noexcept nogil:
        """Take a value, `elapsed` steps after the last and at `clock`. Returns whether it chose the period afresh."""
        cdef Search* search = self.search
        cdef int place = bounded(search.newest, KEPT), steps = <int>(elapsed + 0.5) if 0 <= elapsed < KEPT else KEPT
        cdef double held = self.ring[place]
        if search.steps <= 0:
            held, steps, search.steps, search.median = value, KEPT, 1 - KEPT, value
        for _ in range(steps):
            place = (place or KEPT) - 1
            self.ring[place] = held
        self.ring[place], search.newest = value, place
        search.steps += steps
        cdef int held_before = min(max(search.steps - steps, 0), KEPT), held_now = min(max(search.steps, 0), KEPT)
        for place in range(held_before, held_now):  # the lags that have just come within reach
            self.mismatch[place] = min(fabs(value - self.past(place)), FARTHEST)
        if clock < search.due:
            return False
        self.compare()
        search.due = next_turn(search.due, clock, 1.0)
        if search.comparisons % CHOICE:
            return False
        self.choose()
        return True

    cdef void compare(self) noexcept nogil:
        """Compare the latest value with each earlier one."""
        cdef int newest = bounded(self.search.newest, KEPT)
        cdef float rate = max(SLOWEST_RATE, 4 / (4.0 + max(self.search.comparisons, 0)))
        learn(self.mismatch, self.ring + newest, KEPT - newest, self.ring[newest], rate)
        learn(self.mismatch + KEPT - newest, self.ring, newest, self.ring[newest], rate)
        self.search.comparisons += 1

    cdef void choose(self) noexcept nogil:
        cdef double[SAMPLED] sampled
        cdef double total = self.mismatch[1], best = WORST, score
        cdef int lag, held = min(max(self.search.steps, 1), KEPT)
        self.search.period = 0
        for lag in range(2, 2 * min(max(self.search.steps, 0), 3 * KEPT // 2) // 3):
            total += self.mismatch[lag]
            score = self.mismatch[lag] * lag * (1 + MULTIPLES * lag / KEPT)
            if score < best * total:
                best, self.search.period = score / total, lag
        for lag in range(SAMPLED):
            sampled[lag] = self.past(lag * held // SAMPLED)
        self.search.median = middle(sampled, SAMPLED)
        self.search.slope = self.drift(self.search.period, held)

    cdef double drift(self, int period, int held) noexcept nogil:
        """The slope from cycle to cycle: the least of those in three parts of the ring, or 0 if they disagree."""
        cdef double[3] rises = [0.0, 0.0, 0.0]
        cdef int age, part = (held - period) // 3
        if period == 0 or part < 1:
            return 0.0
        for age in range(3 * part):
            rises[age // part] += self.past(age) - self.past(age + period)
        cdef double least = min(rises[0], rises[1], rises[2]), most = max(rises[0], rises[1], rises[2])
        return (max(least, 0.0) + min(most, 0.0)) / (part * period)

    cdef double repeat(self, double ahead, double trend_ahead) noexcept nogil:
        """The mean of the past cycles at the phase that comes `ahead` steps on.

        Their drift is carried on for `trend_ahead` steps, but for no longer than the ring has seen it last. It is NaN
        if there is no period, or if one cycle was unlike the others at that phase, as after a fault.
        """
        cdef int period = bounded(self.search.period, KEPT), cycles = 0
        if period == 0 or not 0 <= ahead < 1e15:
            return NAN
        cdef int age = period - 1 - (<int64_t>(ahead + 0.5) + period - 1) % period
        cdef double first = self.past(age), total = 0.0, furthest = 0.0
        while age < min(self.search.steps, KEPT) and cycles < CYCLES:
            total += self.past(age) - first + self.search.slope * age
            furthest = max(furthest, fabs(self.past(age) - first))
            age += period
            cycles += 1
        # The period may be a multiple of the true one, so that one of these lags matches too.
        cdef double swing = max(self.mismatch[period // 2], self.mismatch[period // 3], self.mismatch[period // 7])
        if cycles == 0 or furthest > DISAGREEMENT * swing:
            return NAN
        return first + total / cycles + self.search.slope * min(trend_ahead, KEPT)

    cdef double largest(self) noexcept nogil:
        """The largest magnitude in the ring, or infinity if the ring holds a single value."""
        cdef double low = self.ring[0], high = low
        cdef int place
        for place in range(KEPT):
            low, high = min(low, self.ring[place]), max(high, self.ring[place])
        return max(-low, high) if low < high else INFINITY


cdef inline void learn(float* mismatch, const double* earlier, int count, double value, float rate) noexcept nogil:
    cdef float distance, farthest = FARTHEST
    cdef int lag
    for lag in range(count):
        distance = <float>fabs(value - earlier[lag])
        mismatch[lag] += rate * ((distance if distance < farthest else farthest) + <float>1e-30 - mismatch[lag])
