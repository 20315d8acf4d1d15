from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena

cdef extern from *:
    """
    #define EDGECPD_IMPOSSIBLE (-1e300)
    """
    const double IMPOSSIBLE "EDGECPD_IMPOSSIBLE"  # the log weight of an empty slot

cdef enum:
    BLOCK = 8  # hypotheses are stored in blocks as wide as the widest vector


cdef struct Sample:
    const double* values  # one for each channel; NaN where missing
    int64_t index  # its place in the stream
    double time  # epoch seconds, or NaN


cdef struct Hazard:
    # The chance of a change after a run of r samples is rate, times 1/(1 + exp(-slope r - offset)) if logistic.
    double rate
    bint logistic
    double slope
    double offset


cdef struct Question:
    double tick  # how many samples have been weighed
    double peak  # the largest log weight in any bank
    double since  # a change counts if it starts after this tick,
    double min_support  # and has at least this many inliers


cdef struct Survey:
    # Masses are relative to exp(peak).
    double total
    double changed  # the mass of the hypotheses that count as a change
    double ending  # the mass that may end at the next sample, as a multiple of the hazard's rate
    double best_score  # of the most probable segmentation that may end there,
    int best_slot  # and its last hypothesis


cdef struct Prediction:
    # Student's t for one channel, in the units of the samples.
    double mean
    double scale
    double dof


cdef class Bank:
    cdef Arena arena
    cdef readonly int channels  # how many values it predicts
    cdef int capacity  # r_max
    cdef int64_t* weakest  # the slot that the next hypothesis takes
    # One entry for each slot:
    cdef double* log_weight  # unnormalised
    cdef double* start  # the tick of the first sample
    cdef double* support  # how many of its samples were inliers
    cdef double* bonus  # added to log_weight, the score of the best segmentation that ends with it
    cdef int64_t* first_index  # of its first sample
    cdef int64_t* parent  # the segment before it, in the lineage
    cdef int64_t* node  # its own segment there, or 0

    cdef void clear(self) noexcept nogil
    cdef int strongest(self) noexcept nogil
    cdef Bank sandbox(self)
    cdef void adopt(self, Bank source, int slot) noexcept nogil
    cdef void open(self, int slot) noexcept nogil
    cdef void predict(self, const Sample* sample, Prediction* out) noexcept nogil
    cdef double observe(self, const Sample* sample, double shift) noexcept nogil
    cdef void skip(self, const Sample* sample) noexcept nogil
    cdef void survive(self, const Hazard* hazard, double tick) noexcept nogil
    cdef Survey survey(self, const Hazard* hazard, const Question* question) noexcept nogil


cdef inline int spared(int capacity) noexcept nogil:
    """How many of the youngest hypotheses are never replaced. By the age of 8, one has had time to show its worth."""
    return min(capacity // 3, 8)


cdef inline int padded(int slots) noexcept nogil:
    return (slots + BLOCK - 1) // BLOCK * BLOCK
