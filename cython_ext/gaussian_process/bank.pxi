# What the Gaussian process banks share. They differ only in the input of the process.

cdef enum:
    # The robust likelihood takes a regime's first samples as they are. Otherwise a step that is far outside the prior
    # would count as an outlier for ever.
    FOUNDERS = 3

cdef double GAUSSIAN_DOF = 1e15  # how a Prediction says that it is Gaussian
cdef double GOLDEN_RATIO = 1.618033988749895  # the fractional parts of its multiples cover 0 to 1 evenly


cdef struct Belief:
    # What one hypothesis makes of one point of the grid.
    double log_weight
    double residual_sum  # over the degrees of freedom, the factor on every variance


cdef class ProcessBank(VectorBank):
    """Hypotheses that each read the newest part of the windows, and weigh the points of their grid.

    Without the robust likelihood, all read one track of values. With it, each has its own, in which what it takes for
    an outlier is replaced by what it expected.

    Args:
        process, dimensions: As for Windows.
        robust: None, or (max_dof, outlier_rate, outlier_width).
    """
    cdef object process, likelihood
    cdef bint robust
    cdef double max_dof, outlier_rate, outlier_width
    cdef Py_ssize_t rows, points
    cdef int64_t* targets  # [row]: its channel
    cdef double* prior_dofs  # [row]; infinite where the scale is known
    cdef Windows windows
    cdef int64_t* runs  # [row][slot]: how many of the row's samples the hypothesis has seen,
    cdef double* inliers  # and how many of them it believed
    cdef Belief* beliefs  # [row][point][slot]
    cdef double* latest  # [channel]: the last value seen
    # Work space:
    cdef int64_t adoptions
    cdef double* cleaned  # [slot]: what stands for the value in hand
    cdef double* believed  # [point][slot]: the probability that it is no outlier
    cdef double* least_believed  # [slot]: the least such probability over the rows
    cdef double* log_peaks  # [slot]: the part of the log density that all points share

    def __init__(self, Arena arena, int capacity, int channels, process, robust, int dimensions):
        VectorBank.__init__(self, arena, capacity, channels)
        self.process, self.likelihood, self.robust = process, robust, robust is not None
        self.max_dof, self.outlier_rate, self.outlier_width = robust or (GAUSSIAN_DOF, 0.0, 0.0)
        self.windows = Windows(arena, process, capacity if self.robust else 1, dimensions)
        self.rows, self.points = self.windows.rows, self.windows.points
        self.targets, self.prior_dofs = arena.indices(process.targets), arena.constants(process.dofs)
        self.runs = arena.integers("runs", self.rows * capacity)
        self.inliers, self.latest = arena.floats("inliers", self.rows * capacity), arena.floats("latest", channels)
        self.beliefs = <Belief*>arena.floats("beliefs", self.rows * self.points * capacity * (sizeof(Belief) // 8))
        self.cleaned, self.believed = arena.scratch(capacity), arena.scratch(self.points * capacity)
        self.least_believed, self.log_peaks = arena.scratch(capacity), arena.scratch(capacity)
        for slot in range(capacity):
            self.open(slot)

    cdef const double* locate(self, const Sample* sample, int row) noexcept nogil:
        """The input at which a row is about to be predicted. Subclasses supply it."""
        return NULL

    cdef void move_on(self, const Sample* sample, int row) noexcept nogil:
        """A row has taken the sample, or found its value missing."""

    cdef void clear(self) noexcept nogil:
        Bank.clear(self)
        self.windows.clear()

    cdef void open(self, int slot) noexcept nogil:
        cdef int row, point
        for row in range(self.rows):
            self.runs[row * self.capacity + slot], self.inliers[row * self.capacity + slot] = 0, 0.0
            for point in range(self.points):
                self.belief(row, point, slot)[0] = Belief(-log(self.points), self.dof(row, slot))

    cdef object single_point(self):
        """The process of a sandbox, whose one point `adopt` replaces."""
        return self.process._replace(grids=[grid[:1] for grid in self.process.grids])

    cdef void adopt(self, Bank source, int slot) noexcept nogil:
        """Each pair of paths follows one point of the grid, drawn in proportion to the hypothesis's beliefs."""
        (<ProcessBank>source).copy_to(self, slot, (0.5 + self.adoptions // 2 * GOLDEN_RATIO) % 1)
        self.adoptions += 1

    cdef void copy_to(self, ProcessBank sandbox, int slot, double quantile) noexcept nogil:
        cdef int row, point
        cdef double mass
        for row in range(self.rows):
            mass = 0.0
            for point in range(self.points):
                mass += exp(self.belief(row, point, slot).log_weight)
                if mass > quantile:
                    break
            sandbox.runs[row], sandbox.inliers[row] = self.run(row, slot), self.inliers[row * self.capacity + slot]
            sandbox.beliefs[row] = Belief(0.0, self.belief(row, point, slot).residual_sum)
            sandbox.windows.copy(self.windows, row, point, slot * self.robust, self.run(row, slot))
        memcpy(sandbox.latest, self.latest, self.channels * sizeof(double))

    cdef inline int64_t run(self, int row, int slot) noexcept nogil:
        return self.runs[row * self.capacity + slot]

    cdef inline Belief* belief(self, int row, int point, int slot) noexcept nogil:
        return self.beliefs + (row * self.points + point) * self.capacity + slot

    cdef inline double dof(self, int row, int slot) noexcept nogil:
        return min(self.prior_dofs[row] + self.inliers[row * self.capacity + slot], GAUSSIAN_DOF)

    cdef inline double expected(self, int row, int slot) noexcept nogil:
        """A hypothesis's mean, under the point last conditioned on."""
        return self.windows.mean(self.run(row, slot), slot * self.robust)

    cdef void predict(self, const Sample* sample, Prediction* out) noexcept nogil:
        """A mixture over the grid is given as the one t distribution that has its mean and variance."""
        cdef int channel, row, point, slot
        cdef double value, square, dof
        cdef Prediction* prediction
        cdef Belief* belief
        cdef const double* query
        for channel in range(self.channels):  # an exogenous input is expected to stay as it is
            value = self.latest[channel] if isnan(sample.values[channel]) else sample.values[channel]
            for slot in range(self.capacity):
                out[slot * self.channels + channel] = Prediction(value, 0.0, GAUSSIAN_DOF)
        for row in range(self.rows):
            query = self.locate(sample, row)
            for point in range(self.points):
                self.windows.condition(row, point, query, False)
                for slot in range(self.capacity):
                    prediction, dof = out + slot * self.channels + self.targets[row], self.dof(row, slot)
                    if point == 0:  # until the end, `scale` sums squares, and `dof` sums weights
                        prediction[0] = Prediction(0.0, 0.0, 1e-300)
                    belief = self.belief(row, point, slot)
                    square = self.windows.variance(self.run(row, slot)) * belief.residual_sum / dof
                    mix(prediction, exp(belief.log_weight), self.expected(row, slot), square, min(dof, self.max_dof))
            for slot in range(self.capacity):
                prediction = out + slot * self.channels + self.targets[row]
                prediction.scale, prediction.dof = sqrt(prediction.scale), min(self.dof(row, slot), self.max_dof)

    cdef double observe(self, const Sample* sample, double shift) noexcept nogil:
        cdef int row, slot, channel
        cdef double peak = IMPOSSIBLE
        for slot in range(self.capacity):
            self.least_believed[slot] = 1.0
        for row in range(self.rows):
            if not isnan(sample.values[self.targets[row]]):
                self.learn(row, self.locate(sample, row), sample.values[self.targets[row]])
            self.move_on(sample, row)
        for channel in range(self.channels):
            if not isnan(sample.values[channel]):
                self.latest[channel] = sample.values[channel]
        for slot in range(self.capacity):
            self.log_weight[slot] += shift
            self.support[slot] += self.least_believed[slot]
            peak = max(peak, self.log_weight[slot])
        return peak

    cdef void learn(self, int row, const double* query, double value) noexcept nogil:
        cdef int point, slot
        for slot in range(0 if self.robust else self.capacity):
            self.log_peaks[slot] = log_peak(self.dof(row, slot))
        for point in range(self.points):
            self.windows.condition(row, point, query, True)
            for slot in range(self.capacity):
                self.weigh(row, point, slot, value)
            admit_values(&self.windows.factor, self.cleaned)
        for slot in range(self.capacity):
            self.settle(row, slot)
        self.windows.advance(row, query)

    cdef inline void weigh(self, int row, int point, int slot, double value) noexcept nogil:
        """Weigh one hypothesis's belief in one point by the density of the value."""
        cdef Belief* belief = self.belief(row, point, slot)
        cdef double residual = value - self.expected(row, slot), variance = self.windows.variance(self.run(row, slot))
        cdef double square = residual * residual / variance, dof = self.dof(row, slot), inlier = 1.0, trust = 1.0
        cdef RobustWeights weights
        if self.robust:
            weights = robust_weights(
                residual, variance * belief.residual_sum / dof, dof, self.max_dof, self.outlier_rate, self.outlier_width
            )
            belief.log_weight += lanes_log(weights.density)
            if self.inliers[row * self.capacity + slot] >= FOUNDERS:
                inlier, trust = weights.inlier, weights.trust
        elif dof < GAUSSIAN_DOF:
            belief.log_weight += self.log_peaks[slot] - 0.5 * (
                lanes_log(variance * belief.residual_sum) + (dof + 1) * lanes_log(1 + square / belief.residual_sum)
            )
        else:
            belief.log_weight -= 0.5 * (lanes_log(2 * M_PI * variance) + square)
        if dof < GAUSSIAN_DOF:
            belief.residual_sum += trust * square
        self.cleaned[slot], self.believed[point * self.capacity + slot] = value - (1 - inlier) * residual, inlier

    cdef inline void settle(self, int row, int slot) noexcept nogil:
        """Sum a hypothesis's beliefs over the grid (Eq. 6). That is its density for the value; normalise by it."""
        cdef double total = 0.0, inlier = 0.0, weight, log_density = -INFINITY
        cdef int point
        for point in range(self.points):
            log_density = max(log_density, self.belief(row, point, slot).log_weight)
        for point in range(self.points):
            weight = exp(self.belief(row, point, slot).log_weight - log_density)
            total += weight
            inlier += weight * self.believed[point * self.capacity + slot]
        log_density += log(total)
        for point in range(self.points):
            self.belief(row, point, slot).log_weight -= log_density
        self.log_weight[slot] += log_density
        self.runs[row * self.capacity + slot] += 1
        self.inliers[row * self.capacity + slot] += inlier / total
        self.least_believed[slot] = min(self.least_believed[slot], inlier / total)


cdef inline double log_peak(double dof) noexcept nogil:
    """The terms of Student's log density that depend on its degrees of freedom alone."""
    return lgamma((dof + 1) / 2) - lgamma(dof / 2) - 0.5 * log(M_PI) if dof < GAUSSIAN_DOF else 0.0


cdef inline void mix(Prediction* sums, double weight, double mean, double square, double dof) noexcept nogil:
    """Add a t distribution, whose scale is the root of `square`, to the running moments of a mixture."""
    cdef double offset = mean - sums.mean, share = weight / (sums.dof + weight)
    sums.dof += weight
    sums.mean += share * offset
    sums.scale += weight * (square + offset * offset * (1 - share) * (1 - 2 / max(dof, 3.0)))
