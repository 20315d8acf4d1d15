# The window of recent samples, and the loop that feeds it. The window is the whole saved state: every model is a
# function of it alone, which is why a restored detector continues bit for bit.

cdef double LEAST_RELATIVE_SPREAD = 1e-15  # of the largest value: below it, differences are rounding
cdef double LEAST_SPREAD = 1e-30           # in a channel's unit; keeps densities finite on a channel of zeros
cdef Py_ssize_t LEAST_POINTS = 3           # of a channel, for a fit to mean anything


cdef struct Counters:
    int64_t samples    # taken, missing ones included
    int64_t present    # taken with a value in some channel
    int64_t rows       # in the window
    int64_t candidate  # GOCPD: the row of the best split at the last test, or 0
    int64_t streak     # GOCPD: how many tests that split has passed


cdef struct Prediction:
    double mean
    double deviation


cdef class Window:
    """The samples since the last change, oldest first, or the latest of them. A subclass tests and predicts."""

    cdef readonly Arena arena
    cdef double[:, ::1] values   # (capacity, channels), NaN where missing; no row is wholly missing
    cdef double[::1] times       # as given, to date a change; the models take the index as time
    cdef int64_t[::1] indices
    cdef Counters* counters
    cdef Py_ssize_t capacity, channels
    cdef Py_ssize_t warm_up      # the rows needed for a test, and at first for a prediction
    cdef Py_ssize_t shed         # how many rows a full window drops

    def __init__(self, Arena arena, Py_ssize_t capacity, Py_ssize_t channels, Py_ssize_t warm_up, Py_ssize_t shed):
        self.capacity, self.channels, self.warm_up, self.shed = capacity, channels, warm_up, shed
        self.arena = arena
        self.counters = <Counters*>arena.structs("counters", sizeof(Counters), Counters(0, 0, 0, 0, 0))
        self.values = arena.keep("values", capacity * channels, "f8").reshape(capacity, channels)
        self.times = arena.keep("times", capacity, "f8")
        self.indices = arena.keep("indices", capacity, "i8")

    @property
    def nbytes(self):
        return self.arena.nbytes

    @property
    def samples(self):
        return self.counters.samples

    @property
    def rows(self):
        return self.counters.rows

    @property
    def ready(self):
        return self.counters.present >= self.warm_up

    def advance(
        self,
        const double[:, ::1] values,
        const double[::1] times,
        double[::1] log_density=None,
        double[:, ::1] mean=None,
        double[:, ::1] variance=None,
    ):
        """Take samples until one reveals a change. Returns how many it took, and the row of the change or 0."""
        cdef bint tracing = log_density is not None
        cdef Py_ssize_t taken = 0, split = 0
        with nogil:
            while taken < values.shape[0] and not split:
                if tracing and self.counters.present >= self.warm_up:
                    log_density[taken] = self.score(&values[taken, 0], &mean[taken, 0], &variance[taken, 0])
                if self.append(&values[taken, 0], times[taken]) and self.counters.rows >= self.warm_up:
                    split = self.test()
                taken += 1
        return taken, split

    def cut(self, Py_ssize_t rows):
        """Forget the oldest rows, and take up the rest afresh. With 0, adopts arrays that were written from outside."""
        with nogil:
            self.drop(rows)

    cdef void drop(self, Py_ssize_t rows) noexcept nogil:
        cdef Py_ssize_t kept = self.counters.rows - rows
        memmove(&self.values[0, 0], &self.values[rows, 0], kept * self.channels * sizeof(double))
        memmove(&self.times[0], &self.times[rows], kept * sizeof(double))
        memmove(&self.indices[0], &self.indices[rows], kept * sizeof(int64_t))
        self.counters.rows = kept
        self.counters.candidate = max(self.counters.candidate - rows, 0)
        self.replaced()

    cdef bint append(self, const double* sample, double time) noexcept nogil:
        """Count a sample, and add it to the window unless it is wholly missing."""
        cdef Py_ssize_t channel, row
        cdef bint present = False
        self.counters.samples += 1
        for channel in range(self.channels):
            present = present or isfinite(sample[channel])
        if not present:
            return False
        if self.counters.rows == self.capacity:
            self.drop(self.shed)
        row = self.counters.rows
        for channel in range(self.channels):
            self.values[row, channel] = sample[channel] if isfinite(sample[channel]) else NAN
        self.times[row] = time
        self.indices[row] = self.counters.samples - 1
        self.counters.rows += 1
        self.counters.present += 1
        self.appended()
        return True

    cdef double score(self, const double* sample, double* mean, double* variance) noexcept nogil:
        """Write the prediction of the next sample, and return its log density there."""
        cdef double total = NAN, error
        cdef Prediction expected
        cdef Py_ssize_t channel
        for channel in range(self.channels):
            expected = self.predict(channel)
            mean[channel], variance[channel] = expected.mean, expected.deviation * expected.deviation
            if isfinite(sample[channel]) and expected.deviation > 0:
                error = (sample[channel] - expected.mean) / expected.deviation
                total = (0 if isnan(total) else total) - 0.5 * (error * error + log(2 * M_PI)) - log(expected.deviation)
        return total

    cdef double largest(self, Py_ssize_t channel) noexcept nogil:
        """The greatest magnitude of a channel's values."""
        cdef double largest = 0
        cdef Py_ssize_t row
        for row in range(self.counters.rows):
            if fabs(self.values[row, channel]) > largest:
                largest = fabs(self.values[row, channel])
        return largest

    cdef void appended(self) noexcept nogil:
        """The window has gained a row."""

    cdef void replaced(self) noexcept nogil:
        """The window has changed in any other way."""

    cdef Py_ssize_t test(self) noexcept nogil:
        """The row that opens a new regime, or 0."""
        return 0

    cdef Prediction predict(self, Py_ssize_t channel) noexcept nogil:
        """Of the next sample. NaN if the window has no value of the channel."""
        return Prediction(NAN, NAN)


cdef inline double unit_for(double largest) noexcept nogil:
    """A power of two, so exact to divide by, that keeps the squares of such values in range. It seldom changes."""
    cdef int exponent
    frexp(largest, &exponent)
    return ldexp(1, min(exponent, 1023) // 64 * 64)


cdef inline double least_spread(double largest) noexcept nogil:
    """The standard deviation that stands in for none, given the largest value in the channel's unit."""
    return max(LEAST_RELATIVE_SPREAD * largest, LEAST_SPREAD)
