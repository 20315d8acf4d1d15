from libc.stdint cimport int64_t


cdef struct Observation:
    # One sample, and what is known of its signal. All are in the sensor's units.
    const double* values  # The value to predict, and then any inputs from other channels.
    double unit  # The usual size of the noise.
    double floor  # The least noise to believe in.
    double centre  # The median of recent values.


cdef struct Totals:
    # Sums over the weights of all the hypotheses.
    double total
    double changed  # The weight of the regimes that began lately and have enough inliers to count as a change.
    double established  # The weight of the regimes that have enough inliers to end.
    int leader  # The slot of the heaviest of those, or -1 if there is none.


cdef struct Mixture:
    # A prediction of the next value.
    double mean
    double variance
    double log_density  # The log density at the value that came, or NaN if it is missing.


cdef class Hypotheses:
    cdef object arena  # It owns the memory that the pointers below point to.
    cdef readonly int models  # How many models there are.
    cdef int capacity  # How many hypotheses each model keeps.
    cdef int stride  # The slots of a model, padding included. Slot `model * stride + i` is its hypothesis i.
    cdef double* priors  # The prior probability of each model.
    cdef int64_t* weakest  # For each model, the hypothesis that the next one replaces.
    # These have an entry for each slot.
    cdef double* weight  # The probability, not normalised. It is 0 in an empty slot.
    cdef double* start  # The tick of the first sample.
    cdef double* support  # How many of the samples were inliers.

    cdef void clear(self) noexcept nogil
    cdef int next_slot(self, int model) noexcept nogil
    cdef void update(self, const Observation* sample, double tick, double scale, double birth) noexcept nogil
    cdef void skip(self, const Observation* sample) noexcept nogil
    cdef Totals survey(self, double tick, double since) noexcept nogil
    cdef Mixture predict(self, const Observation* sample, double total) noexcept nogil
