cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.decisions cimport Candidate


cdef struct Slope:
    int64_t waiting  # 1 if there is such a slope.
    int64_t index  # The index at which it began.
    int64_t model  # The model that found it.
    double time
    double probability
    double level  # The level at which it began.
    double before  # The old slope, per sample.
    double after  # The new slope.


@cython.final
cdef class GentleSlope:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef Slope* state

    cpdef void keep(self, Candidate candidate, int64_t now) noexcept nogil
    cpdef double travelled(self, double level, int64_t index) noexcept nogil
