cimport cython
from libc.stdint cimport int64_t

cdef enum:
    SHORTEST_DEPARTURE = 4  # Leaving a flat value takes at least this many samples, so three glitches are no change.
    LONGEST_DEPARTURE = 16  # It takes no more than this many, whatever came before.


cpdef enum FlatStep:
    # What one sample does to a flat signal.
    STAYED  # It has the flat value.
    BLIPPED  # It has another, but that may not last.
    DEPARTED  # Other values have lasted.
    DISSOLVED  # Blips have become too common for the signal to be called flat.


cdef struct RunConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double shortest_flat
    double record_factor
    double rest_factor
    double longest_switch_hold
    double longest_digit_hold
    double record_memory
    double false_departure
    double most_blips
    double longest_hold
    double ordinary_holds


cdef struct Runs:
    # The present run of one exact value.
    int64_t length
    int64_t index  # The index of its first sample.
    double time  # The time of its first sample.
    double value
    double step  # The move by which it began.
    double digit  # The size of the last two equal moves in a row, or 0 if the signal has never made any.
    # The longest ordinary runs, which fade as the signal moves.
    double record
    double record_value  # The value that the record's run had.
    double other_record  # The longest run of any other value.


cdef struct Flat:
    # The present or last stretch in which the signal was flat.
    int64_t away  # How many samples in a row have had another value.
    int64_t longest_blip
    int64_t holds  # How many short flat stretches in a row have each ended at a new value.
    double value
    double previous_value  # The value of the flat stretch before.
    double length  # How many samples it has had. Once there are blips, this and the next fade.
    double blips  # How many of those had another value.


@cython.final
cdef class FlatRuns:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef RunConstants constants
    cdef Runs* run
    cdef Flat* flat

    cpdef int64_t extend(self, double value, int64_t index, double time) noexcept nogil
    cpdef void learn_ordinary(self, double value, double length) noexcept nogil
    cpdef bint has_resting_value(self) noexcept nogil
    cpdef bint is_flat(self, bint varied, bint coarse) noexcept nogil
    cpdef void enter(self) noexcept nogil
    cpdef FlatStep follow(self, double value) noexcept nogil
    cpdef bint was_ordinary_hold(self, double value, double flicker) noexcept nogil
