# The factored covariance of a window of samples, which gives the prediction for every run length at once.
#
# Samples are ordered newest first, so a run of r samples is the leading r × r block. Each sample has a column: its
# variance, and then its covariance with each older sample, all given the newer ones. Its innovation is its value less
# what the newer ones predict. A new sample changes both by one hyperbolic rotation each, in the mixed form that
# Bojanczyk, Brent, Van Dooren and de Hoog (1987) show to be stable. A column never depends on an older one, so
# rounding errors leave the window with their samples, however long the stream.


cdef struct Ring:
    int size
    int newest  # its place
    int count


cdef inline Py_ssize_t place(const Ring* ring, int age) noexcept nogil:
    return ring.newest + age - (ring.size if ring.newest + age >= ring.size else 0)


cdef struct Factor:
    Ring ring
    int tracks  # how many versions of the values there are
    double prior  # the variance of a sample,
    double noise  # and the part of it that no other sample explains
    double* columns  # [place][age difference]
    double* innovations  # [place][track]
    # What `condition` finds of the next sample, for each run length from 0:
    double* variances
    double* means  # [run length][track]
    double* remainder  # its covariance with the sample of that age, given the newer ones


cdef void condition(Factor* factor, const double* covariances, bint admit) noexcept nogil:
    """Predict a sample from its covariances with the window, by age: Eq. 4 and 5, for every run length.

    With `admit`, also give it a column in place of the oldest. `admit_values` must follow.
    """
    cdef Ring* ring = &factor.ring
    cdef Py_ssize_t size = ring.size, tracks = factor.tracks, i, older
    cdef double* fresh = factor.columns + place(ring, size - 1) * size
    cdef double* column
    cdef double* remainder
    cdef double weight, shrink, pull
    cdef int age
    memcpy(factor.remainder, covariances, ring.count * sizeof(double))
    memset(factor.means, 0, tracks * sizeof(double))
    factor.variances[0] = factor.prior
    for age in range(ring.count):
        column, remainder = factor.columns + place(ring, age) * size, factor.remainder + age
        weight, older = remainder[0] / column[0], ring.count - 1 - age
        factor.variances[age + 1] = max(factor.variances[age] - weight * remainder[0], factor.noise)
        add_scaled(remainder + 1, -weight, column + 1, older)
        for i in range(tracks):
            factor.means[(age + 1) * tracks + i] = (
                factor.means[age * tracks + i] + weight * factor.innovations[place(ring, age) * tracks + i]
            )
        if admit:
            shrink, pull = factor.variances[age + 1] / factor.variances[age], remainder[0] / factor.variances[age]
            column[0] = max(shrink * column[0], factor.noise)
            for i in range(1, older + 1):
                column[i] = shrink * column[i] - pull * remainder[i]
    if admit:
        fresh[0] = factor.prior
        memcpy(fresh + 1, covariances, min(ring.count, size - 1) * sizeof(double))


cdef void admit_values(Factor* factor, const double* values) noexcept nogil:
    """Condition the innovations on the new sample, which has a value for each track."""
    cdef Ring* ring = &factor.ring
    cdef Py_ssize_t tracks = factor.tracks, i
    cdef double* innovations
    cdef double shrink, pull
    cdef int age
    for age in range(ring.count):
        innovations = factor.innovations + place(ring, age) * tracks
        shrink, pull = factor.variances[age + 1] / factor.variances[age], factor.remainder[age] / factor.variances[age]
        for i in range(tracks):
            innovations[i] = shrink * innovations[i] - pull * (values[i] - factor.means[(age + 1) * tracks + i])
    memcpy(factor.innovations + place(ring, ring.size - 1) * tracks, values, tracks * sizeof(double))
