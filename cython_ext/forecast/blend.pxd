from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.extremes cimport Extremes
from edgecpd.kernels.horizons cimport Horizons
from edgecpd.kernels.profiles cimport Expectation, Profile
from edgecpd.kernels.recurrence cimport Recurrence
from edgecpd.kernels.smoothers cimport Smoothers


cdef struct Latest:
    int64_t count  # how many values have been taken
    double clock  # in steps: the time of the latest value that was taken
    double idle  # in steps: how long ago that was, the samples since having been missing or glitches
    double value  # the latest value
    double earlier  # the value before it
    double median  # of the last three values
    double departure  # the latest value less the profile's mean, or NaN
    double recent_step  # the mean distance between one median and the next, over the last few steps
    double usual_step  # the same over the last few thousand


cdef struct Target:
    # The time that a guess is for.
    double ahead  # steps after the latest value
    double trend_ahead  # the steps for which a slope is carried on, which are fewer beyond the horizons that were tried
    Expectation expected  # by the profile


cdef class Blend:
    cdef Arena arena  # it owns the memory of all the parts
    cdef Latest* latest
    cdef Extremes extremes
    cdef Smoothers smoothers
    cdef Recurrence recurrence
    cdef Horizons horizons
    cdef Profile profile

    cdef void observe(self, double value) noexcept nogil
    cdef bint take(self, double value, double elapsed) noexcept nogil
    cdef void project(self, Py_ssize_t steps, double stride, double quantile, double* out, int channels) noexcept nogil

    cdef void clear(self) noexcept nogil
    cdef void learn(self, double elapsed, double median) noexcept nogil
    cdef void open_trials(self) noexcept nogil
    cdef void guess(self, int number, const Target* target, double* guesses) noexcept nogil
    cdef double scale(self, int number, const Target* target) noexcept nogil
