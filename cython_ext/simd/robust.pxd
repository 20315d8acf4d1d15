# The robust likelihood: Student's t with at most `max_dof` degrees of freedom, plus a rare wide Cauchy for outliers.

from lanes cimport lanes, lanes_exp, lanes_log, root, smaller, splat


cdef struct Verdict:
    lanes density  # of the sample, outliers allowed for
    lanes inlier  # the probability that it is no outlier
    lanes trust  # the weight that it gets in the update


cdef struct Trial:
    # A sample on its way to a verdict. The density of the t is peak × base^power.
    lanes peak
    lanes base
    lanes power
    lanes wild  # that of the Cauchy
    lanes tail_weight  # as for t noise, a sample far out in the tail moves the estimates less than its size says
    Verdict verdict


cdef inline void open_trial(
    Trial* trial, lanes residual, lanes variance, lanes dof, double max_dof, lanes outlier_rate, lanes outlier_width
) noexcept nogil:
    cdef lanes tails = smaller(dof, splat(max_dof))
    cdef lanes square = residual * residual
    cdef lanes inverse = splat(1.0) / (variance * tails)
    cdef lanes per_dof = variance * inverse
    # Γ((ν + 1)/2)²/(π Γ(ν/2)²) by its series in 1/ν, which is within 0.5% from ν = 2.
    cdef lanes ratio = (tails - 0.5 + per_dof * (0.125 + per_dof * 0.0625)) * 0.15915494309189535
    trial.peak = root(ratio * inverse) * (1.0 - outlier_rate)
    trial.base, trial.power = 1.0 + square * inverse, -0.5 * tails - 0.5
    trial.wild = outlier_width * (outlier_rate * 0.3183098861837907) / (outlier_width * outlier_width + square)
    trial.tail_weight = max_dof + square * inverse * tails


cdef inline void close_trials(Trial* trials, int count, double max_dof) noexcept nogil:
    """Reach the verdicts, in stages."""
    cdef lanes share
    cdef int i
    for i in range(count):
        trials[i].power = trials[i].power * lanes_log(trials[i].base)
    for i in range(count):
        trials[i].peak = trials[i].peak * lanes_exp(trials[i].power)
    for i in range(count):
        trials[i].verdict.density = trials[i].peak + trials[i].wild + 1e-300
        share = trials[i].peak / (trials[i].verdict.density * trials[i].tail_weight)
        trials[i].verdict.inlier, trials[i].verdict.trust = share * trials[i].tail_weight, share * (max_dof + 1.0)


cdef inline Verdict judge(
    lanes residual, lanes variance, lanes dof, double max_dof, lanes outlier_rate, lanes outlier_width
) noexcept nogil:
    """The verdict on a single vector."""
    cdef Trial trial
    open_trial(&trial, residual, variance, dof, max_dof, outlier_rate, outlier_width)
    close_trials(&trial, 1, max_dof)
    return trial.verdict
