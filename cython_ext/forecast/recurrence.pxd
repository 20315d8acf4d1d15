from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena

cdef enum:
    KEPT = 300  # steps: a little over a day of readings that come every five minutes


cdef struct Search:
    int64_t steps  # how many have passed
    int64_t newest  # the place in the ring of the latest value. Older values follow it.
    double due  # the clock of the next comparison
    int64_t comparisons  # how many have been made
    int64_t period  # in steps: the best so far, or 0
    double slope  # for each step: how one cycle drifts from the next
    double median  # of the ring, when the period was last chosen


cdef class Recurrence:
    cdef Search* search
    cdef double* ring
    cdef float* mismatch  # for each lag, the usual distance between values that far apart

    cdef void clear(self) noexcept nogil
    cdef double past(self, int age) noexcept nogil
    cdef bint add(self, double value, double elapsed, double clock) noexcept nogil
    cdef void compare(self) noexcept nogil
    cdef void choose(self) noexcept nogil
    cdef double drift(self, int period, int held) noexcept nogil
    cdef double repeat(self, double ahead, double trend_ahead) noexcept nogil
    cdef double largest(self) noexcept nogil
