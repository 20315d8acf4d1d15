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


cdef inline void add_level(Effect* effect, double level) noexcept nogil:
    """Move both sides of an effect by `level`."""
    effect.before[<int>LEVEL] += level
    effect.after[<int>LEVEL] += level
    effect.before[<int>STUCK] += level
    effect.after[<int>STUCK] += level


cdef inline void set_level(Effect* effect, double before, double after) noexcept nogil:
    """Replace the levels that an effect quotes."""
    effect.before[<int>LEVEL], effect.before[<int>STUCK], effect.after[<int>LEVEL] = before, before, after
    if effect.kind == LEVEL:
        effect.shift = abs(after - before)


cdef inline Effect still_effect(double level) noexcept nogil:
    """The effect on a signal that stayed at one level."""
    cdef Effect effect
    cdef int kind
    effect.kind, effect.strength, effect.shift = LEVEL, 0.0, 0.0
    for kind in range(<int>KINDS):
        effect.before[kind], effect.after[kind] = 0.0, 0.0
    add_level(&effect, level)
    return effect
