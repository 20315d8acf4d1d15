cimport cython
from libc.stdint cimport int64_t, uint64_t

from edgecpd.kernels.effects cimport Effect

cdef enum:
    CYCLES = 5  # The median of this many ignores two odd days, and adopts a new routine on the third.


cdef struct CycleConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double switch_slack
    double switch_height
    double as_expected
    double noise_turn
    double precedent_share


@cython.final
cdef class Cycle:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef CycleConstants constants
    cdef int period
    cdef int slack  # A switch may come this many samples early or late.
    cdef double* past  # [phase][cycle]: the values, less the offset of their time.
    cdef double* profile  # For each phase, the median of those.
    cdef double* offset  # How far changes of level have moved the signal off the profile.

    cdef inline double expected(self, int64_t index) noexcept nogil:
        """The profile at a sample, or NaN if its phase has not been seen."""
        return self.profile[<uint64_t>(index + <int64_t>3 * self.period) % self.period]

    cdef inline double* cell(self, int64_t index) noexcept nogil:
        return self.past + <uint64_t>index % self.period * CYCLES + <uint64_t>index // self.period % CYCLES

    cdef inline double earlier(self, int64_t index, int cycles) noexcept nogil:
        return self.cell(index - <int64_t>cycles * self.period)[0]

    cpdef double level_at(self, int64_t index) noexcept nogil
    cpdef double residual(self, double value, int64_t index, double unit) noexcept nogil
    cpdef void learn(self, double value, int64_t index) noexcept nogil
    cpdef double usual_moves(self, int64_t index) noexcept nogil
    cdef bint explains(self, const Effect* effect, int64_t start, int64_t now, double unit) noexcept nogil
    cdef double switch_near(self, int64_t index, int reach, double unit) noexcept nogil
    cdef bint has_precedent(self, int64_t start, int64_t now, bint switching, double unit) noexcept nogil
    cdef double lead(self, int64_t first, int64_t stop, int ago) noexcept nogil
    cdef bint noise_turned(self, int64_t index, bint rising) noexcept nogil
    cdef double roughness(self, int64_t first, int count) noexcept nogil
