# Bayesian linear regression for one vector of hypotheses, and the likelihoods built on it.
#
# A regression on n features is stored as n weights and then, for each column j of the covariance U D Uᵀ, its j entries
# of U and its one of D. The covariance is in units of the noise variance. Hypotheses are interleaved in blocks of
# BLOCK, whatever the vector width, so that saved state moves between machines.

from lanes cimport at, lanes, lanes_exp, lanes_log, root, smaller, splat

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


cdef struct Verdict:
    lanes density  # of the sample, outliers allowed for
    lanes inlier  # the probability that it is no outlier
    lanes trust  # the weight that it gets in the update


cdef inline Verdict judge(
    lanes residual, lanes variance, lanes dof, double max_dof, lanes outlier_rate, lanes outlier_width
) noexcept nogil:
    """The robust likelihood: Student's t with at most `max_dof` degrees of freedom, plus a rare wide Cauchy."""
    cdef Verdict verdict
    cdef lanes tails = smaller(dof, splat(max_dof))
    cdef lanes square = residual * residual
    cdef lanes inverse = splat(1.0) / (variance * tails)
    cdef lanes per_dof = variance * inverse
    # Γ((ν + 1)/2)²/(π Γ(ν/2)²) by its series in 1/ν, which is within 0.5% from ν = 2.
    cdef lanes peak = (tails - 0.5 + per_dof * (0.125 + per_dof * 0.0625)) * 0.15915494309189535
    cdef lanes regular = root(peak * inverse) * lanes_exp(lanes_log(1.0 + square * inverse) * (-0.5 * tails - 0.5))
    cdef lanes cauchy = outlier_width * (outlier_rate * 0.3183098861837907) / (outlier_width * outlier_width + square)
    regular = regular * (1.0 - outlier_rate)
    verdict.density = regular + cauchy + 1e-300
    # Weighting as for t noise: a sample far out in the tail moves the estimates less than its size says.
    cdef lanes tail_weight = max_dof + square * inverse * tails
    cdef lanes share = regular / (verdict.density * tail_weight)
    verdict.inlier = share * tail_weight
    verdict.trust = share * (max_dof + 1.0)
    return verdict
