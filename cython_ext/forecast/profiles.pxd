from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena

cdef enum:
    SLOTS = 96  # in a day


cdef struct Expectation:
    # What a profile expects at one time. Each is NaN while it is not known.
    double median  # over the past cycles
    double mean  # over the past cycles
    double weekly  # on this day of the week
    double spread  # how much the cycles differ at this phase, over how much they differ on average


cdef class Profile:
    cdef void clear(self) noexcept nogil
    cdef Expectation expect(self, double ahead) noexcept nogil


cdef struct Slot:
    int64_t number  # counting from the epoch
    int64_t count  # how many values it has had
    double mean  # of those values


cdef struct Filling:
    Slot current  # the slot of the latest value
    Slot previous  # the one before. It is learned a slot late, so that the profile does not move under the present.
    int64_t learned  # how many slots have been learned
    double origin  # the tables hold differences from this, the first value, so that floats are precise enough
    double offset  # in slots: how far the readings usually are from the middles of their slots
    double spread  # the mean of `spreads`


cdef class DailyProfile(Profile):
    cdef Filling* filling
    cdef float* past  # the mean of each slot of the last two weeks, in a ring
    cdef float* medians  # for each slot of the day, over the last seven days
    cdef float* means  # likewise, without the highest and the lowest day
    cdef float* spreads  # likewise, the mean distance from the median, without the furthest day
    cdef double now  # in slots: the time of the latest sample, or NaN
    cdef double step  # in slots: the usual gap, or NaN

    cdef void move(self, double time, double gap) noexcept nogil
    cdef void add(self, double value) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void learn(self, int64_t slot, double value) noexcept nogil
    cdef double weekly(self, int place) noexcept nogil
