# ADAGA's Algorithm 1: fit one process to the window and one to its last few samples, and test the second on the first.


cdef struct Scaling:  # from a channel's values and indices to a model's z-scores
    double unit       # of `centre` and `spread`
    double centre
    double spread     # 0 if the channel is constant
    double middle     # the mean index, counted from the window's first
    double span       # the standard deviation of the indices


cdef struct Spectrum:  # of the eigenvalues that weight a sum of χ² variables
    double total
    double squares
    double largest


cdef class Adaga(Window):
    """Tests each channel by itself. The first to fail spoils the window."""

    cdef SparseGP whole, recent
    cdef Scaling scaling            # of the channel that `whole` holds
    cdef Py_ssize_t subwindow, batch
    cdef double tail                # 8 ln(1/δ)
    cdef double* fitted             # (channels, whole.size) each channel's parameters, NaN until it is fitted
    cdef double* recent_parameters  # (recent.size,)
    cdef double* null               # (subwindow, subwindow) the covariance under `whole`
    cdef double* new                # (subwindow, subwindow) the covariance under `recent`

    def __init__(self, Arena arena, SparseGP whole, SparseGP recent, capacity, channels, subwindow, batch, delta):
        super().__init__(arena, capacity, channels, 2 * subwindow, 1)
        self.whole, self.recent = whole, recent
        self.subwindow, self.batch, self.tail = subwindow, batch, -8 * log(delta)
        self.fitted = arena.scratch(channels * whole.size)
        self.recent_parameters = arena.scratch(recent.size)
        self.null = arena.scratch(subwindow * subwindow)
        self.new = arena.scratch(subwindow * subwindow)
        self.replaced()

    def forecast(self, double[:, ::1] mean, double[:, ::1] deviation):
        """Fill two (steps, channels) arrays."""
        cdef Py_ssize_t channel, step
        cdef Prediction expected
        cdef bint fitted
        with nogil:
            for channel in range(self.channels):
                fitted = self.fit(channel)
                for step in range(mean.shape[0]):
                    expected = self.ahead(step) if fitted else self.unmodelled()
                    mean[step, channel], deviation[step, channel] = expected.mean, expected.deviation

    cdef void appended(self) noexcept nogil:
        self.replaced()

    cdef void replaced(self) noexcept nogil:
        cdef Py_ssize_t channel
        for channel in range(self.channels):
            self.fitted[channel * self.whole.size] = NAN

    cdef Py_ssize_t test(self) noexcept nogil:
        cdef Py_ssize_t split = self.counters.rows - self.subwindow, channel, row, points
        if self.counters.present % self.batch:
            return 0
        for channel in range(self.channels):
            points = 0
            for row in range(split, split + self.subwindow):
                points += not isnan(self.values[row, channel])
            if points >= max(LEAST_POINTS, self.subwindow // 2) and self.fit(channel) and self.spoiled(points):
                return split
        return 0

    cdef bint fit(self, Py_ssize_t channel) noexcept nogil:
        """Make `whole` the model of a channel. False if the channel is constant or has too few values."""
        cdef double* parameters = self.fitted + channel * self.whole.size
        cdef double largest = self.largest(channel)
        cdef Py_ssize_t row, points = 0
        self.scaling.unit = unit_for(largest)
        for row in range(self.counters.rows):
            if not isnan(self.values[row, channel]):
                self.whole.inputs[points] = self.indices[row] - self.indices[0]
                self.whole.targets[points] = self.values[row, channel] / self.scaling.unit
                points += 1
        self.whole.points = points
        standardize(self.whole.inputs, points, &self.scaling.middle, &self.scaling.span)
        standardize(self.whole.targets, points, &self.scaling.centre, &self.scaling.spread)
        if points < LEAST_POINTS or not self.scaling.spread > least_spread(largest / self.scaling.unit):
            return False
        if isnan(parameters[0]):
            self.whole.fit(parameters)
        return isfinite(self.whole.condition(parameters))

    cdef bint spoiled(self, Py_ssize_t points) noexcept nogil:
        """The test of section 3.4 on the last points of `whole`, in the form of Lemma 3.5."""
        cdef Spectrum null = Spectrum(0, 0, 0), alternative = Spectrum(0, 0, 0)
        cdef double ratio, statistic, first_kind, second_kind
        cdef Py_ssize_t i
        self.recent.points = points
        set_scaled(self.recent.inputs, 1, self.whole.inputs + self.whole.points - points, points)
        set_scaled(self.recent.targets, 1, self.whole.targets + self.whole.points - points, points)
        self.recent.fit(self.recent_parameters)
        if not isfinite(self.recent.condition(self.recent_parameters)):
            return False
        self.whole.prior_covariance(self.recent.inputs, points, self.null)
        self.recent.prior_covariance(self.recent.inputs, points, self.new)
        if not cholesky(self.new, points):
            return False
        solve_lower(self.new, self.recent.targets, points, 1)
        statistic = -dot(self.recent.targets, self.recent.targets, points)

        solve_lower(self.new, self.null, points, points)  # L⁻¹V₀L⁻ᵀ has the eigenvalues of V₀Vₙ⁻¹
        transpose(self.null, points)
        solve_lower(self.new, self.null, points, points)
        diagonalize(self.null, points)
        for i in range(points):
            ratio = self.null[i * points + i]
            include_eigenvalue(&null, ratio)
            include_eigenvalue(&alternative, ratio / (1 + ratio))
        first_kind = -null.total + self.margin(null)                 # Theorem 3.3
        second_kind = -alternative.total - self.margin(alternative)  # Theorem 3.4
        return second_kind >= first_kind and statistic >= first_kind

    cdef double margin(self, Spectrum spectrum) noexcept nogil:
        return max(sqrt(self.tail * spectrum.squares), self.tail * spectrum.largest)

    cdef Prediction predict(self, Py_ssize_t channel) noexcept nogil:
        return self.ahead(0) if self.fit(channel) else self.unmodelled()

    cdef Prediction ahead(self, Py_ssize_t steps) noexcept nogil:
        """After a fit: the sample that comes so many steps after the next, in the data's units."""
        cdef Scaling scaling = self.scaling
        cdef double index = self.counters.samples - self.indices[0] + steps
        cdef Prediction z = self.whole.predict((index - scaling.middle) / scaling.span)
        return Prediction(
            (scaling.centre + scaling.spread * z.mean) * scaling.unit, scaling.spread * z.deviation * scaling.unit
        )

    cdef Prediction unmodelled(self) noexcept nogil:
        """After a fit was refused: the channel's mean and spread."""
        cdef Scaling scaling = self.scaling
        if not self.whole.points:
            return Prediction(NAN, NAN)
        return Prediction(
            scaling.centre * scaling.unit, max(scaling.spread, least_spread(fabs(scaling.centre))) * scaling.unit
        )


cdef inline void include_eigenvalue(Spectrum* spectrum, double value) noexcept nogil:
    spectrum.total += value
    spectrum.squares += value * value
    spectrum.largest = max(spectrum.largest, value)


cdef void standardize(double* values, Py_ssize_t size, double* mean, double* deviation) noexcept nogil:
    """Turn values into z-scores. Summing from the first value gives equal values a deviation of exactly 0."""
    cdef double first = values[0], offset = 0
    cdef Py_ssize_t i
    for i in range(size):
        offset += (values[i] - first) / size
    for i in range(size):
        values[i] = values[i] - first - offset
    mean[0], deviation[0] = first + offset, sqrt(dot(values, values, size) / size)
    if deviation[0] > 0:
        set_scaled(values, 1 / deviation[0], values, size)
