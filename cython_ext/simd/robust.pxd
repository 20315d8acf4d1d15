# The robust likelihood: Student's t with at most `max_dof` degrees of freedom, plus a rare wide Cauchy for outliers.

from lanes cimport lanes, lanes_exp, lanes_log, root, smaller, splat


cdef struct RobustWeights:
    lanes density  # The density of the sample, outliers allowed for.
    lanes inlier  # The probability that it is no outlier.
    lanes trust  # The weight that it gets in the update.


cdef struct DensityTerms:
    # The parts of a density that is being worked out. That of the t distribution is peak × base^power.
    lanes peak
    lanes base
    lanes power
    lanes cauchy  # The density of the outliers, times their rate.
    lanes tail_weight  # As for t noise, a sample far out in the tail moves the estimates less than its size says.
    double max_dof
    RobustWeights weights


cdef inline void begin_density(
    DensityTerms* terms, lanes residual, lanes variance, lanes dof, double max_dof, lanes outlier_rate,
    lanes outlier_width,
) noexcept nogil:
    cdef lanes tails = smaller(dof, splat(max_dof))
    cdef lanes square = residual * residual
    cdef lanes inverse = splat(1.0) / (variance * tails)
    cdef lanes per_dof = variance * inverse
    # Γ((ν + 1)/2)²/(π Γ(ν/2)²) by its series in 1/ν, which is within 0.5% from ν = 2.
    cdef lanes ratio = (tails - 0.5 + per_dof * (0.125 + per_dof * 0.0625)) * 0.15915494309189535
    terms.peak = root(ratio * inverse) * (1.0 - outlier_rate)
    terms.base, terms.power = 1.0 + square * inverse, -0.5 * tails - 0.5
    terms.cauchy = outlier_width * (outlier_rate * 0.3183098861837907) / (outlier_width * outlier_width + square)
    terms.tail_weight, terms.max_dof = max_dof + square * inverse * tails, max_dof


cdef inline void finish_densities(DensityTerms* terms, int count) noexcept nogil:
    """Work out the weights of several vectors, in stages that the processor can overlap."""
    cdef lanes share
    cdef int i
    for i in range(count):
        terms[i].power = terms[i].power * lanes_log(terms[i].base)
    for i in range(count):
        terms[i].peak = terms[i].peak * lanes_exp(terms[i].power)
    for i in range(count):
        terms[i].weights.density = terms[i].peak + terms[i].cauchy + 1e-300
        share = terms[i].peak / (terms[i].weights.density * terms[i].tail_weight)
        terms[i].weights.inlier, terms[i].weights.trust = share * terms[i].tail_weight, share * (terms[i].max_dof + 1.0)


cdef inline RobustWeights robust_weights(
    lanes residual, lanes variance, lanes dof, double max_dof, lanes outlier_rate, lanes outlier_width
) noexcept nogil:
    """The weights of a single vector."""
    cdef DensityTerms terms
    begin_density(&terms, residual, variance, dof, max_dof, outlier_rate, outlier_width)
    finish_densities(&terms, 1)
    return terms.weights
