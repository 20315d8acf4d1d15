from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Bank, Hazard, Prediction, Sample
from edgecpd.kernels.lineage cimport Lineage

cpdef enum:
    MAX_MODELS = 64

cdef enum:
    HORIZON = 128  # ticks: a change is raised this soon after it began, or not at all


cdef struct Beliefs:
    int64_t tick  # how many samples have been weighed
    int64_t since  # only a regime that starts after this tick is news
    int64_t held  # 0 while there is no hypothesis
    int64_t parent  # the segment that precedes the next hypothesis
    double log_total  # normalises the banks' log weights
    double changed  # the probability that the current regime is news
    double ending  # the probability of a change at the next sample, as a multiple of the hazard's rate
    double best_score  # the normalised score of the best segmentation that may end there


cdef struct Origin:
    # Where the current regime began.
    int64_t tick
    int64_t index
    int model


cdef class Posterior:
    cdef Arena arena
    cdef readonly tuple models
    cdef void* banks[MAX_MODELS]  # borrowed from `models`
    cdef int count
    cdef int channels
    cdef double* log_priors
    cdef Hazard hazard
    cdef double min_support  # how many inliers a change needs
    cdef Lineage lineage
    cdef Beliefs* beliefs
    cdef double shift  # between `begin` and `weigh`: normalises the log weights
    cdef double dropped  # and the probability that `begin` discarded, if asked to count it
    cdef Prediction* predictions

    cdef void restart(self) noexcept nogil
    cdef void begin(self, const Sample* sample, bint count_dropped) noexcept nogil
    cdef double weigh(self, const Sample* sample) noexcept nogil
    cdef void skip(self, const Sample* sample) noexcept nogil
    cdef void remember(self, int model, int slot) noexcept nogil
    cdef void leader(self, int* model, int* slot) noexcept nogil
    cdef Origin origin(self) noexcept nogil
    cdef int64_t run_length(self, int64_t index) noexcept nogil
    cdef void acknowledge(self) noexcept nogil
    cdef double probability(self, int model, int slot) noexcept nogil
    cdef void moments(self, const Sample* sample, double* mean, double* variance) noexcept nogil
    cdef void add_model_posterior(self, double* out, double share) noexcept nogil
