# Bayesian linear regression for one vector of hypotheses.
#
# A regression on n features is stored as n weights and then, for each column j of the covariance U D Uᵀ, its j entries
# of U and its one of D. The covariance is in units of the noise variance. Hypotheses are interleaved in blocks of
# BLOCK, whatever the vector width, so that saved state moves between machines.

from lanes cimport at, lanes, splat

from edgecpd.kernels.bank cimport BLOCK


cdef inline lanes* field(double* state, int index) noexcept nogil:
    return at(state + index * BLOCK)


cdef inline double* slot_state(double* state, Py_ssize_t fields, int slot) noexcept nogil:
    """The first field of a hypothesis. Its others follow at intervals of BLOCK."""
    return state + (slot // BLOCK) * fields * BLOCK + slot % BLOCK


cdef inline int regression_fields(int n) noexcept nogil:
    return n + n * (n + 1) // 2


cdef inline int diagonal_field(int n, int j) noexcept nogil:
    return n + j * (j + 3) // 2


cdef inline lanes project(
    double* state, int n, const lanes* features, lanes* projected, lanes* spread
) noexcept nogil:
    """Returns the predicted mean. Sets `projected` to Uᵀφ, and `spread` to the variance of that mean, φᵀUDUᵀφ."""
    cdef lanes mean = splat(0.0), total = splat(0.0), f
    cdef double* column = state + n * BLOCK
    cdef int i, j
    for j in range(n):
        f = features[j]
        mean = mean + field(state, j)[0] * f
        for i in range(j):
            f = f + field(column, i)[0] * features[i]
        projected[j] = f
        total = total + f * f * field(column, j)[0]
        column += (j + 1) * BLOCK
    spread[0] = total
    return mean


cdef inline void absorb(double* state, int n, lanes* projected, lanes residual, lanes trust) noexcept nogil:
    """Bierman's rank-one update, for a sample whose noise variance is 1/`trust`. It overwrites `projected`."""
    cdef lanes variance = splat(1.0), previous, inverse = splat(1.0), f, gain, pull, u
    cdef double* column = state + n * BLOCK
    cdef int i, j
    for j in range(n):
        f = projected[j] * trust
        gain = field(column, j)[0] * projected[j]
        pull = f * inverse
        previous = variance
        variance = variance + f * gain
        inverse = splat(1.0) / variance
        field(column, j)[0] = field(column, j)[0] * previous * inverse
        for i in range(j):
            u = field(column, i)[0]
            field(column, i)[0] = u - projected[i] * pull
            projected[i] = projected[i] + u * gain
        projected[j] = gain
        column += (j + 1) * BLOCK
    residual = residual * trust * inverse
    for j in range(n):
        field(state, j)[0] = field(state, j)[0] + projected[j] * residual
