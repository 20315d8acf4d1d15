cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.regimes cimport Signal

cdef enum:
    MOVES = 32  # How many of the latest moves are kept. A move is a step that is not zero.


cdef struct StepConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double floor
    double natural_repeats
    double hysteresis


cdef struct Steps:
    int64_t moves  # How many moves there have been.
    int64_t coarse  # 1 if most moves are of one unit in the last digit.
    int64_t held  # 1 if repeats are too common to be measurements that happened to agree.
    double unit  # The standard deviation of the noise, if it were white. It is 0 before the first move.
    double resolution  # The smallest move that is at all usual.
    double centre  # The median value.
    double singles  # The recent share, among small moves, of those of one digit.
    double repeats_per_move
    # These are rings, with an entry for each move.
    double[MOVES] sizes
    double[MOVES] values
    double[MOVES] repeats  # How many repeats came before the move.


@cython.final
cdef class StepStatistics:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef StepConstants constants
    cdef Steps* state

    cpdef void forget(self) noexcept nogil
    cpdef void add(self, double value, double step, int64_t repeats) noexcept nogil
    cdef void estimate(self, int count) noexcept nogil

    cdef inline Signal signal(self) noexcept nogil:
        return Signal(self.state.unit or 1.0, self.constants.floor * self.state.resolution, self.state.centre)


cdef inline bint is_one_digit(double step, double digit) noexcept nogil:
    """Whether a move is of one digit, allowing for a conversion of units that was rounded again."""
    return 0.74 * digit < step < 1.35 * digit
