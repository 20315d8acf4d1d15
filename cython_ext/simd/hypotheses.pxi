# The hypotheses of `auto`. Each measures from its own first value, in the noise units of its birth, and keeps its own
# lags, cleaned of what it took for outliers. So no prior has units, and no lag reaches across a change.

from lanes cimport clamp, if_less, lanes, larger, quarter_cosine, smaller, splat
from libc.math cimport M_PI, fabs
from regression cimport diagonal_field, field, regression_fields, slot_state

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, Bank, Sample, padded

cdef enum:  # the fields of a hypothesis, which its lags, averages, inputs and regression follow
    ANCHOR  # its first value
    PER_UNIT  # the reciprocal of its noise unit
    MIDDLE  # of the sine basis's domain
    VARIANCE  # of the noise
    COUNT  # how many samples that estimate is worth
    DOUBT  # the variance that made-up lags add to the next prediction, as a multiple of the noise's
    OUTLYING  # the probability that the last sample was an outlier
    OUTLIERS  # the share of its samples that have been lone outliers
    JOLT  # that sample's residual, if it was the first in a while to be a surprise, else 0
    OWN_FIELDS

cdef enum:
    MAX_FEATURES = 24

cdef double FAR = 1e30  # in noise units: farther values are taken at this distance, so that squares stay finite


cdef struct Shape:
    # How many features of each sort follow the intercept, in this order.
    int trend  # 1 if a slope carries the intercept forward
    int lags  # the last value, then the steps before it
    int averages  # the last value's distance from each exponential average
    int sines  # Laplace eigenfunctions of the last value
    int inputs  # other channels, two features each: the current value and its last step


cdef inline int size_of(Shape shape) noexcept nogil:
    return 1 + shape.trend + shape.lags + shape.averages + shape.sines + 2 * shape.inputs


cdef inline int memory_of(Shape shape) noexcept nogil:
    return shape.lags + shape.averages + 2 * shape.inputs


cdef class AnchoredHypotheses(VectorBank):
    """How they are stored, born and aged, and their features. `model` is an Anchored."""
    cdef object model
    cdef Shape shape
    cdef int fields
    cdef int newborn  # the slot that the next sample anchors, or -1
    cdef double max_dof, outlier_rate, outlier_width, half_width, forgetting, noise_memory, upkeep, trial
    cdef bint inherits
    cdef bint jolted  # whether the last sample left any hypothesis a JOLT
    cdef double* state
    cdef double* prior
    cdef double* rates  # of the averages

    def __init__(self, Arena arena, int capacity, model):
        VectorBank.__init__(self, arena, capacity, 1)
        self.model, self.newborn = model, -1
        self.shape = Shape(model.trend, model.lags, len(model.averages), model.sines, model.inputs)
        cdef int j, size = size_of(self.shape), first = OWN_FIELDS + memory_of(self.shape)
        if size > MAX_FEATURES or size != len(model.prior) or (model.sines or model.averages) and not model.lags:
            raise ValueError(f"the features of {model} do not fit together")
        self.max_dof, self.outlier_rate, self.outlier_width = model.robust
        self.half_width, self.noise_memory = model.half_width, model.noise_memory
        self.forgetting = 1 + 1 / model.memory
        self.inherits, self.upkeep, self.trial = model.inherits, model.upkeep, model.trial
        self.fields = first + regression_fields(size)
        self.state = arena.floats("state", self.fields * padded(capacity))
        self.rates, self.prior = arena.constants([1 / span for span in model.averages]), arena.scratch(self.fields)
        self.prior[PER_UNIT], self.prior[VARIANCE], self.prior[COUNT] = 1.0, model.noise, model.noise_dof
        for j in range(size):
            self.prior[first + j], self.prior[first + diagonal_field(size, j)] = model.prior[j]
        for j in range(padded(capacity)):
            self.reset(j)

    cdef void adopt(self, Bank source, int slot) noexcept nogil:
        cdef double* state = slot_state((<AnchoredBank>source).state, self.fields, slot)
        cdef int i
        for i in range(self.fields):
            self.state[i * BLOCK] = state[i * BLOCK]

    cdef void open(self, int slot) noexcept nogil:
        self.newborn = slot

    cdef inline double* reset(self, int slot) noexcept nogil:
        cdef double* state = slot_state(self.state, self.fields, slot)
        cdef int i
        for i in range(self.fields):
            state[i * BLOCK] = self.prior[i]
        return state

    cdef void anchor(self, int slot, const Sample* sample) noexcept nogil:
        """Begin a regime at the sample."""
        cdef double* state
        cdef bint heir = self.inherits and self.jolted
        cdef double* parent = slot_state(self.state, self.fields, self.strongest() if heir else 0)
        cdef double middle = (sample.centre - sample.values[0]) / sample.unit
        cdef int i
        if heir and parent[JOLT * BLOCK] and parent[COUNT * BLOCK] > self.max_dof:
            self.inherit(slot_state(self.state, self.fields, slot), parent)
        else:
            state = self.reset(slot)
            state[ANCHOR * BLOCK], state[PER_UNIT * BLOCK] = sample.values[0], 1.0 / sample.unit
            state[VARIANCE * BLOCK] *= sample.calm * sample.calm
            state[MIDDLE * BLOCK] = middle if fabs(middle) < self.half_width else 0.0
            for i in range(self.shape.inputs):
                state[(OWN_FIELDS + self.shape.lags + self.shape.averages + 2 * i) * BLOCK] = sample.values[1 + i]
        self.support[slot] = 1.0

    cdef void inherit(self, double* state, const double* parent) noexcept nogil:
        """Begin a regime that behaves as its parent did, at the level to which the parent's last sample jumped."""
        cdef int i, first = OWN_FIELDS + memory_of(self.shape)
        cdef double jolt = parent[JOLT * BLOCK], taken = jolt * (1 - parent[OUTLYING * BLOCK])
        for i in range(self.fields):
            state[i * BLOCK] = parent[i * BLOCK]
        state[ANCHOR * BLOCK] += jolt / state[PER_UNIT * BLOCK]
        if self.shape.lags:
            state[OWN_FIELDS * BLOCK] -= taken
        for i in range(self.shape.averages):
            state[(OWN_FIELDS + self.shape.lags + i) * BLOCK] -= taken * self.rates[i]
        state[COUNT * BLOCK], state[OUTLYING * BLOCK], state[JOLT * BLOCK] = self.max_dof, 0.0, 0.0
        state[DOUBT * BLOCK] = 1.0 if self.shape.averages else 0.0
        state[(first + diagonal_field(size_of(self.shape), 0)) * BLOCK] += 1.0  # the jump was measured once

    cdef inline void describe(self, Shape shape, double* state, const Sample* sample, lanes* features) noexcept nogil:
        cdef double* past = state + OWN_FIELDS * BLOCK
        cdef lanes position, twice_cosine, below, sine, value
        cdef int i, j = 1 + shape.trend
        features[0] = splat(1.0)
        if shape.trend:
            features[1] = splat(0.0)
        if shape.lags:
            features[j] = field(past, 0)[0]
        for i in range(1, shape.lags):
            features[j + i] = field(past, i - 1)[0] - field(past, i)[0]
        for i in range(shape.lags, shape.lags + shape.averages):
            features[j + i] = field(past, 0)[0] - field(past, i)[0]
        j += shape.lags + shape.averages
        if shape.sines:
            position = clamp((field(past, 0)[0] - field(state, MIDDLE)[0]) * (1.0 / self.half_width), 1.0)
            below, sine = splat(0.0), quarter_cosine(position)
            twice_cosine = quarter_cosine(1.0 - larger(position, -position))
            twice_cosine = twice_cosine * if_less(position, splat(0.0), splat(2.0), splat(-2.0))
            for i in range(shape.sines):
                features[j + i] = sine
                below, sine = sine, twice_cosine * sine - below
        past += (shape.lags + shape.averages) * BLOCK
        j += shape.sines
        for i in range(shape.inputs):
            value = clamp(sample.values[1 + i] - field(past, 2 * i)[0], 1e9)
            features[j + 2 * i], features[j + 2 * i + 1] = value, value - field(past, 2 * i + 1)[0]

    cdef inline lanes noise(self, double* state, const Sample* sample) noexcept nogil:
        cdef lanes floor = smaller(sample.floor * field(state, PER_UNIT)[0], splat(FAR))
        return larger(field(state, VARIANCE)[0], floor * floor + 1e-20)

    cdef inline lanes echo(self, Shape shape, double* state) noexcept nogil:
        """The variance that an error of one noise unit in the last lag adds to the next prediction."""
        cdef double* weights = state + (OWN_FIELDS + memory_of(shape) + 1 + shape.trend) * BLOCK
        cdef lanes direct = splat(0.0), curved = splat(0.0), slope
        cdef int i
        for i in range(min(shape.lags, 2)):
            direct = direct + field(weights, i)[0]
        for i in range(shape.averages):
            direct = direct + field(weights, shape.lags + i)[0] * (1.0 - self.rates[i])
        for i in range(shape.sines):
            slope = field(weights, shape.lags + shape.averages + i)[0] * ((i + 1) * M_PI / 2 / self.half_width)
            curved = curved + slope * slope
        return smaller(direct * direct + curved, splat(1e6))

    cdef inline void advance(self, Shape shape, double* state, lanes value, lanes correction) noexcept nogil:
        """Make `value` the last lag, move the older ones by `correction`, and let the regression age by a sample."""
        cdef double* past = state + OWN_FIELDS * BLOCK
        cdef double* regression = past + memory_of(shape) * BLOCK
        cdef int i, size = size_of(shape), first = OWN_FIELDS + memory_of(shape)
        cdef lanes average
        for i in range(shape.lags - 1, 0, -1):
            field(past, i)[0] = field(past, i - 1)[0] + correction
        if shape.lags:
            field(past, 0)[0] = value
        for i in range(shape.averages):
            average = field(past, shape.lags + i)[0] + correction
            field(past, shape.lags + i)[0] = average + self.rates[i] * (value - average)
        if shape.trend:  # the intercept gains the slope, and so does its row of U
            field(regression, 0)[0] = field(regression, 0)[0] + field(regression, 1)[0]
            field(regression, size + 1)[0] = field(regression, size + 1)[0] + 1.0
        for i in range(size):
            field(regression, diagonal_field(size, i))[0] = smaller(
                field(regression, diagonal_field(size, i))[0] * self.forgetting,
                splat(self.prior[first + diagonal_field(size, i)]),
            )
