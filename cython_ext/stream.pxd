from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport Effect, Kind
from edgecpd.kernels.envelope cimport Envelope
from edgecpd.kernels.futures cimport Quantiles


cdef struct Outlook:
    # Where a step writes its row of a trace.
    double* log_density
    double* mean  # one for each channel
    double* variance
    int64_t* run_length
    double* model_posterior
    int64_t* withheld  # why a probable change was not raised; a method that gives no reasons leaves it alone


cdef struct Finding:
    # A change, as the step that raises it leaves it.
    int64_t index
    double time
    double probability  # NaN if no model found it
    Kind kind
    int model


cdef class Stream:
    cdef readonly Arena arena
    cdef readonly int channels
    cdef int models
    cdef object report  # makes a Change
    cdef int64_t* counter  # the index of the sample in hand, or of the next one
    cdef double* row  # the sample in hand: NaN where missing, and never near overflow
    cdef Finding finding
    cdef Effect* effects  # the finding's, one for each channel,
    cdef bint* moved  # and whether the channel took part
    cdef Envelope envelope  # the values so far, which limit the forecasts
    cdef tuple blends  # a Blend for each channel, if the method forecasts by them
    cdef void** blend  # borrowed from `blends`, or NULL

    cdef int use_blends(self, profiles) except -1
    cdef void count_sample(self) noexcept nogil
    cdef void recall(self, int channel, double value) noexcept nogil
    cdef bint step(self, double time, Outlook* outlook) noexcept nogil
    cdef int project(self, int steps, Quantiles reach, double* out) except -1
    cdef object change(self, double time)
    cdef object take_row(self, double time)
