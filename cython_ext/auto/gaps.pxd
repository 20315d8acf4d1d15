cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.history cimport History

cdef enum:
    INTERVALS = 16  # How many of the latest intervals between samples give the usual one.


cdef struct GapConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double shortest_gap
    double gap_reach


cdef struct Gaps:
    int64_t count  # How many intervals there have been.
    double last_time  # NaN until a sample has had a time.
    double usual  # In seconds, the interval that three quarters do not exceed. It is 0 until there has been one.
    double[INTERVALS] intervals  # A ring.


@cython.final
cdef class GapCounter:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef GapConstants constants
    cdef Gaps* state

    cpdef int missed_before(self, double time) noexcept nogil


cdef struct Gap:
    int64_t index  # The index of the first value after the last long gap, or 0.
    double level  # The level before that gap.
    double reach  # How far the signal may have moved in it, by the way that it was moving.


@cython.final
cdef class GapRule:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef GapConstants constants
    cdef History history
    cdef Gap* state

    cpdef void note(self, int64_t missed, int64_t index, double unit) noexcept nogil
    cpdef int64_t start_of(self, int64_t start) noexcept nogil
    cpdef bint explains(self, int64_t start) noexcept nogil
