from libc.stdint cimport int64_t

from edgecpd.kernels.records cimport Records

from breach cimport Breach, Profile, Tuning

cdef enum:
    RUNGS = 23  # How many durations there are in the ladder.
    DEPTH = 32  # How many running spells are followed at once.


cdef struct SpellsState:
    double usual[RUNGS]  # For each duration, the highest level that the signal usually keeps for so long.
    double limits[RUNGS]  # For each duration, the level beyond which a spell breaks the routine.
    double overrun  # A spell is judged by the limit of a duration once it has lasted this many times as long.
    double shortest  # Seconds. A shorter spell breaks no limit.
    double quiet_until  # No running spell can break a limit before this.
    int64_t depth  # How many spells are running.
    double levels[DEPTH]  # The lowest value of each running spell, lowest first.
    double starts[DEPTH]  # When each began, earliest first.
    Breach breach


cdef class Spells:
    cdef Tuning tuning
    cdef double sign  # 1 to watch high spells. With -1 values are negated on the way in, so that it watches low ones.
    cdef int count  # How many durations it keeps records for.
    cdef const double* durations  # Those durations in seconds, shortest first.
    cdef Records records
    cdef SpellsState* state
    cdef Breach* breach  # The one in `state`.

    cdef void take(self, double value, double start, double now, const Profile* profile) noexcept nogil
    cdef void push(self, double level, double start, double now) noexcept nogil
    cdef void learn(self, double level, double seconds) noexcept nogil
    cdef double breaks_at(self, int spell) noexcept nogil
    cdef int find_breach(self, double now) noexcept nogil
    cdef void begin_breach(self, int spell, double now, const Profile* profile) noexcept nogil
    cdef bint is_held(self, double now) noexcept nogil
    cdef void learn_running(self, double now) noexcept nogil
    cdef void refresh(self, const Profile* profile, double now) noexcept nogil
    cdef void adopt(self, double now) noexcept nogil
    cdef void end_incident(self, bint forget) noexcept nogil
    cdef double longest_beyond(self, double value) noexcept nogil
