from libc.stdint cimport int64_t, uint64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport Effect

cdef enum:
    SPAN = 192  # the posterior's horizon, and half as much again to compare with
    WARM_UP = 20  # samples: enough for a median to ignore a few outliers
    LEVEL_SAMPLES = 7  # The median of this many passes over a burst of three glitches.


cdef struct Entry:
    double value  # NaN if missing
    double time  # NaN if not given
    double log_density  # with which it was predicted


cdef class History:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef int64_t* count  # of the entries ever added
    cdef int64_t* indices
    cdef Entry* entries

    cdef inline int place(self, int age) noexcept nogil:
        """Where the entry is that came `age` entries before the latest."""
        return (<uint64_t>self.count[0] + SPAN - 1 - age) % SPAN

    cdef inline Entry* add(self, double value, double time, int64_t index) noexcept nogil:
        cdef int place = <uint64_t>self.count[0] % SPAN
        self.count[0] += 1
        self.indices[place], self.entries[place] = index, Entry(value, time, 0.0)
        return &self.entries[place]

    cdef int since(self, int64_t index) noexcept nogil
    cdef double time_of(self, int64_t index) noexcept nogil
    cdef int gather(self, int oldest, int youngest, double* out) noexcept nogil
    cdef double level(self, int64_t index=*) noexcept nogil
    cdef double usual_value(self, int64_t index, int64_t previous) noexcept nogil
    cdef double entries_per_sample(self, int64_t index) noexcept nogil
    cdef Effect effect(self, int64_t index, int64_t previous, double floor) noexcept nogil
    cdef double surprise(self, int64_t index, int64_t previous) noexcept nogil
