from libc.math cimport isnan
from libc.stdint cimport int64_t, uint64_t

from edgecpd.kernels.arena cimport Arena

cdef enum:
    RATIO = 4  # each horizon is this many times the one before, and the first is one step
    GUESSES = 12  # how many guesses are blended. The first is the last value.
    PENDING = 3  # how many trials a horizon can have open
    MATURING = 128  # steps: the pause between trials grows by one step each time that this many have passed
    LONGEST_PAUSE = 24  # steps, before jitter. It sets the cost of a sample once a stream is mature.


cdef struct Trial:
    double due  # the clock at which its outcome is expected
    double blend  # the weighted mean of the guesses
    double scale  # the size of error that was expected
    double[GUESSES] guesses  # NaN where a guess had nothing to say


cdef struct Horizon:
    int64_t opened  # how many trials have been opened
    int64_t closed  # how many have been scored, or dropped because no sample came in time
    int64_t scored  # how many have been scored
    double next_trial  # the clock at which the next is opened
    double error  # the forecast's mean absolute error
    double ties  # the share of trials whose outcome was exactly the last value
    double lead  # the error that the blend has saved over the last value, in usual errors
    double lead_squares  # the sum of the squares of those savings
    double[GUESSES] gains  # for each guess, the error that leaning towards it would have saved, in usual errors
    double[GUESSES] squares  # for each guess, the sum of the squares of its own errors, in usual errors
    double[2][2] reach  # in scales: the outer and the inner quantile of the errors, below and then above


cdef class Horizons:
    cdef int count
    cdef Horizon* each  # the shortest first
    cdef Trial* trials  # PENDING for each horizon

    cdef void clear(self) noexcept nogil
    cdef Trial* open(self, int number, double clock) noexcept nogil
    cdef void settle(self, double value, double clock, double usual_step) noexcept nogil
    cdef int longest(self) noexcept nogil
    cdef void weigh(self, int number, double* weights) noexcept nogil
    cdef bint is_still(self, int number) noexcept nogil
    cdef double reach(self, int number, int side, double quantile) noexcept nogil
    cdef double growth(self, int number) noexcept nogil


cdef inline double steps_of(int number) noexcept nogil:
    """The length of a horizon: RATIO to the power of its number."""
    return <double>(<int64_t>1 << 2 * number)


cdef inline double next_turn(double planned, double clock, double least) noexcept nogil:
    """When to learn next, having learned now what was `planned`. The pause is at least `least` steps.

    A young stream learns from most samples, and an old one from a few. The pauses are jittered, so that they cannot
    lock on to a cycle. They keep to one timetable, so that a missing sample moves only the turn that it delays.
    """
    if not 0 <= clock - planned < LONGEST_PAUSE:
        planned = clock
    cdef uint64_t tick = <uint64_t>planned if 0 <= planned < 1e18 else 0
    cdef double jitter = 1 + <int64_t>(tick * tick * 0x9E3779B97F4A7C15ULL >> 54) / 2048.0  # from 1 to 1.5
    return planned + max(min(1 + planned / <double>MATURING, <double>LONGEST_PAUSE) * jitter, least)


cdef inline double mix(const double* weights, const double* guesses) noexcept nogil:
    """The weighted mean of the guesses that are not NaN, or the last value if none of those has weight."""
    cdef double total = 0.0, departure = 0.0
    cdef int guess
    for guess in range(GUESSES):
        if weights[guess] > 0 and not isnan(guesses[guess]):
            total += weights[guess]
            departure += weights[guess] * (guesses[guess] - guesses[0])
    return guesses[0] + departure / total if total > 0 else guesses[0]
