from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.posterior cimport Posterior


cdef int forecast(Posterior posterior, Sample sample, int steps, double quantile, double four, double* out) except -1
