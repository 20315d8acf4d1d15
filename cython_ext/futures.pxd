from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.posterior cimport Posterior


cdef struct Quantiles:
    # The upper bound of an interval, under two distributions of unit scale.
    double normal
    double student  # with 4 degrees of freedom


cdef Quantiles quantiles(double level) except *
cdef int forecast(Posterior posterior, Sample sample, int steps, Quantiles reach, double* out) except -1
