# The autoregressive Gaussian process: Eq. 7.

cdef double FARTHEST_LAG = 1e9  # standard units: far beyond any sample, and it keeps squared distances finite


cdef class LagBank(ProcessBank):
    """The input is the channel's last `lags` values.

    The most probable hypothesis says what stands among them for a missing value or an outlier. The grid is one point.
    """
    cdef Py_ssize_t lags
    cdef double* recent  # [row][lag]

    def __init__(self, Arena arena, int capacity, int channels, process, robust, int lags):
        ProcessBank.__init__(self, arena, capacity, channels, process, robust, lags)
        self.lags, self.recent = lags, arena.floats("recent", self.rows * lags)

    cdef Bank sandbox(self):
        return LagBank(Arena(), 1, self.channels, self.process, self.likelihood, self.lags)

    cdef void adopt(self, Bank source, int slot) noexcept nogil:
        ProcessBank.adopt(self, source, slot)
        memcpy(self.recent, (<LagBank>source).recent, self.rows * self.lags * sizeof(double))

    cdef void clear(self) noexcept nogil:
        ProcessBank.clear(self)
        memset(self.recent, 0, self.rows * self.lags * sizeof(double))

    cdef const double* locate(self, const Sample* sample, int row) noexcept nogil:
        return self.recent + row * self.lags

    cdef void skip(self, const Sample* sample) noexcept nogil:
        cdef int row
        for row in range(self.rows):
            self.move_on(sample, row)

    cdef void move_on(self, const Sample* sample, int row) noexcept nogil:
        cdef double* recent = self.recent + row * self.lags
        cdef double value = sample.values[self.targets[row]]
        if isnan(value):
            self.windows.condition(row, 0, recent, False)
            value = self.expected(row, self.strongest())
        elif self.robust:
            value = self.cleaned[self.strongest()]
        memmove(recent + 1, recent, (self.lags - 1) * sizeof(double))
        recent[0] = min(max(value, -FARTHEST_LAG), FARTHEST_LAG)
