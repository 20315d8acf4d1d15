# The bank of `auto`. Each hypothesis measures from its own first value, in the noise units of its birth, and keeps its
# own lags, cleaned of what it took for outliers. So no prior has units, and no lag reaches across a change.

from lanes cimport (
    LANES, at, clamp, if_less, lane, lanes, lanes_log, larger, largest_lane, quarter_cosine, root, smaller, splat,
)
from libc.math cimport M_PI, fabs
from libc.string cimport memcmp
from regression cimport Verdict, absorb, diagonal_field, field, judge, project, regression_fields, slot_state

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, IMPOSSIBLE, Bank, Prediction, Sample, padded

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

cdef double SURPRISE = 3.0  # standard deviations
cdef double OUTLIER_MEMORY = 200.0  # samples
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


cdef inline bint is_shape(Shape shape, Shape other) noexcept nogil:
    return memcmp(&shape, &other, sizeof(Shape)) == 0


cdef class AnchoredBank(VectorBank):
    """Robust regression of a sample's first value on its past and on its other values. `model` is an Anchored."""
    cdef object model
    cdef Shape shape
    cdef int fields
    cdef int newborn  # the slot that the next sample anchors, or -1
    cdef double max_dof, outlier_rate, outlier_width, half_width, forgetting, noise_memory, upkeep, trial
    cdef bint inherits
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

    cdef Bank sandbox(self):
        return AnchoredBank(Arena(), 1, self.model)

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
        cdef double* parent = slot_state(self.state, self.fields, self.strongest() if self.inherits else 0)
        cdef double middle = (sample.centre - sample.values[0]) / sample.unit
        cdef int i
        if self.inherits and parent[JOLT * BLOCK] and parent[COUNT * BLOCK] > self.max_dof:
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

    cdef void predict(self, const Sample* sample, Prediction* out) noexcept nogil:
        cdef lanes[MAX_FEATURES] features, projected
        cdef lanes mean, spread, scale, dof
        cdef double* state
        cdef int i, slot = 0
        while slot < self.capacity:
            state = slot_state(self.state, self.fields, slot)
            self.describe(self.shape, state, sample, features)
            mean = project(
                state + (OWN_FIELDS + memory_of(self.shape)) * BLOCK, size_of(self.shape), features, projected, &spread
            )
            mean = field(state, ANCHOR)[0] + mean / field(state, PER_UNIT)[0]
            scale = root(self.noise(state, sample) * (1.0 + spread + field(state, DOUBT)[0]))
            scale, dof = scale / field(state, PER_UNIT)[0], smaller(field(state, COUNT)[0], splat(self.max_dof))
            for i in range(min(LANES, self.capacity - slot)):
                out[slot + i] = Prediction(lane(mean, i), lane(scale, i), lane(dof, i))
            slot += LANES

    cdef double density(self, int slot, const Prediction* prediction, const Sample* sample) noexcept nogil:
        cdef double rate = max(slot_state(self.state, self.fields, slot)[OUTLIERS * BLOCK], self.outlier_rate)
        cdef Verdict verdict = judge(
            clamp(splat((sample.values[0] - prediction.mean) / prediction.scale), FAR), splat(1.0),
            splat(prediction.dof), self.max_dof, splat(rate),
            splat(self.outlier_width * sample.unit / prediction.scale),
        )
        return lane(verdict.density, 0) / prediction.scale

    cdef void skip(self, const Sample* sample) noexcept nogil:
        cdef lanes[MAX_FEATURES] features, projected
        cdef lanes mean, spread, doubt, echo, persistence
        cdef double* state
        cdef double* regression
        cdef int slot = 0
        while slot < self.capacity:
            state = slot_state(self.state, self.fields, slot)
            regression = state + (OWN_FIELDS + memory_of(self.shape)) * BLOCK
            self.describe(self.shape, state, sample, features)
            mean = project(regression, size_of(self.shape), features, projected, &spread)
            if self.shape.lags:  # a signal that wanders can be anywhere after a long gap; one that does not, cannot
                doubt, echo = field(state, DOUBT)[0], self.echo(self.shape, state)
                persistence = field(regression, 1 + self.shape.trend)[0]
                persistence = larger(persistence * persistence, splat(0.0) if self.shape.sines else echo)
                persistence = smaller(persistence, splat(1.0))
                doubt = doubt + root(doubt * larger(echo * 4.0, splat(1.0)))
                field(state, DOUBT)[0] = persistence * doubt + echo
            self.advance(self.shape, state, clamp(mean, 1e15), splat(0.0))
            slot += LANES

    cdef double observe(self, const Sample* sample, double shift) noexcept nogil:
        cdef int slot = self.newborn
        cdef double birth = 0.0
        cdef lanes peak = splat(IMPOSSIBLE)
        if slot >= 0:
            birth, self.log_weight[slot] = self.log_weight[slot], IMPOSSIBLE
        self.learn_any(sample, shift - self.upkeep * min(sample.index / self.trial, 1.0))
        if slot >= 0:
            self.anchor(slot, sample)
            self.log_weight[slot] = birth + shift + sample.novelty
        self.newborn, slot = -1, 0
        while slot < self.capacity:
            peak = larger(at(self.log_weight + slot)[0], peak)
            slot += LANES
        return largest_lane(peak)

    cdef void learn_any(self, const Sample* sample, double shift) noexcept nogil:
        """The shapes that every channel uses get code of their own, with its loops unrolled."""
        if is_shape(self.shape, Shape(0, 0, 0, 0, 0)):
            self.learn(Shape(0, 0, 0, 0, 0), sample, shift)
        elif is_shape(self.shape, Shape(1, 0, 0, 0, 0)):
            self.learn(Shape(1, 0, 0, 0, 0), sample, shift)
        elif is_shape(self.shape, Shape(0, 2, 0, 0, 0)):
            self.learn(Shape(0, 2, 0, 0, 0), sample, shift)
        elif is_shape(self.shape, Shape(0, 3, 2, 0, 0)):
            self.learn(Shape(0, 3, 2, 0, 0), sample, shift)
        elif is_shape(self.shape, Shape(0, 1, 0, 8, 0)):
            self.learn(Shape(0, 1, 0, 8, 0), sample, shift)
        else:
            self.learn(self.shape, sample, shift)

    cdef inline void learn(self, Shape shape, const Sample* sample, double shift) noexcept nogil:
        cdef lanes[MAX_FEATURES] features, projected
        cdef lanes per_unit, value, mean, spread, residual, noise, doubt, count, outlying, inverse
        cdef lanes width, evidence, rate
        cdef Verdict verdict
        cdef double* state
        cdef double* regression
        cdef int i, slot = 0, size = size_of(shape)
        while slot < self.capacity:
            state = slot_state(self.state, self.fields, slot)
            regression = state + (OWN_FIELDS + memory_of(shape)) * BLOCK
            per_unit, doubt, count = field(state, PER_UNIT)[0], field(state, DOUBT)[0], field(state, COUNT)[0]
            value = clamp((sample.values[0] - field(state, ANCHOR)[0]) * per_unit, FAR)
            self.describe(shape, state, sample, features)
            mean = project(regression, size, features, projected, &spread)
            residual, noise, spread = clamp(value - mean, FAR), self.noise(state, sample), 1.0 + spread + doubt
            width = smaller(self.outlier_width * sample.unit * per_unit, splat(FAR)) + 1e-30
            rate = larger(field(state, OUTLIERS)[0], splat(self.outlier_rate))
            verdict = judge(residual, noise * spread, count, self.max_dof, rate, width)
            at(self.log_weight + slot)[0] = at(self.log_weight + slot)[0] + shift + lanes_log(
                verdict.density * per_unit
            )
            at(self.support + slot)[0] = at(self.support + slot)[0] + verdict.inlier

            # One outlier says nothing of the noise. A run of them says that it may be larger than was thought.
            outlying = 1.0 - verdict.inlier
            evidence = outlying * field(state, OUTLYING)[0]
            field(state, OUTLIERS)[0] = rate + (outlying - evidence - rate) * (1 / OUTLIER_MEMORY)
            field(state, JOLT)[0] = if_less(
                residual * residual, SURPRISE * SURPRISE * noise * spread, splat(0.0),
                if_less(field(state, OUTLYING)[0], splat(0.2), residual, splat(0.0)),
            )
            count = smaller(count + verdict.inlier, splat(self.noise_memory))
            inverse = splat(1.0) / (spread * count)
            field(state, VARIANCE)[0] = smaller(field(state, VARIANCE)[0] + inverse * (
                verdict.trust * residual * residual
                + spread * (evidence * 9.0 * noise - verdict.inlier * field(state, VARIANCE)[0])
            ), splat(FAR)) + 1e-30
            field(state, COUNT)[0], field(state, OUTLYING)[0] = count, outlying

            absorb(regression, size, projected, residual, verdict.trust / (1.0 + doubt))
            residual = residual * verdict.inlier
            if shape.lags:
                field(state, DOUBT)[0] = outlying * (doubt + larger(self.echo(shape, state) - 1.0, splat(0.0))) \
                    + verdict.inlier * smaller(doubt, splat(8.0)) * 0.5 + 1e-30
            # A nonlinear map can turn a made-up lag into any prediction, so it keeps the real one.
            if shape.sines:
                value = mean + clamp(value - mean, 2 * self.half_width) * (1.0 - evidence) + residual * evidence
            else:
                value = mean + residual
            self.advance(shape, state, clamp(value, 1e15), residual * doubt * inverse * count)
            for i in range(shape.inputs):
                field(regression, 2 * (i - shape.inputs) + 1)[0] = features[size - 2 * (shape.inputs - i)]
            slot += LANES
