"""Averages and straight lines through a signal's past, at time constants from a fraction of a step upwards."""

from libc.math cimport fabs
from libc.string cimport memset

from edgecpd.kernels.horizons cimport RATIO

cdef double FASTEST = 0.125  # steps: the first time constant. Each of the others is RATIO times the one before.
cdef double JUMP = 8.0  # usual distances: a smoother whose level is this far from the signal starts afresh
cdef double LONG_RUN = 2048.0  # steps: a usual distance is remembered for this long, or for its smoother's constant
cdef double HEAVIEST = 2.0  # steps: a reading stands for at most this long. The rest of a gap only ages the past.
cdef double SHORTEST_BASE = 1 / 16.0  # of a horizon: a slope that was measured over less than this is flattened

cdef Smoother BLANK


cdef class Smoothers:
    """Brown's double exponential smoothing, with the ages of the averages kept beside them.

    A line through the two averages at their ages fits a ramp exactly, from its start and whatever the gaps.
    """

    def __init__(self, Arena arena, int count):
        self.count, self.each = count, <Smoother*>arena.structs("smoothers", sizeof(Smoother), BLANK, count)

    cdef void clear(self) noexcept nogil:
        memset(self.each, 0, self.count * sizeof(Smoother))

    cdef void add(self, Reading reading) noexcept nogil:
        cdef double weight = min(reading.elapsed, HEAVIEST), idle = reading.elapsed - weight, jump = JUMP
        cdef double constant = FASTEST, inverse = 1 / FASTEST, fastest_rate = max(reading.rate, 1 / LONG_RUN)
        cdef double share, distance
        cdef Smoother smoother  # a copy, which the compiler can keep in registers
        cdef int number
        for number in range(self.count):
            smoother = self.each[number]
            distance = fabs(reading.median - 2 * smoother.mean + smoother.older_mean)
            if not distance <= jump * smoother.distance:
                distance = min(distance, jump * (smoother.distance + reading.recent_step))
                if smoother.memory < constant:  # jumps that keep it from filling, such as a last digit's, become usual
                    smoother.distance = max(2 * smoother.distance, distance / (4 * jump))
                smoother.mean = smoother.older_mean = reading.value
                smoother.memory = 0.0
            share = fastest_rate if inverse >= fastest_rate else max(reading.rate, inverse)
            smoother.distance += share * (distance + 1e-300 - smoother.distance)
            smoother.memory = max(min(smoother.memory, constant) - idle, 0.0) + weight
            share = weight / smoother.memory
            smoother.mean += share * (reading.value - smoother.mean)
            smoother.departure += share * (reading.departure - smoother.departure)
            smoother.older_mean += share * (smoother.mean - smoother.older_mean)
            smoother.age = (1 - share) * (smoother.age + reading.elapsed)
            smoother.older_age = (1 - share) * (smoother.older_age + reading.elapsed) + share * smoother.age
            self.each[number] = smoother
            constant, inverse = constant * RATIO, inverse / <double>RATIO

    cdef bint has_left(self, double level) noexcept nogil:
        """Whether the signal has jumped far from a past level. The slowest smoother holds what came since the jump."""
        cdef Smoother* slowest = &self.each[self.count - 1]
        return fabs(level - slowest.mean) > JUMP * slowest.distance

    cdef bint has_left_profile(self) noexcept nogil:
        """Whether the signal has jumped far from its profile."""
        cdef Smoother* slowest = &self.each[self.count - 1]
        return fabs(slowest.departure) > JUMP * slowest.distance

    cdef double line(self, int number, double horizon, double ahead) noexcept nogil:
        """A smoother's line, `ahead` steps after the last reading, for use at about `horizon` steps."""
        cdef Smoother* smoother = &self.each[number]
        cdef double base = smoother.older_age - smoother.age, widest = max(base, SHORTEST_BASE * horizon)
        cdef double slope = (smoother.mean - smoother.older_mean) * (base / (widest * widest))
        return smoother.mean + slope * (smoother.age + ahead)
