cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.hypotheses cimport Hypotheses, Mixture, Observation
from edgecpd.kernels.lineage cimport Lineage

cdef enum:
    HORIZON = 128  # A change is found within this many filtered samples of its start, or not at all.


cdef struct FilterConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double hazard
    double youth
    double caution_step
    double caution_fade
    double jump


cdef struct Signal:
    # What the filter must be told of a signal, in the sensor's units.
    double unit  # The usual size of the noise.
    double floor  # The least noise to believe in.
    double centre  # The median of recent values.


cdef struct Record:
    # What outlives the hypotheses.
    int64_t filtered  # How many samples have been filtered.
    int64_t segment  # The lineage's node for the current regime, or 0.
    int64_t candidate_open  # 1 from when a change is somewhat probable until it is acknowledged or fades.
    double caution  # How far false starts have lowered the log of the hazard.
    double last  # The latest value.
    double earlier  # The value before that.


cdef struct Beliefs:
    # What is worked out again if the hypotheses are.
    int64_t tick  # How many samples the hypotheses have been given.
    int64_t since  # Only a regime that starts after this tick is a change.
    int64_t first_index  # A regime that starts at or before this sample is taken to start at it,
    int64_t parent  # and to follow this segment.
    double total  # The sum of the weights. It is 0 while there is no hypothesis.
    double changed  # The probability that the current regime is a change.
    double established  # The probability that the current regime is old enough to end.


cdef struct Origin:
    # Where a regime began, and the model that explains it best.
    int64_t tick
    int64_t index
    int model


@cython.final
cdef class RegimeFilter:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef FilterConstants constants
    cdef Hypotheses bank
    cdef Lineage lineage  # None if no segmentation is wanted.
    cdef Record* record
    cdef Beliefs* beliefs
    # These have an entry for each of the bank's slots.
    cdef int64_t* first_index  # The index of the first sample.
    cdef int64_t* parent  # The segment before it, in the lineage.
    cdef int64_t* node  # Its own segment there, or 0.

    cdef double update(self, const double* values, int64_t index, Signal signal) noexcept nogil
    cdef void follow_leader(self, int slot) noexcept nogil
    cdef void grow_cautious(self) noexcept nogil
    cpdef void skip(self, Signal signal) noexcept nogil
    cpdef Mixture predict(self, double value, Signal signal) noexcept nogil
    cpdef void acknowledge(self) noexcept nogil
    cpdef void restart(self) noexcept nogil
    cpdef void begin_regime(self, int64_t index) noexcept nogil
    cdef Origin likeliest_start(self, int64_t since) noexcept nogil
    cpdef Origin origin(self) noexcept nogil
    cdef int64_t run_length(self, int64_t index) noexcept nogil
    cdef double model_probability(self, int model) noexcept nogil
