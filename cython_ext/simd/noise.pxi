# The noise of the papers' models: how a group of vectors is weighed by its residuals, and what it learns of their size.

from lanes cimport GROUP, if_less, lanes, lanes_log, splat
from libc.math cimport M_PI, exp, lgamma
from regression cimport field
from robust cimport DensityTerms, RobustWeights, begin_density, finish_densities

cdef enum:  # what a hypothesis knows of the noise; it precedes each row's regression
    RESIDUAL_SUM, DOF, GAMMA_RATIO, NOISE_FIELDS  # the ratio is Γ((ν + 1)/2)²/Γ(ν/2)²


cdef struct Residual:
    # Of one vector of hypotheses.
    double* noise  # their fields above
    lanes size
    lanes spread  # its variance, as a multiple of the noise's
    lanes trust  # the weight that it gets in the update
    lanes inlier  # under the robust likelihood, the probability that it is no outlier


cdef inline void weigh_gaussian(const Residual* residuals, int count, lanes* log_weights) noexcept nogil:
    cdef const Residual* residual
    cdef lanes inverse, square
    cdef int i
    for i in range(count):
        residual = &residuals[i]
        inverse = field(residual.noise, DOF)[0] / (field(residual.noise, RESIDUAL_SUM)[0] * residual.spread)
        square = residual.size * residual.size
        log_weights[i] = log_weights[i] + 0.5 * (lanes_log(inverse * (0.5 / M_PI)) - square * inverse)


cdef inline void weigh_student(const Residual* residuals, int count, lanes* log_weights) noexcept nogil:
    cdef lanes[GROUP] peak, surprise  # the density is the root of peak/surprise^(dof + 1)
    cdef lanes residual_sum, dof, ratio, inverse
    cdef double* noise
    cdef int i
    for i in range(count):
        noise = residuals[i].noise
        residual_sum, dof, ratio = field(noise, RESIDUAL_SUM)[0], field(noise, DOF)[0], field(noise, GAMMA_RATIO)[0]
        inverse = splat(1.0) / (residual_sum * residuals[i].spread * ratio)
        field(noise, GAMMA_RATIO)[0] = 0.25 * dof * dof * inverse * residual_sum * residuals[i].spread
        inverse = inverse * ratio
        peak[i], surprise[i] = ratio * inverse * (1 / M_PI), 1.0 + residuals[i].size * residuals[i].size * inverse
        field(noise, RESIDUAL_SUM)[0], field(noise, DOF)[0] = residual_sum * surprise[i], dof + 1.0
    for i in range(count):
        dof = field(residuals[i].noise, DOF)[0]
        log_weights[i] = log_weights[i] + 0.5 * (lanes_log(peak[i]) - dof * lanes_log(surprise[i]))


cdef inline void weigh_robustly(
    Residual* residuals, int count, lanes* log_weights, const lanes* supports, double max_dof, lanes rate, lanes width
) noexcept nogil:
    cdef DensityTerms[GROUP] terms
    cdef Residual* residual
    cdef RobustWeights weights
    cdef lanes dof, variance, square
    cdef int i
    for i in range(count):
        dof = field(residuals[i].noise, DOF)[0]
        variance = field(residuals[i].noise, RESIDUAL_SUM)[0] / dof * residuals[i].spread
        begin_density(&terms[i], residuals[i].size, variance, dof, max_dof, rate, width)
    finish_densities(terms, count)
    for i in range(count):
        residual, weights = &residuals[i], terms[i].weights
        log_weights[i] = log_weights[i] + lanes_log(weights.density)
        # A regime's first sample founds it, however far that is from the prior.
        residual.trust = if_less(supports[i], splat(0.5), splat(1.0), weights.trust)
        residual.inlier = if_less(supports[i], splat(0.5), splat(1.0), weights.inlier)
        square = residual.trust * residual.size * residual.size / residual.spread
        field(residual.noise, RESIDUAL_SUM)[0] = field(residual.noise, RESIDUAL_SUM)[0] + square
        field(residual.noise, DOF)[0] = field(residual.noise, DOF)[0] + residual.inlier


cdef double gamma_ratio(double dof) noexcept nogil:
    if dof > 1e4:  # where the difference of log gammas has lost its precision
        return dof / 2 - 0.25 + 1 / (16 * dof)
    return exp(2 * (lgamma((dof + 1) / 2) - lgamma(dof / 2)))
