"""A new slope that is too gentle to reach `min_change` within the filter's horizon. It is raised when it gets there."""

cimport cython
from libc.math cimport fabs

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport LEVEL, TREND
from edgecpd.kernels.regimes cimport HORIZON

cdef Slope BLANK


@cython.final
cdef class GentleSlope:
    def __init__(self, Arena arena):
        self.arena = arena
        self.state = <Slope*>arena.structs("slope", sizeof(Slope), BLANK)

    cpdef void keep(self, Candidate candidate, int64_t now) noexcept nogil:
        """Take a change that was too small to raise: the first or a better view of a slope, or else something later."""
        cdef Slope* slope = self.state
        cdef double before = candidate.effect.before[<int>TREND], after = candidate.effect.after[<int>TREND]
        cdef bint sloping = candidate.effect.kind == TREND
        # If the signal had gone back to its old slope before this bend, the slope that was waiting has ended.
        cdef bint ended = sloping and 4 * fabs(before - slope.before) < fabs(after - slope.before)
        if not slope.waiting or now - slope.index <= HORIZON or ended:
            slope[0] = Slope(
                sloping, candidate.finding.index, candidate.finding.model, candidate.finding.time,
                candidate.finding.probability, candidate.effect.before[<int>LEVEL], before, after,
            )
        elif sloping:
            slope.after = after

    cpdef double travelled(self, double level, int64_t index) noexcept nogil:
        """How far it has taken the signal from its old course. Both the slope and the present level must show it."""
        cdef Slope* slope = self.state
        cdef double elapsed = index - slope.index, seen = level - slope.level - slope.before * elapsed
        return min(fabs(slope.after - slope.before) * elapsed, seen if slope.after > slope.before else -seen)
