from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena


cdef struct Extent:
    int64_t count  # how many samples have come since the channel's first value, missing ones included
    double low  # the lowest value
    double high  # the highest value
    double first  # the first value
    double last  # the latest value


cdef class Envelope:
    cdef Arena arena  # it owns `extents`
    cdef int channels
    cdef Extent* extents  # one for each channel

    cdef void add(self, const double* row) noexcept nogil
    cdef void note(self, int channel, double value) noexcept nogil
    cdef void limit(self, double* out, Py_ssize_t steps, double stride) noexcept nogil
