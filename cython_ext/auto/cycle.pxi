# A known cycle: what is expected at each phase, from the same phase of the last few cycles.

from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t, uint64_t
from ranks cimport middle

from edgecpd.kernels.arena cimport Arena

cdef enum:
    CYCLES = 5  # their median ignores two odd days, and adopts a new routine on the third
    JITTER = 48  # a switch may come early or late by the period over this: half an hour in a day
    REACH = 48  # samples on each side of a phase, over which its noise or its level is compared with other cycles',
    LEAST_REACH = 12  # or as few as this for a jump that was found at once

cdef double NOISE_TURN = 1.6  # the ratio by which that must differ
cdef double EDGE = 6.0  # noise units: the least step in the profile that counts as something switching
cdef double AS_EXPECTED = 0.3  # within this share of an edge's height, the signal has done what it should


cdef class Cycle:
    cdef int period
    cdef int jitter
    cdef double* past  # [phase][cycle], less the offset of their time
    cdef double* profile  # their medians
    cdef double* offset  # how far changes of level have moved the signal off the profile

    def __init__(self, Arena arena, int period):
        cdef Py_ssize_t i
        self.period, self.jitter = period, max(period // JITTER, 1)
        self.profile = arena.floats("cycle", <Py_ssize_t>period * (CYCLES + 1), optional=True)
        self.past, self.offset = self.profile + period, arena.floats("offset", 1)
        for i in range(<Py_ssize_t>period * (CYCLES + 1)):
            self.profile[i] = NAN

    cdef inline double expected(self, int64_t index) noexcept nogil:
        return self.profile[<uint64_t>(index + <int64_t>3 * self.period) % self.period]

    cdef inline double* cell(self, int64_t index) noexcept nogil:
        return self.past + <uint64_t>index % self.period * CYCLES + <uint64_t>index // self.period % CYCLES

    cdef inline double earlier(self, int64_t index, int cycles) noexcept nogil:
        return self.cell(index - <int64_t>cycles * self.period)[0]

    cdef double edge(self, int64_t index, int reach, double unit) noexcept nogil:
        """The height of the profile's step within `reach` of a sample, or 0 if it is smooth there."""
        cdef double before = self.expected(index - reach - 1), after = self.expected(index + reach)
        cdef double beside = min(
            fabs(before - self.expected(index - 3 * reach - 2)), fabs(self.expected(index + 3 * reach + 1) - after)
        )
        return fabs(after - before) if fabs(after - before) > max(EDGE * unit, 5 * beside) else 0.0

    cdef double edge_before(self, int64_t start, double unit) noexcept nogil:
        """That of a step which a finding may be about: a switch that was waited for, or a sharp one on a slope."""
        cdef double waited = max(self.edge(start, self.jitter, unit), self.edge(start - self.jitter, self.jitter, unit))
        return max(waited, self.edge(start, 1, unit))

    cdef double residual(self, double value, int64_t index, double unit) noexcept nogil:
        """The value less the profile. NaN in the first cycle, and for a switch that is only early or late."""
        cdef double rest = value - self.expected(index), height = self.edge(index, self.jitter, unit)
        cdef double before = self.expected(index - self.jitter - 1), after = self.expected(index + self.jitter)
        if height and fabs(rest - self.offset[0]) > AS_EXPECTED * height and (
            fabs(value - self.offset[0] - (before + after) / 2) < (0.5 + AS_EXPECTED) * height
        ):
            return NAN
        return rest

    cdef double usual_moves(self, int64_t index) noexcept nogil:
        """The share of the earlier cycles in which the value at this phase was not a repeat."""
        cdef int ago, known = 0, moved = 0
        cdef double step
        for ago in range(1, CYCLES):
            if index - 1 >= <int64_t>ago * self.period:
                step = self.earlier(index, ago) - self.earlier(index - 1, ago)
                known += not isnan(step)
                moved += fabs(step) > 0
        return moved / max(<double>known, 1.0)

    cdef bint has_precedent(self, int64_t start, int64_t now, bint switching, double unit) noexcept nogil:
        """Whether the signal has left the profile since `start` only by doing what half of the earlier cycles did.

        The profile joins stretches of different cycles, so a drift or an odd first cycle leaves steps in it that
        the signal never takes. One cycle cannot show a routine, so failing to repeat it is no news either.
        """
        cdef int ago, known = 0, alike = 0
        cdef int reach = max(min(self.period // 4, max(now - start, LEAST_REACH), REACH), 1)
        cdef int64_t first = start - reach - (2 * self.jitter + 1) * switching, stop = min(start + reach, now)
        cdef double departure = self.jump(first, reach, start, stop, 0), difference
        if not fabs(departure) > unit or first <= now - self.period:
            return False
        for ago in range(1, CYCLES):
            difference = self.jump(first, reach, start, stop, ago)
            known += not isnan(difference)
            alike += fabs(difference) < fabs(departure) / 2
        return alike * 2 >= known > 0 or switching and known <= 1

    cdef double jump(self, int64_t first, int count, int64_t start, int64_t stop, int ago) noexcept nogil:
        """How far the signal moved between two stretches, less how far it did so many cycles ago (0: the profile)."""
        return self.lead(start, stop, ago) - self.lead(first, first + count, ago)

    cdef double lead(self, int64_t first, int64_t stop, int ago) noexcept nogil:
        cdef double[REACH] leads
        cdef int i, count = 0
        for i in range(min(stop - first, REACH) if first >= <int64_t>ago * self.period else 0):
            leads[count] = self.cell(first + i)[0] - (self.earlier(first + i, ago) if ago else self.expected(first + i))
            count += not isnan(leads[count])
        return middle(leads, count) if count else NAN

    cdef bint noise_turns(self, int64_t index, bint rising) noexcept nogil:
        """Whether the noise also rose, or also fell, at this phase of the last cycle."""
        cdef int reach = min(self.period // 4, REACH)
        cdef int64_t then = index - self.period
        if reach < 4 or then < reach + 2:
            return False
        cdef double before = self.roughness(then - reach, reach), after = self.roughness(then, reach)
        return after > NOISE_TURN * before if rising else before > NOISE_TURN * after

    cdef double roughness(self, int64_t first, int count) noexcept nogil:
        cdef double bend, total = 0.0
        cdef int64_t index
        for index in range(first, first + count):
            bend = fabs(self.cell(index)[0] - 2 * self.cell(index - 1)[0] + self.cell(index - 2)[0])
            total += 0.0 if isnan(bend) else bend
        return total

    cdef void learn(self, double value, int64_t index) noexcept nogil:
        """Remember a sample. It reaches the profile half a cycle later, once any change in it has been judged."""
        cdef double[CYCLES] known
        cdef int i, count = 0, phase = <uint64_t>(index + (self.period + 1) // 2) % self.period
        if not isnan(value):
            self.cell(index)[0] = value - self.offset[0]
        for i in range(CYCLES):
            known[count] = self.past[<Py_ssize_t>phase * CYCLES + i]
            count += not isnan(known[count])
        self.profile[phase] = middle(known, count) if count else NAN

    cdef void shift(self, double size, int64_t first, int64_t stop) noexcept nogil:
        """Keep a change of level that began at `first` out of the profile."""
        cdef int64_t index
        self.offset[0] += size
        for index in range(max(first, stop - self.period // 2), stop):
            self.cell(index)[0] -= size
