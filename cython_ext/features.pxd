from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena


cdef class Features:
    cdef Arena arena
    cdef readonly int channels  # in a sample, exogenous ones included
    cdef readonly int lags  # how many earlier samples it reads
    cdef readonly int rows  # how many channels it predicts
    cdef int64_t* targets  # the channel of each row
    cdef int64_t* offsets  # row r has the features from offsets[r] up to offsets[r + 1]

    cdef void evaluate(self, const double* recent, double* out) noexcept nogil
