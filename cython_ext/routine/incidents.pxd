from libc.stdint cimport int64_t

from breach cimport Breach

cdef enum:
    SLOTS = 4  # At most this many incidents of the routine are open at once. Further breaches join the newest.

cpdef enum Check:
    # Where several breaches begin at once, the first in this order gives the incident its sentence.
    HIGH
    LOW
    RHYTHM
    STUCK
    NOISY
    HIGH_AVERAGE
    LOW_AVERAGE
    HIGH_FOR_HOUR
    LOW_FOR_HOUR
    ABOVE_LIMIT
    BELOW_LIMIT

cdef enum:
    CHECKS = 9  # How many checks belong to the routine. The rest are the user's fixed limits.

cpdef enum State:
    FREE
    OPEN
    RESOLVED
    ACCEPTED


cdef struct Moment:
    # The present, as an incident records it.
    double clock
    double time  # Epoch seconds, or NaN where samples have no times.
    int64_t sample  # The index of the latest sample.
    double value
    double low  # The usual range.
    double high


cdef struct Case:
    # One incident.
    int64_t state
    int64_t announced  # Whether its state has been reported.
    int64_t number  # Counts the incidents of one channel, from 1.
    int64_t check  # The check that opened it.
    int64_t checks  # A bit for each check whose breach belongs to it.
    int64_t signs  # A bit for each check whose breach ever did.
    double time  # When it began, in epoch seconds or NaN.
    Breach breach  # The evidence on which it opened.
    Moment opened
    Moment ended


cdef int64_t family(Check check) noexcept nogil


cdef class Incidents:
    cdef Case* cases  # SLOTS for the routine, and then one for each of the two limits.
    cdef int64_t* opened  # How many incidents have ever been opened.
    cdef Case* accepted  # The last incident of the routine that was accepted.
    cdef bint has_news

    cdef int count_open(self) noexcept nogil
    cdef bint was_accepted(self, Check check, const Breach* breach) noexcept nogil
    cdef int64_t taken_checks(self) noexcept nogil
    cdef void take(self, Check check, const Breach* breach, const Moment* now, double time, bint worse) noexcept nogil
    cdef void open(self, Case* case, Check check, const Breach* breach, const Moment* now, double time) noexcept nogil
    cdef void end(self, Case* case, State state, const Moment* now) noexcept nogil
