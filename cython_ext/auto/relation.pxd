cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.decisions cimport Decision
from edgecpd.kernels.regimes cimport Origin, RegimeFilter, Signal


cdef struct RelationConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double threshold
    double ageing
    double shared_glitch
    double least_correlation


cdef struct Reading:
    # One channel's latest sample.
    double value  # NaN if it is missing.
    Signal signal
    bint filtering  # Whether the channel is neither warming up nor flat.
    bint filtered  # Whether its own filter took the value.
    double surprise  # The larger of its last two values' negative log densities, per noise unit.


cdef struct RelationState:
    int64_t born  # The filter's tick when it was last restarted.
    int64_t related  # The last tick at which the model that sees the inputs was the more probable.


cdef struct Input:
    double absent  # How many samples in a row it has been missing, flat or warming up.
    double unit  # Its noise when the filter was last restarted, or 0 if it is left out.
    double last  # Its last value, in that unit.
    double correlation  # The correlation of the signs of its steps with the target's.


@cython.final
cdef class Relation:
    cdef RelationConstants constants
    cdef readonly RegimeFilter filter
    cdef int count  # How many inputs there are.
    cdef RelationState* state
    cdef Input* inputs
    cdef double* values  # Work space: the target's value, and then the inputs'.
    cdef Origin origin  # A step that returns RAISE leaves its change here,
    cdef double probability  # with this probability.

    cdef bint gather(self, const Reading* readings) noexcept nogil
    cdef Decision step(self, const Reading* readings, int64_t index) noexcept nogil
    cdef int partner(self) noexcept nogil
