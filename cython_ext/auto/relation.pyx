"""The relation of one channel, the target, to some others, its inputs.

It is a row of a Bayesian vector autoregression that also sees the inputs' current values, set against a model that does
not see them.
"""

cimport cython
from libc.math cimport fabs, isnan

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.decisions cimport NOTHING, RAISE, SLOW_EVIDENCE, UNRELATED
from edgecpd.kernels.history cimport WARM_UP
from edgecpd.kernels.rule cimport is_convincing

cdef enum:
    RELATED = 0  # The number of the model that sees the inputs.
    MEMORY = 64  # A correlation is that of about this many samples. An input is left out when absent for half as many.


@cython.final
cdef class Relation:
    def __init__(self, Arena arena, Arena cache, RegimeFilter filter, int count, RelationConstants constants):
        self.constants, self.filter, self.count, self.values = constants, filter, count, arena.scratch(1 + count)
        self.state = <RelationState*>cache.structs("relation", sizeof(RelationState), RelationState(0, 0))
        self.inputs = <Input*>arena.structs("input", sizeof(Input), Input(0.0, 0.0, 0.0, 0.0), count)

    cdef bint gather(self, const Reading* readings) noexcept nogil:
        """Collect the values, and return whether all that are in use are there.

        A glitch on two channels at once, as from their bus or their supply, would look like a strong new relation.
        """
        cdef const Reading* target = readings + self.count
        cdef bint complete = target.filtered, used = False, usable
        cdef bint restart = not target.filtering and self.filter.beliefs.total > 0
        cdef Input* other
        cdef int i
        for i in range(self.count):
            other, usable = &self.inputs[i], readings[i].filtering and not isnan(readings[i].value)
            other.absent = 0.0 if usable else other.absent + 1
            if usable and not other.unit or other.unit and other.absent > MEMORY // 2:
                other.unit, restart = readings[i].signal.unit if usable else 0.0, True
            if usable:
                self.values[1 + i], used = min(max(readings[i].value / other.unit, -1e100), 1e100), True
                complete &= not min(target.surprise, readings[i].surprise) > self.constants.shared_glitch
            else:
                self.values[1 + i] = 0.0
                complete &= not other.unit
        if restart:
            self.filter.restart()
            self.state.born = self.filter.beliefs.tick
        self.values[0] = target.value
        return complete and used

    cdef Decision step(self, const Reading* readings, int64_t index) noexcept nogil:
        """Take the readings of the inputs and then the target, and decide whether their relation has changed."""
        if not self.gather(readings):
            return NOTHING
        cdef double agreement
        cdef int i
        for i in range(self.count):
            agreement = (self.values[1 + i] - self.inputs[i].last) * (self.values[0] - self.filter.record.last)
            agreement = (agreement > 0) - (agreement < 0)
            self.inputs[i].correlation += (agreement - self.inputs[i].correlation) / <double>MEMORY
            self.inputs[i].last = self.values[1 + i]
        self.filter.update(self.values, index, readings[self.count].signal)
        if self.filter.model_probability(RELATED) > 0.5:
            self.state.related = self.filter.beliefs.tick
        if not self.filter.beliefs.changed > self.constants.threshold:
            return NOTHING
        self.origin, self.probability = self.filter.origin(), self.filter.beliefs.changed
        cdef int64_t age = self.filter.beliefs.tick - self.origin.tick
        if not is_convincing(self.probability, age, self.constants.threshold, self.constants.ageing):
            return SLOW_EVIDENCE
        self.filter.acknowledge()
        if self.state.related < self.origin.tick or self.origin.tick <= self.state.born + WARM_UP:
            return UNRELATED
        cdef bint correlated = fabs(self.inputs[self.partner()].correlation) > self.constants.least_correlation
        return RAISE if correlated or self.origin.model == RELATED else UNRELATED

    cdef int partner(self) noexcept nogil:
        """The input that moves most with the target, or against it."""
        cdef int i, best = 0
        for i in range(1, self.count):
            if fabs(self.inputs[i].correlation) > fabs(self.inputs[best].correlation):
                best = i
        return best
