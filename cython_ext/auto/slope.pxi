# A new slope that is too gentle to reach `min_change` within the filter's horizon. It is raised when it gets there.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from edgecpd.kernels.effects cimport LEVEL, TREND, Effect
from edgecpd.kernels.posterior cimport HORIZON
from edgecpd.kernels.stream cimport Finding

cdef double RESUMED = 0.25  # a signal this much nearer its old slope before a bend than after had resumed that slope


cdef struct Slope:
    int64_t held  # whether there is one
    int64_t index  # at which it began
    int64_t model
    double time
    double probability
    double level  # at that index
    double before  # per sample
    double after


cdef inline void hold_slope(Slope* slope, const Finding* finding, const Effect* effect, int64_t now) noexcept nogil:
    """Take a finding that was too small to raise: the first or a better view of a slope, or else something later."""
    cdef double before = effect.before[<int>TREND], after = effect.after[<int>TREND]
    cdef bint again = effect.kind == TREND and fabs(before - slope.before) < RESUMED * fabs(after - slope.before)
    if not slope.held or now - slope.index <= HORIZON or again:
        slope[0] = Slope(
            effect.kind == TREND, finding.index, finding.model, finding.time, finding.probability,
            effect.before[<int>LEVEL], before, after,
        )
    elif effect.kind == TREND:
        slope.after = after


cdef inline double travelled(const Slope* slope, double level, int64_t index) noexcept nogil:
    """How far it has taken the signal from its old course. Both the slope and the present level must bear that out."""
    cdef double elapsed = index - slope.index, seen = level - slope.level - slope.before * elapsed
    return min(fabs(slope.after - slope.before) * elapsed, seen if slope.after > slope.before else -seen)
