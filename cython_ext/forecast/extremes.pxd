from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena


cdef struct Edge:
    # One end of the range. The lower end is kept with its sign changed, so that further out is always larger.
    double record  # the furthest value in this period and the one before
    double fresh  # the furthest value in this period
    double stray  # the latest value that was left out as a glitch
    double stray_clock  # when it came
    double anchor  # the record when `visits` was last set to 0
    int64_t visits  # how many times the signal has come back to the record
    int64_t away  # 1 if it has left the record since the last visit


cdef class Extremes:
    cdef Edge* edges  # the lower, and then the upper
    cdef double* began  # the clock at which this period began
    cdef double period  # in steps: a record is kept for the rest of its period and for the next

    cdef void clear(self) noexcept nogil
    cdef bint admit(self, double value, double clock) noexcept nogil
    cdef double resolution(self) noexcept nogil
    cdef double clip(self, double value) noexcept nogil
