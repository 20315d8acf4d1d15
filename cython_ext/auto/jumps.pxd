cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.decisions cimport Candidate
from edgecpd.kernels.history cimport History

cdef enum:
    BLOCK_SAMPLES = 16  # The samples of a block. Its quartiles ignore three glitches.
    BLOCK_STEPS = 8  # How many of the latest steps between blocks give the usual one.


cdef struct JumpConstants:
    # edgecpd/detect/auto/constants.py describes it.
    double plain_jump


cdef struct Block:
    int64_t index  # The index of its first sample.
    double median  # NaN if there has been no such block.
    double spread  # The distance between its quartiles.


cdef struct Blocks:
    int64_t filled  # How many samples the block in hand has.
    int64_t index  # The index of the first of them.
    int64_t step_count  # How many steps there have been.
    Block last
    Block before_last
    double[BLOCK_SAMPLES] values  # The block in hand.
    double[BLOCK_STEPS] steps  # A ring of the steps, where not 0, from one block's median to the next.


@cython.final
cdef class JumpRule:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef JumpConstants constants
    cdef History history
    cdef Blocks* state
    cdef readonly Candidate candidate  # `has_jumped` leaves the change here.

    cpdef bint has_jumped(self, double value, int64_t index, int64_t raised) noexcept nogil
    cdef double usual_step(self) noexcept nogil
    cdef bint locate(self, Block before, double after, int64_t raised) noexcept nogil
