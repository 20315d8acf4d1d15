# The exact likelihood of every prefix and suffix of a series, under each of a set of stationary Gaussian processes.
#
# A lattice filter gives, in one pass, the error in predicting a new value from all earlier ones, which extends the
# longest prefix, and the error in predicting each value from all later ones. Those are the whitened series read
# backwards, so their running sums score every suffix. Each process's mean and scale take their most likely values.

cdef enum:
    MAX_PROCESSES = 80

cdef enum:  # a table's rows for one order k: the prediction of a value from k neighbours
    REFLECTION  # the partial autocorrelation at lag k + 1
    CONSTANT    # the error in predicting a series of ones
    GAIN        # of the mean's estimate on the error
    PRECISION   # of the error, allowing for the mean's estimate; 0 at order 0
    VOLUME      # the determinant of the correlations of k + 1 values, to the power 1 / (k + 1), over k + 1
    TERMS


cdef struct Fits:  # of one series, by process
    double[MAX_PROCESSES] mean
    double[MAX_PROCESSES] squares   # the sum of squared whitened errors
    double[MAX_PROCESSES] variance  # the geometric mean variance of one-step errors: the least is the most likely


cdef struct Lattice:
    const double* table   # (orders, TERMS, processes)
    Py_ssize_t processes
    Py_ssize_t size       # values taken
    double* errors        # (capacity, processes) row k: the error in predicting the value k back from those after it
    double* prefixes      # (capacity + 1,) by length: the least of `Fits.variance`
    double* suffixes      # (capacity + 1,) likewise, as of `score_suffixes`
    Fits whole
    Py_ssize_t best       # the most likely process for the whole series


cdef inline const double* term(const Lattice* lattice, Py_ssize_t order, int row) noexcept nogil:
    return lattice.table + (order * TERMS + row) * lattice.processes


cdef inline void absorb(Fits* fits, const double* terms, const double* errors, Py_ssize_t count) noexcept nogil:
    """Extend each fit by a value, given the table's terms for its order and the errors in predicting it."""
    cdef Py_ssize_t p
    cdef double error
    for p in range(count):
        error = errors[p] - terms[CONSTANT * count + p] * fits.mean[p]
        fits.mean[p] += terms[GAIN * count + p] * error
        fits.squares[p] += terms[PRECISION * count + p] * error * error
        fits.variance[p] = terms[VOLUME * count + p] * fits.squares[p]


cdef void push(Lattice* lattice, double value) noexcept nogil:
    """Add a value to the series."""
    cdef double[MAX_PROCESSES] forward, backward
    cdef Py_ssize_t count = lattice.processes, order, p
    cdef const double* reflections
    cdef double* errors
    cdef double earlier
    for p in range(count):
        forward[p] = backward[p] = value
    for order in range(lattice.size):
        reflections, errors = term(lattice, order, REFLECTION), lattice.errors + order * count
        for p in range(count):
            earlier, errors[p] = errors[p], backward[p]
            backward[p], forward[p] = earlier - reflections[p] * forward[p], forward[p] - reflections[p] * earlier
    set_scaled(lattice.errors + lattice.size * count, 1, backward, count)

    if not lattice.size:
        memset(&lattice.whole, 0, sizeof(Fits))
    absorb(&lattice.whole, term(lattice, lattice.size, 0), forward, count)
    lattice.best = 0
    for p in range(count):
        if lattice.whole.variance[p] < lattice.whole.variance[lattice.best]:
            lattice.best = p
    lattice.size += 1
    lattice.prefixes[lattice.size] = lattice.whole.variance[lattice.best]


cdef void score_suffixes(Lattice* lattice) noexcept nogil:
    cdef Fits fits
    cdef Py_ssize_t order, width, half, p
    memset(&fits, 0, sizeof(Fits))
    for order in range(lattice.size):
        absorb(&fits, term(lattice, order, 0), lattice.errors + order * lattice.processes, lattice.processes)
        width = lattice.processes
        while width > 1:  # a minimum by halves, which can be vectorised
            half = width // 2
            width -= half
            for p in range(half):
                fits.variance[p] = min(fits.variance[p], fits.variance[width + p])
        lattice.suffixes[order + 1] = fits.variance[0]


cdef Prediction extrapolate(const Lattice* lattice, double scale) noexcept nogil:
    """The next value of a series that has some, under the best process with this variance."""
    cdef Py_ssize_t best = lattice.best, size = lattice.size, order
    cdef double mean = term(lattice, size, CONSTANT)[best] * lattice.whole.mean[best]
    for order in range(size):
        mean += term(lattice, order, REFLECTION)[best] * lattice.errors[order * lattice.processes + best]
    return Prediction(mean, sqrt(scale / term(lattice, size, PRECISION)[best]))


cdef double whitened_squares(
    const Lattice* lattice, const double* values, Py_ssize_t size, double* errors
) noexcept nogil:
    """(y - mean)ᵀ C⁻¹ (y - mean) of some values, for the best process's correlations C. `errors` is working space."""
    cdef double total = 0, variance = 1, forward, backward, reflection
    cdef Py_ssize_t i, order
    for i in range(size):
        forward = backward = values[i] - lattice.whole.mean[lattice.best]
        for order in range(i):
            reflection = term(lattice, order, REFLECTION)[lattice.best]
            errors[order], backward, forward = (
                backward, errors[order] - reflection * forward, forward - reflection * errors[order]
            )
        errors[i] = backward
        total += forward * forward / variance
        reflection = term(lattice, i, REFLECTION)[lattice.best]
        variance *= 1 - reflection * reflection
    return total
