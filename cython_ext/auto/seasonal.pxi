# A channel with a known cycle: what is watched is the departure from it, and what the cycle itself does is no news.

from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport LEVEL, NOISE, STUCK, Effect
from edgecpd.kernels.posterior cimport Posterior
from edgecpd.kernels.stream cimport Finding


cdef class SeasonalChannel(Channel):
    cdef Cycle cycle
    cdef Freeze* freeze

    def __init__(self, Arena arena, Posterior posterior, Rules rules, double min_change, int period):
        Channel.__init__(self, arena, posterior, rules, min_change)
        self.cycle, self.freeze = Cycle(arena, period), <Freeze*>arena.record("freeze", sizeof(Freeze), 2)
        self.freeze.resting = NAN

    cdef bint step(self, double value, int64_t index, double time) noexcept nogil:
        cdef bint frozen = not isnan(value) and has_frozen(
            self.freeze, value, index, time, self.cycle.usual_moves(index), self.cycle.period
        )
        if self.freeze.missed >= SUSPECT:
            value = NAN
        cdef bint found = Channel.step(self, self.cycle.residual(value, index, self.steps.unit), index, time)
        found = found and self.is_unexpected(index)
        self.cycle.learn(value, index)
        return found or frozen and self.find_freeze(index)

    cdef bint is_unexpected(self, int64_t index) noexcept nogil:
        """Whether a finding is more than the cycle's doing. Puts its levels back in the sensor's terms."""
        cdef int64_t start = self.finding.index
        cdef double unit = self.steps.unit, departure = fabs(self.effect.after[<int>LEVEL] - self.cycle.offset[0])
        cdef double height = self.cycle.edge_before(start, unit)
        if departure < AS_EXPECTED * height or self.cycle.has_precedent(start, index, height > 0, unit):
            return False
        cdef double before = self.effect.before[<int>NOISE], after = self.effect.after[<int>NOISE]
        if departure < 3 * max(before, after):
            if self.cycle.noise_turns(start, after > before and self.effect.kind != STUCK):
                return False
        if not height and self.effect.kind == LEVEL:
            self.cycle.shift(self.effect.after[<int>LEVEL] - self.effect.before[<int>LEVEL], start, index)
        add_level(&self.effect, self.seasonal(index))
        return True

    cdef bint find_freeze(self, int64_t index) noexcept nogil:
        """Leave the finding of a stuck sensor, unless it froze with a jump that has been raised already."""
        cdef Freeze* freeze = self.freeze
        if self.watch.raised >= freeze.index:
            return False
        self.effect = self.view(freeze.index, freeze.index)
        self.effect.kind, self.effect.after[<int>STUCK] = STUCK, freeze.value
        self.finding = Finding(freeze.index, freeze.time, 1 - FALSE_DEPARTURE, STUCK, 0)
        self.note(index)
        return True

    cdef inline double seasonal(self, int64_t index) noexcept nogil:
        return 0.0 if isnan(self.cycle.expected(index)) else self.cycle.expected(index)

    cdef Effect view(self, int64_t start, int64_t index) noexcept nogil:
        cdef Effect effect = Channel.view(self, start, index)
        add_level(&effect, self.seasonal(index))
        return effect

    cdef double expect(self, double value, int64_t index, double* mean, double* variance) noexcept nogil:
        cdef double log_density = Channel.expect(self, value - self.seasonal(index), index, mean, variance)
        mean[0] += self.seasonal(index)
        return log_density
