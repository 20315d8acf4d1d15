"""A known cycle: what is expected at each phase, from the same phase of the last few cycles."""

cimport cython
from libc.math cimport NAN, fabs, isnan
from ranks cimport middle

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport DYNAMICS, LEVEL, NOISE, STUCK

cdef enum:
    REACH = 48  # Noise and level are compared with other cycles' over this many samples on each side of a phase.
    LEAST_REACH = 12  # For a jump that was found at once, as few as this are compared.


@cython.final
cdef class Cycle:
    def __init__(self, Arena arena, int period, CycleConstants constants):
        cdef Py_ssize_t i
        self.arena = arena
        self.constants, self.period, self.slack = constants, period, max(<int>(period / constants.switch_slack), 1)
        self.profile = arena.floats("cycle.profile", period, optional=True)
        self.past = arena.floats("cycle.past", <Py_ssize_t>period * CYCLES, optional=True)
        self.offset = arena.floats("cycle.offset", 1)
        for i in range(<Py_ssize_t>period * CYCLES):
            self.past[i], self.profile[i // CYCLES] = NAN, NAN

    cpdef double level_at(self, int64_t index) noexcept nogil:
        """What to add to a residual to put it back in the sensor's terms."""
        return 0.0 if isnan(self.expected(index)) else self.expected(index)

    cpdef double residual(self, double value, int64_t index, double unit) noexcept nogil:
        """The value less the profile. It is NaN in the first cycle, and for a switch that is only early or late."""
        cdef double rest = value - self.expected(index), height = self.switch_near(index, self.slack, unit)
        cdef double halfway = (self.expected(index - self.slack - 1) + self.expected(index + self.slack)) / 2
        if height and fabs(rest - self.offset[0]) > self.constants.as_expected * height:
            if fabs(value - self.offset[0] - halfway) < (0.5 + self.constants.as_expected) * height:
                return NAN
        return rest

    cpdef void learn(self, double value, int64_t index) noexcept nogil:
        """Remember a sample. It reaches the profile half a cycle later, once any change in it has been judged."""
        cdef double[CYCLES] known
        cdef int i, count = 0, phase = <uint64_t>(index + (self.period + 1) // 2) % self.period
        if not isnan(value):
            self.cell(index)[0] = value - self.offset[0]
        for i in range(CYCLES):
            known[count] = self.past[<Py_ssize_t>phase * CYCLES + i]
            count += not isnan(known[count])
        self.profile[phase] = middle(known, count) if count else NAN

    cpdef double usual_moves(self, int64_t index) noexcept nogil:
        """The share of the earlier cycles in which the value at this phase was not a repeat."""
        cdef int ago, known = 0, moved = 0
        cdef double step
        for ago in range(1, CYCLES):
            if index - 1 >= <int64_t>ago * self.period:
                step = self.earlier(index, ago) - self.earlier(index - 1, ago)
                known += not isnan(step)
                moved += fabs(step) > 0
        return moved / max(<double>known, 1.0)

    cdef bint explains(self, const Effect* effect, int64_t start, int64_t now, double unit) noexcept nogil:
        """Whether a change in the residuals is the cycle's doing. If not, a new level is kept out of the profile."""
        cdef double departure = fabs(effect.after[<int>LEVEL] - self.offset[0])
        cdef double before = effect.before[<int>NOISE], after = effect.after[<int>NOISE]
        cdef double shift = effect.after[<int>LEVEL] - effect.before[<int>LEVEL]
        cdef int64_t index
        # The change may be about a switch that is due, one that was waited for, or a sharp one on a slope.
        cdef double height = max(
            self.switch_near(start, self.slack, unit), self.switch_near(start - self.slack, self.slack, unit),
            self.switch_near(start, 1, unit),
        )
        if departure < self.constants.as_expected * height:
            return True
        if self.has_precedent(start, now, height > 0, unit):
            return True
        if departure < 3 * max(before, effect.after[<int>DYNAMICS]):
            if self.noise_turned(start, after > before and effect.kind != STUCK):
                return True
        if not height and effect.kind == LEVEL:
            self.offset[0] += shift
            for index in range(max(start, now - self.period // 2), now):
                self.cell(index)[0] -= shift
        return False

    cdef double switch_near(self, int64_t index, int reach, double unit) noexcept nogil:
        """The height of the profile's step within `reach` of a sample, or 0 if it is smooth there."""
        cdef double before = self.expected(index - reach - 1), after = self.expected(index + reach)
        cdef double height = fabs(after - before)
        if not height > self.constants.switch_height * unit:
            return 0.0
        # The profile must be much flatter on one side. That is measured in two halves, which a crest cannot cancel.
        cdef double left = self.expected(index - 2 * reach - 1), right = self.expected(index + 2 * reach)
        cdef double beside = min(
            fabs(before - left) + fabs(left - self.expected(index - 3 * reach - 2)),
            fabs(after - right) + fabs(right - self.expected(index + 3 * reach + 1)),
        )
        return height if height > 5 * beside else 0.0

    cdef bint has_precedent(self, int64_t start, int64_t now, bint switching, double unit) noexcept nogil:
        """Whether the signal has left the profile since `start` only by doing what enough earlier cycles did.

        The profile joins stretches of different cycles, so a drift or an odd first cycle leaves steps in it that
        the signal never takes. One cycle cannot show a routine, so failing to repeat its switch is no change either.
        """
        cdef int ago, known = 0, alike = 0
        cdef int reach = max(min(self.period // 4, max(now - start, LEAST_REACH), REACH), 1)
        cdef int64_t first = start - reach - (2 * self.slack + 1) * switching, stop = min(start + reach, now)
        cdef double difference, departure = self.lead(start, stop, 0) - self.lead(first, first + reach, 0)
        if not fabs(departure) > unit / 3 or first <= now - self.period:
            return False
        for ago in range(1, CYCLES):
            difference = self.lead(start, stop, ago) - self.lead(first, first + reach, ago)
            known += not isnan(difference)
            alike += fabs(difference) < fabs(departure) / 2
        return alike >= self.constants.precedent_share * known > 0 or switching and known <= 1

    cdef double lead(self, int64_t first, int64_t stop, int ago) noexcept nogil:
        """The median by which a stretch exceeds the same one so many cycles ago or, if `ago` is 0, the profile."""
        cdef double[REACH] leads
        cdef int i, count = 0
        for i in range(min(stop - first, REACH) if first >= <int64_t>ago * self.period else 0):
            leads[count] = self.cell(first + i)[0] - (self.earlier(first + i, ago) if ago else self.expected(first + i))
            count += not isnan(leads[count])
        return middle(leads, count) if count else NAN

    cdef bint noise_turned(self, int64_t index, bint rising) noexcept nogil:
        """Whether the noise also rose, or also fell, at this phase of the last cycle."""
        cdef int reach = min(self.period // 4, REACH)
        cdef int64_t then = index - self.period
        if reach < 4 or then < reach + 2:
            return False
        cdef double before = self.roughness(then - reach, reach), after = self.roughness(then, reach)
        return after > self.constants.noise_turn * before if rising else before > self.constants.noise_turn * after

    cdef double roughness(self, int64_t first, int count) noexcept nogil:
        cdef double bend, total = 0.0
        cdef int64_t index
        for index in range(first, first + count):
            bend = fabs(self.cell(index)[0] - 2 * self.cell(index - 1)[0] + self.cell(index - 2)[0])
            total += 0.0 if isnan(bend) else bend
        return total
