from libc.stdint cimport int64_t

from edgecpd.kernels.records cimport Records

from breach cimport Breach, Profile, Tuning

cdef enum:
    DEPTH = 32  # How many running spells are followed at once.


cdef class Spells:
    cdef Tuning tuning
    cdef double sign  # 1 to watch high spells. With -1 values are negated on the way in, so that it watches low ones.
    cdef int count  # How many durations it keeps records for.
    cdef const double* durations  # Those durations in seconds, shortest first.
    cdef double digits
    cdef Records records
    cdef double* usual  # For each duration, the highest level that the signal usually keeps for so long.
    cdef double* limits  # For each duration, the level beyond which a spell breaks the routine.
    cdef double* tolerance  # A spell must last this many times a duration to be judged against its limit.
    cdef int64_t* depth  # How many spells are running.
    cdef double* levels  # The lowest value of each running spell, lowest first.
    cdef double* starts  # When each began, earliest first.
    cdef Breach* breach

    cdef void take(self, double value, double start, double now, double patience) noexcept nogil
    cdef void push(self, double level, double start, double now) noexcept nogil
    cdef void learn(self, double level, double seconds) noexcept nogil
    cdef int find_breach(self, double now) noexcept nogil
    cdef void begin_breach(self, int spell, double now) noexcept nogil
    cdef bint is_held(self, double now) noexcept nogil
    cdef void learn_running(self, double now) noexcept nogil
    cdef void refresh(self, const Profile* profile, double now) noexcept nogil
    cdef double longest_beyond(self, double value) noexcept nogil
