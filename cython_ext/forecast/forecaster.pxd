from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.envelope cimport Envelope

cdef enum:
    GAPS = 31  # the usual gap is measured over this many


cdef struct Pace:
    int64_t count  # of the gaps that have been noted
    double time  # the latest time, or NaN
    double gap  # in seconds: the usual one, or NaN
    double[GAPS] gaps  # in seconds: the latest ones, in a ring


cdef class Forecaster:
    cdef readonly int channels
    cdef Pace* pace
    cdef Envelope envelope
    cdef tuple parts  # a Blend for each channel, and then a DailyProfile for each
    cdef void** blends  # borrowed from `parts`
    cdef void** profiles  # borrowed from `parts`
    cdef double* row  # work space for a sample

    cdef void step(self, const double* row, double time) noexcept nogil
    cdef double advance(self, double time) noexcept nogil
    cdef void measure(self) noexcept nogil
