"""Covariance functions of Gaussian processes over one input, with their derivatives."""

from libc.math cimport M_PI, cos, exp, fabs, log, sin, sqrt


cdef enum Family:
    RBF
    MATERN52
    RATIONAL_QUADRATIC
    PERIODIC
    LINEAR


cdef struct Covariance:
    Family family
    double variance     # of the signal; for LINEAR, of the slope
    double lengthscale  # unused by LINEAR
    double shape        # the exponent of RATIONAL_QUADRATIC, or the period of PERIODIC


cdef struct Covaried:
    double value
    double by_lengthscale  # the derivative by the log of the lengthscale
    double by_shape        # the derivative by the log of the shape
    double by_input        # the derivative by the first input


cdef inline Covaried covary(const Covariance* kernel, double first, double second) noexcept nogil:
    """The covariance of the process at two inputs."""
    cdef Covaried out
    cdef double rate = 1 / kernel.lengthscale, distance = (first - second) * rate
    cdef double falloff  # for the radial families, -(d value / d distance) / distance
    cdef double reach, base, log_base, angle, sine
    out.by_shape = 0
    if kernel.family == LINEAR:
        out.value = kernel.variance * first * second
        out.by_lengthscale = 0
        out.by_input = kernel.variance * second
        return out
    if kernel.family == PERIODIC:
        angle = M_PI * (first - second) / kernel.shape
        sine = sin(angle) * rate
        out.value = kernel.variance * exp(-0.5 * sine * sine)
        out.by_lengthscale = out.value * sine * sine
        falloff = out.value * sine * cos(angle) * rate
        out.by_shape = falloff * angle
        out.by_input = -falloff * M_PI / kernel.shape
        return out
    if kernel.family == RBF:
        out.value = falloff = kernel.variance * exp(-0.5 * distance * distance)
    elif kernel.family == MATERN52:
        reach = sqrt(5.0) * fabs(distance)
        base = kernel.variance * exp(-reach)
        out.value = base * (1 + reach + reach * reach / 3)
        falloff = base * (1 + reach) * (5.0 / 3)
    else:
        base = 1 + 0.5 * distance * distance / kernel.shape
        log_base = log(base)
        out.value = kernel.variance * exp(-kernel.shape * log_base)
        falloff = out.value / base
        out.by_shape = 0.5 * falloff * distance * distance - kernel.shape * log_base * out.value
    out.by_lengthscale = falloff * distance * distance
    out.by_input = -falloff * distance * rate
    return out
