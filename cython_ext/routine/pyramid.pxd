from libc.stdint cimport int64_t

from breach cimport Profile

cdef enum:
    TIERS = 4
    BUCKETS = 112

cdef enum Column:
    LOWEST
    MEAN
    HIGHEST
    USUAL_LOW
    USUAL_HIGH
    COLUMNS


cdef struct Tier:
    double number  # The bucket in progress, counted from 1970, or NaN before the first.
    int64_t place  # Its row in the ring.
    int64_t points  # How many points it holds.


cdef struct UsualDay:
    # The range that the signal usually spans in each hour of the day (UTC), or NaN where none is known.
    double low[24]
    double high[24]
    double overall_low  # The range over the whole day, which stands in for an hour's while that is not known.
    double overall_high
    double hour  # The hour in progress, counted from 1970.
    double hour_low  # The range of that hour so far.
    double hour_high


cdef class Pyramid:
    cdef Tier* tiers
    cdef float* rows  # [TIERS][BUCKETS][COLUMNS]
    cdef UsualDay* day

    cdef void add(self, double value, double time) noexcept nogil
    cdef void learn(self, double value, double time, const Profile* profile) noexcept nogil
    cdef (double, double) usual_at(self, int hour) noexcept nogil
