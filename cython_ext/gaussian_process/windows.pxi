# The latest samples of each channel predicted, which all of a bank's hypotheses share.


cdef struct Point:
    # One setting of the hyperparameters.
    Covariance kernel
    double level
    double noise
    bint same_kernel  # as the point before


cdef class Windows:
    """Each channel predicted is a row, with a window of its samples, and a factor for each point of a grid.

    Args:
        process: As in models.gaussian_process.
        tracks: How many versions of each value to keep.
        dimensions: Of the input.
    """
    cdef Arena arena
    cdef Py_ssize_t rows, points, size, tracks, dimensions
    cdef Point* grid  # [row][point]
    cdef int64_t* rings  # [row]: the place of the newest sample, and the count
    cdef double* inputs  # [row][place][dimension]
    cdef double* columns  # [row][point], as in Factor
    cdef double* innovations
    cdef double* covariances  # [age]: work space
    cdef Factor factor  # the one last conditioned on

    def __init__(self, Arena arena, process, int tracks, int dimensions):
        self.arena, self.tracks, self.dimensions = arena, tracks, dimensions
        self.rows, self.points, self.size = len(process.grids), len(process.grids[0]), process.window
        cdef Py_ssize_t size = self.size, factors = self.rows * self.points, number
        self.grid = <Point*>arena.scratch(factors * sizeof(Point) // 8 + 1)
        for number in range(factors):
            grid, point = process.grids[number // self.points], number % self.points
            variance, lengthscale, shape, level, noise = grid[point]
            self.grid[number] = Point(
                Covariance(RATIONAL_QUADRATIC if process.rational else RBF, variance, lengthscale, shape), level, noise,
                point > 0 and grid[point][:4] == grid[point - 1][:4],
            )
        self.rings = arena.integers("rings", 2 * self.rows)
        self.inputs = arena.floats("inputs", self.rows * size * dimensions)
        self.columns = arena.floats("columns", factors * size * size)
        self.innovations = arena.floats("innovations", factors * size * tracks)
        self.covariances, self.factor.remainder = arena.scratch(size), arena.scratch(size)
        self.factor.variances, self.factor.means = arena.scratch(size + 1), arena.scratch((size + 1) * tracks)
        self.factor.tracks = tracks

    cdef void clear(self) noexcept nogil:
        memset(self.rings, 0, 2 * self.rows * sizeof(int64_t))

    cdef inline Ring ring(self, int row) noexcept nogil:
        return Ring(self.size, bounded(self.rings[2 * row], self.size), bounded(self.rings[2 * row + 1], self.size + 1))

    cdef inline double* input_at(self, int row, Py_ssize_t position) noexcept nogil:
        return self.inputs + (row * self.size + position) * self.dimensions

    cdef void condition(self, int row, int point, const double* query, bint admit) noexcept nogil:
        """Fill `factor` with one point's predictions at the input `query`. Points must be taken in order."""
        cdef Py_ssize_t number = row * self.points + point, i
        cdef Point* setting = self.grid + number
        cdef Factor* factor = &self.factor
        cdef double* other
        cdef double square
        cdef int age
        factor.ring, factor.noise = self.ring(row), setting.noise
        factor.prior = setting.kernel.variance + setting.level + setting.noise
        factor.columns = self.columns + number * self.size * self.size
        factor.innovations = self.innovations + number * self.size * self.tracks
        for age in range(0 if setting.same_kernel else factor.ring.count):
            other, square = self.input_at(row, place(&factor.ring, age)), 0.0
            for i in range(self.dimensions):
                square += (query[i] - other[i]) * (query[i] - other[i])
            self.covariances[age] = covary(&setting.kernel, sqrt(square), 0.0).value + setting.level
        condition(factor, self.covariances, admit)

    cdef inline double mean(self, int64_t run, int track) noexcept nogil:
        """What `factor` predicts after a run of so many samples, of which it uses those that it holds."""
        return self.factor.means[held(&self.factor.ring, run) * self.tracks + track]

    cdef inline double variance(self, int64_t run) noexcept nogil:
        return self.factor.variances[held(&self.factor.ring, run)]

    cdef void advance(self, int row, const double* query) noexcept nogil:
        """Make the sample the newest, once every point has admitted it."""
        cdef Ring ring = self.ring(row)
        self.rings[2 * row], self.rings[2 * row + 1] = place(&ring, ring.size - 1), min(ring.count + 1, ring.size)
        memcpy(self.input_at(row, place(&ring, ring.size - 1)), query, self.dimensions * sizeof(double))

    cdef void move_origin(self, double origin) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows * self.size * self.dimensions):
            self.inputs[i] -= origin

    cdef void copy(self, Windows source, int row, int point, int track, int64_t run) noexcept nogil:
        """Having one point and one track, become those of another's row, cut to the length of a run."""
        cdef Py_ssize_t size = self.size, number = row * source.points + point, i
        cdef Ring ring = source.ring(row)
        self.rings[2 * row], self.rings[2 * row + 1] = ring.newest, held(&ring, run)
        self.grid[row] = source.grid[number]
        self.grid[row].same_kernel = False
        for i in range(size):
            self.innovations[row * size + i] = source.innovations[(number * size + i) * source.tracks + track]
        memcpy(self.columns + row * size * size, source.columns + number * size * size, size * size * sizeof(double))
        memcpy(self.input_at(row, 0), source.input_at(row, 0), size * self.dimensions * sizeof(double))


cdef inline Py_ssize_t held(const Ring* ring, int64_t run) noexcept nogil:
    return <Py_ssize_t>min(<uint64_t>run, <uint64_t>ring.count)
