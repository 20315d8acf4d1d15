cdef enum Kind:
    LEVEL, TREND, NOISE, DYNAMICS, STUCK, KINDS

cdef enum:
    LONGEST_SIDE = 128  # the most samples that are measured on each side of a change


cdef struct Effect:
    Kind kind  # the best account of the difference
    double strength  # in nats: how much better it explains the later samples than no change does
    double[<int>KINDS] before  # what each kind measures, in the sensor's units
    double[<int>KINDS] after
    double shift  # the largest departure from the old behaviour that this account implies, in those units


cdef Effect measure(double* values, int before, int after, double floor) noexcept nogil
cdef Kind combine(const Effect* effects, int channels, bint* moved) noexcept nogil
cdef tuple describe(Kind kind, const Effect* effects, int channels, const bint* moved)


cdef inline bint worth_raising(const Effect* effect, double min_change) noexcept nogil:
    """A sensor that is stuck is at fault however close to the truth it stopped."""
    return effect.shift >= min_change or effect.kind == STUCK
