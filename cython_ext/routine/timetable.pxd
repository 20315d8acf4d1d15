from libc.stdint cimport int64_t

from edgecpd.kernels.records cimport Record

from breach cimport Breach, Profile, Tuning

cdef enum:
    WEEK = 168  # Hours.
    DAYS_KEPT = 35
    HOURS_KEPT = 24 * DAYS_KEPT + 3


cdef struct HourState:
    int64_t place  # Where in `means` the hour in progress will go.
    double number  # The hour in progress, counted from 1970, or NaN before the first.
    double mean  # The average of that hour so far.
    double seconds  # How much of that hour has been seen.
    double weekly_error  # The average distance of an hour from the same hour a week before.
    int64_t weekly_hours  # How many hours that average is taken over.
    int64_t suspect  # How many of the latest hours belong to an open incident.


cdef class Timetable:
    cdef Tuning tuning
    cdef HourState* hour
    cdef double* means  # A ring of hourly averages. An hour that was not seen is NaN.
    cdef Breach* breaches  # That of being too high for the hour, and that of being too low.

    cdef void add(self, double value, double seconds) noexcept nogil
    cdef bint move_to(self, double time) noexcept nogil
    cdef double* past(self, int hours) noexcept nogil
    cdef void check(self, const Profile* profile, double now) noexcept nogil
    cdef void check_side(self, double sign, Breach* breach, const Profile* profile, double now) noexcept nogil
    cdef bint rests(self, double sign, const Profile* profile) noexcept nogil
    cdef int gather(self, double sign, int stride, double* known) noexcept nogil
    cdef void adopt(self) noexcept nogil
    cdef void end_incident(self, bint forget) noexcept nogil
