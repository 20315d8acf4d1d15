# Arithmetic on one vector of hypotheses, a lane each.

cdef extern from "lanes.h" nogil:
    ctypedef double lanes
    enum: LANES, GROUP
    lanes splat(double x)
    double lane(lanes x, int i)
    lanes if_less(lanes a, lanes b, lanes yes, lanes no)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes root(lanes x)
    double largest_lane(lanes x)
    double lane_sum(lanes x)
    lanes split_exponent(lanes x, lanes* exponent)
    lanes power_of_two(lanes x, lanes* whole)


cdef inline lanes* at(double* address) noexcept nogil:
    return <lanes*>address


cdef inline int group_size(int slots) noexcept nogil:
    """How many vectors to take next, with so many slots to go."""
    return min((slots + LANES - 1) // LANES, GROUP)


cdef inline lanes clamp(lanes x, double limit) noexcept nogil:
    return larger(smaller(x, splat(limit)), splat(-limit))


cdef inline int slot_of_largest(lanes scores, lanes slots) noexcept nogil:
    """Ties go to the lowest slot, so that every vector width chooses alike."""
    return <int>-largest_lane(if_less(scores, splat(largest_lane(scores)), splat(-1e300), -slots))


cdef inline lanes lanes_log(lanes x) noexcept nogil:
    """log(x) for positive x, to about 1e-15, from the series of 2 atanh((m - 1)/(m + 1))."""
    cdef lanes exponent
    cdef lanes m = split_exponent(x, &exponent)
    cdef lanes s = (m - 1.0) / (m + 1.0)
    cdef lanes s2 = s * s
    cdef lanes s4 = s2 * s2
    cdef lanes s8 = s4 * s4
    cdef lanes low = (2.0 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7))
    cdef lanes high = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15)) + s8 * (2.0 / 17)
    return exponent * 0.6931471805599453 + s * (low + s8 * high)


cdef inline lanes lanes_exp(lanes x) noexcept nogil:
    """exp(x) for x under 700, to about 1e-14. It never falls below exp(-400), so its products are not denormal."""
    cdef lanes whole
    x = larger(x, splat(-400.0))
    cdef lanes scale = power_of_two(x * 1.4426950408889634, &whole)
    cdef lanes r = x - whole * 0.6931471805599453
    cdef lanes r2 = r * r
    cdef lanes r4 = r2 * r2
    cdef lanes low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6))
    cdef lanes middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040))
    cdef lanes high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800))
    return scale * (low + r4 * (middle + r4 * high))


cdef inline lanes quarter_cosine(lanes u) noexcept nogil:
    """cos(pi u/2) for |u| up to 1, to about 5e-7."""
    cdef lanes a = u * u * 2.4674011002723395
    return 1.0 - a * (1.0 / 2 - a * (1.0 / 24 - a * (1.0 / 720 - a * (1.0 / 40320 - a * (1.0 / 3628800)))))
