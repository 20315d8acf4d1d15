from libc.stdint cimport int64_t

from breach cimport Breach


cdef struct BoundState:
    Breach breach
    double crossed  # The clock when the signal went beyond the limit, or NaN while it is inside.
    int64_t accepted  # Whether its owner accepted the breach in progress.


cdef class Bound:
    cdef double sign  # 1 for an upper limit, and -1 for a lower one.
    cdef double limit  # Times the sign. It is NaN where the user set none.
    cdef double duration  # Seconds for which the signal must be beyond the limit.
    cdef BoundState* state

    cdef void take(self, double value, double now) noexcept nogil
