"""The arithmetic of `auto`'s hypotheses, a vector at a time. This source is built once for each instruction set.

Each hypothesis is a robust Bayesian regression. It measures from its own first value, in the noise unit of its birth,
and keeps its own lags, cleaned of what it took for outliers. So no prior has units, and no lag reaches across a change.
docs/auto.md has the equations, and tests/detect/dense_auto.py has them in plain numpy.
"""

from lanes cimport (
    LANES, at, clamp, if_less, lane, lane_sum, lanes, larger, largest_lane, quarter_cosine, root, slot_of_largest,
    smaller, splat,
)
from libc.math cimport M_PI, NAN, exp, fabs, isnan, log, sqrt
from libc.string cimport memcmp
from regression cimport absorb, diagonal_field, field, project, regression_fields, slot_state
from robust cimport DensityTerms, RobustWeights, begin_density, finish_densities

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, spared
from edgecpd.kernels.hypotheses cimport Hypotheses, Mixture, Observation, Totals

# The fields of a hypothesis. Its lags, averages and inputs follow them, and then its regression.
cpdef enum Field:
    ANCHOR  # Its first value.
    PER_UNIT  # The reciprocal of its noise unit.
    MIDDLE  # The middle of the sine basis's domain.
    VARIANCE  # The variance of its noise.
    COUNT  # How many samples that variance is worth.
    DOUBT  # The variance that made-up lags add to its next prediction, as a multiple of the noise's.
    OUTLYING  # The probability that the last sample was an outlier.
    OUTLIERS  # The share of its samples that have been lone outliers.
    OWN_FIELDS

cdef enum:
    MAX_MODELS = 12
    MAX_FEATURES = 20
    MAX_AVERAGES = 2

cdef double FAR = 1e20  # A value is taken to be at most this many noise units away, so that densities stay in range.
cdef double LEAST_WEIGHT = 1e-200  # A lighter hypothesis is dropped, so that no weight becomes a slow denormal number.


cdef struct Constants:
    # edgecpd/detect/auto/constants.py describes these.
    double shortest_regime
    double outlier_rate
    double outlier_width
    double outlier_memory
    double noise_prior
    double noise_memory
    double penalty_delay
    double least_say


cdef struct Shape:
    # How many features of each sort follow the intercept, in this order.
    int trend  # 1 if a slope carries the intercept forward.
    int lags  # The last value, and then the steps before it.
    int averages  # The last value's distance from each exponential average.
    int sines  # Laplace eigenfunctions of the last value.
    int inputs  # Other channels, with two features each: the current value and its last step.


cdef enum Form:
    # The shapes that get code of their own, with its loops unrolled. Any other runs too, more slowly.
    LEVEL_FORM, TREND_FORM, SHORT_FORM, LONG_FORM, SINE_FORM, OTHER_FORM


cdef struct Model:
    # An edgecpd.models.anchored.Anchored, and its memory.
    Shape shape
    Form form
    int fields  # How many doubles a hypothesis has.
    double max_dof
    double half_width
    double forgetting  # Each sample multiplies the regression's variances by this.
    double penalty
    double discount  # exp(-penalty)
    double[MAX_AVERAGES] rates
    double* state
    double* prior  # The fields of a new hypothesis.


cdef struct Innovation:
    # How one vector of hypotheses predicted a sample, in their noise units.
    double* state
    lanes mean
    lanes residual
    lanes noise  # The variance of the noise.
    lanes spread  # The variance of the prediction, as a multiple of that.
    lanes[MAX_FEATURES] projected  # The features, times the transpose of the covariance's factor U.


cdef inline Shape shape_of(Form form) noexcept nogil:
    if form == TREND_FORM:
        return Shape(1, 0, 0, 0, 0)
    if form == SHORT_FORM:
        return Shape(0, 2, 0, 0, 0)
    if form == LONG_FORM:
        return Shape(0, 3, 2, 0, 0)
    if form == SINE_FORM:
        return Shape(0, 1, 0, 4, 0)
    return Shape(0, 0, 0, 0, 0)


cdef Form form_of(Shape shape) noexcept:
    cdef Shape known
    cdef int form
    for form in range(<int>OTHER_FORM):
        known = shape_of(<Form>form)
        if memcmp(&shape, &known, sizeof(Shape)) == 0:
            return <Form>form
    return OTHER_FORM


cdef inline int size_of(Shape shape) noexcept nogil:
    """How many features there are."""
    return 1 + shape.trend + shape.lags + shape.averages + shape.sines + 2 * shape.inputs


cdef inline int regression_at(Shape shape) noexcept nogil:
    """The field at which a hypothesis's regression begins."""
    return <int>OWN_FIELDS + shape.lags + shape.averages + 2 * shape.inputs


cdef inline void fill_features(
    Shape shape, const Model* model, double* state, const Observation* sample, lanes* features
) noexcept nogil:
    cdef double* past = state + <int>OWN_FIELDS * BLOCK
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
    if shape.sines:  # sin(k x) comes from the two before it, by Chebyshev's recurrence.
        position = clamp((field(past, 0)[0] - field(state, MIDDLE)[0]) * (1.0 / model.half_width), 1.0)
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


cdef inline void innovate_shape(
    Shape shape, const Model* model, double* state, const Observation* sample, Innovation* out
) noexcept nogil:
    cdef lanes[MAX_FEATURES] features
    cdef lanes per_unit = field(state, PER_UNIT)[0], floor = smaller(sample.floor * per_unit, splat(FAR))
    fill_features(shape, model, state, sample, features)
    out.state = state
    out.mean = project(state + regression_at(shape) * BLOCK, size_of(shape), features, out.projected, &out.spread)
    out.spread = 1.0 + out.spread + field(state, DOUBT)[0]
    out.residual = clamp((sample.values[0] - field(state, ANCHOR)[0]) * per_unit - out.mean, FAR)
    out.noise = larger(field(state, VARIANCE)[0], floor * floor + 1e-20)


cdef inline void innovate(const Model* model, int slot, const Observation* sample, Innovation* out) noexcept nogil:
    """Predict the sample with the vector of a model's hypotheses that begins at `slot`."""
    cdef double* state = slot_state(model.state, model.fields, slot)
    if model.form == LEVEL_FORM:
        innovate_shape(shape_of(LEVEL_FORM), model, state, sample, out)
    elif model.form == TREND_FORM:
        innovate_shape(shape_of(TREND_FORM), model, state, sample, out)
    elif model.form == SHORT_FORM:
        innovate_shape(shape_of(SHORT_FORM), model, state, sample, out)
    elif model.form == LONG_FORM:
        innovate_shape(shape_of(LONG_FORM), model, state, sample, out)
    elif model.form == SINE_FORM:
        innovate_shape(shape_of(SINE_FORM), model, state, sample, out)
    else:
        innovate_shape(model.shape, model, state, sample, out)


cdef inline lanes lag_gain(Shape shape, const Model* model, double* state) noexcept nogil:
    """The variance that an error of one noise unit in the last lag adds to the next prediction."""
    cdef double* weights = state + (regression_at(shape) + 1 + shape.trend) * BLOCK
    cdef lanes direct = splat(0.0), curved = splat(0.0), slope
    cdef int i
    for i in range(min(shape.lags, 2)):
        direct = direct + field(weights, i)[0]
    for i in range(shape.averages):
        direct = direct + field(weights, shape.lags + i)[0] * (1.0 - model.rates[i])
    for i in range(shape.sines):
        slope = field(weights, shape.lags + shape.averages + i)[0] * ((i + 1) * M_PI / 2 / model.half_width)
        curved = curved + slope * slope
    return smaller(direct * direct + curved, splat(1e6))


cdef inline void advance(Shape shape, const Model* model, double* state, lanes value, lanes correction) noexcept nogil:
    """Make `value` the last lag, move the older ones by `correction`, and let the regression age by a sample."""
    cdef double* past = state + <int>OWN_FIELDS * BLOCK
    cdef double* regression = state + regression_at(shape) * BLOCK
    cdef int i, size = size_of(shape)
    cdef lanes average
    for i in range(shape.lags - 1, 0, -1):
        field(past, i)[0] = field(past, i - 1)[0] + correction
    if shape.lags:
        field(past, 0)[0] = clamp(value, 1e15)
    for i in range(shape.averages):
        average = field(past, shape.lags + i)[0] + correction
        field(past, shape.lags + i)[0] = average + model.rates[i] * (field(past, 0)[0] - average)
    if shape.trend:  # The intercept gains the slope, and so does its row of U.
        field(regression, 0)[0] = field(regression, 0)[0] + field(regression, 1)[0]
        field(regression, size + 1)[0] = field(regression, size + 1)[0] + 1.0
    for i in range(size):
        field(regression, diagonal_field(size, i))[0] = smaller(
            field(regression, diagonal_field(size, i))[0] * model.forgetting,
            splat(model.prior[regression_at(shape) + diagonal_field(size, i)]),
        )


cdef inline void learn_shape(
    Shape shape, const Model* model, const Constants* constants, const Observation* sample, Innovation* seen,
    const RobustWeights* weights,
) noexcept nogil:
    cdef double* state = seen.state
    cdef double* inputs = state + (<int>OWN_FIELDS + shape.lags + shape.averages) * BLOCK
    cdef lanes inlier = weights.inlier, outlying = 1.0 - inlier, square = seen.residual * seen.residual
    cdef lanes variance = field(state, VARIANCE)[0], rate = field(state, OUTLIERS)[0], doubt = field(state, DOUBT)[0]
    cdef lanes count = smaller(field(state, COUNT)[0] + inlier, splat(constants.noise_memory))
    cdef lanes inverse = splat(1.0) / (seen.spread * count)
    cdef lanes both = outlying * field(state, OUTLYING)[0]  # The probability that the last sample was an outlier too.
    cdef lanes cleaned = seen.residual * inlier, correction = cleaned * doubt * inverse * count
    cdef int i

    field(state, OUTLIERS)[0] = larger(
        rate + (outlying - both - rate) * (1 / constants.outlier_memory), splat(constants.outlier_rate)
    )
    variance = variance + inverse * (weights.trust * square - seen.spread * inlier * variance)
    field(state, VARIANCE)[0] = smaller(variance, splat(FAR * FAR)) + 1e-30
    field(state, COUNT)[0], field(state, OUTLYING)[0] = count, outlying

    absorb(
        state + regression_at(shape) * BLOCK, size_of(shape), seen.projected, seen.residual,
        weights.trust / (1.0 + doubt) if shape.lags else weights.trust,
    )
    if shape.lags:  # An outlier is replaced by its prediction, which leaves the lags in doubt.
        field(state, DOUBT)[0] = 1e-30 + inlier * smaller(doubt, splat(8.0)) * 0.5 + outlying * (
            doubt + larger(lag_gain(shape, model, state) - 1.0, splat(0.0))
        )
    if shape.sines:  # A nonlinear map can turn a made-up lag into any prediction, so it keeps the real one.
        cleaned = clamp(seen.residual, 2 * model.half_width) * (1.0 - both) + cleaned * both
    for i in range(shape.inputs):
        field(inputs, 2 * i + 1)[0] = clamp(sample.values[1 + i] - field(inputs, 2 * i)[0], 1e9)
    advance(shape, model, state, seen.mean + cleaned, correction)


cdef inline void learn(
    const Model* model, const Constants* constants, const Observation* sample, Innovation* seen,
    const RobustWeights* weights,
) noexcept nogil:
    """Update the noise, the regression and the lags of one vector of hypotheses."""
    if model.form == LEVEL_FORM:
        learn_shape(shape_of(LEVEL_FORM), model, constants, sample, seen, weights)
    elif model.form == TREND_FORM:
        learn_shape(shape_of(TREND_FORM), model, constants, sample, seen, weights)
    elif model.form == SHORT_FORM:
        learn_shape(shape_of(SHORT_FORM), model, constants, sample, seen, weights)
    elif model.form == LONG_FORM:
        learn_shape(shape_of(LONG_FORM), model, constants, sample, seen, weights)
    elif model.form == SINE_FORM:
        learn_shape(shape_of(SINE_FORM), model, constants, sample, seen, weights)
    else:
        learn_shape(model.shape, model, constants, sample, seen, weights)


cdef inline void start_hypothesis(const Model* model, double* state, const Observation* sample) noexcept nogil:
    """Begin a regime at the sample, knowing nothing but the prior."""
    cdef double middle = (sample.centre - sample.values[0]) / sample.unit
    cdef int i
    for i in range(model.fields):
        state[i * BLOCK] = model.prior[i]
    state[<int>ANCHOR * BLOCK], state[<int>PER_UNIT * BLOCK] = sample.values[0], 1.0 / sample.unit
    state[<int>MIDDLE * BLOCK] = middle if fabs(middle) < model.half_width else 0.0
    for i in range(model.shape.inputs):
        state[(<int>OWN_FIELDS + model.shape.lags + model.shape.averages + 2 * i) * BLOCK] = sample.values[1 + i]


cdef class AnchoredBank(Hypotheses):
    """Args:
        capacity: How many hypotheses each model keeps.
        models: A sequence of edgecpd.models.anchored.Anchored.
    """
    cdef Constants constants
    cdef Model* model
    cdef double* lane_numbers

    def __init__(self, Arena arena, int capacity, models, Constants constants):
        if not 1 <= len(models) <= MAX_MODELS:
            raise ValueError(f"a bank has 1 to {MAX_MODELS} models")
        Hypotheses.__init__(self, arena, capacity, [model.weight for model in models])
        self.constants, self.lane_numbers = constants, arena.constants(range(BLOCK))
        self.model = <Model*>arena.scratch(len(models) * sizeof(Model) // 8 + 1)
        for number, model in enumerate(models):
            self.lay_out(arena, &self.model[<int>number], model)

    cdef int lay_out(self, Arena arena, Model* model, given) except -1:
        model.shape = Shape(given.trend, given.lags, len(given.averages), given.sines, given.inputs)
        cdef int i, slot, size = size_of(model.shape), first = regression_at(model.shape)
        if size != len(given.prior) or size > MAX_FEATURES or model.shape.averages > MAX_AVERAGES:
            raise ValueError(f"the features of {given} do not fit its prior, or are too many")
        if (given.sines or given.averages) and not given.lags:
            raise ValueError(f"the features of {given} need a lag")
        model.form, model.fields = form_of(model.shape), first + regression_fields(size)
        model.max_dof, model.half_width = given.max_dof, given.half_width
        model.forgetting = 1 + 1 / given.memory
        model.penalty, model.discount = given.penalty, exp(-given.penalty)
        for i in range(model.shape.averages):
            model.rates[i] = 1 / given.averages[i]
        model.state, model.prior = arena.floats(given.name, model.fields * self.stride), arena.scratch(model.fields)
        model.prior[<int>PER_UNIT], model.prior[<int>OUTLIERS] = 1.0, self.constants.outlier_rate
        model.prior[<int>VARIANCE], model.prior[<int>COUNT] = self.constants.noise_prior, 2.0
        for i in range(size):
            model.prior[first + i], model.prior[first + diagonal_field(size, i)] = given.prior[i]
        for slot in range(self.stride):
            for i in range(model.fields):
                slot_state(model.state, model.fields, slot)[i * BLOCK] = model.prior[i]
        return 0

    cdef inline void weigh(
        self, const Model* model, const Innovation* seen, const Observation* sample, DensityTerms* terms
    ) noexcept nogil:
        cdef lanes width = self.constants.outlier_width * sample.unit * field(seen.state, PER_UNIT)[0]
        begin_density(
            terms, seen.residual, seen.noise * seen.spread, field(seen.state, COUNT)[0], model.max_dof,
            field(seen.state, OUTLIERS)[0], smaller(width, splat(FAR)) + 1e-30,
        )

    cdef void update(self, const Observation* sample, double tick, double scale, double birth) noexcept nogil:
        """It works in stages across the models, whose chains of dependent operations the processor can overlap."""
        cdef Innovation[MAX_MODELS] seen
        cdef DensityTerms[MAX_MODELS] terms
        cdef double[MAX_MODELS] factor
        cdef lanes weight, density
        cdef const Model* model
        cdef double ramp = tick / self.constants.penalty_delay
        cdef int number, place, slot = 0, models = self.models
        for number in range(models):
            model = &self.model[number]
            factor[number] = scale * (exp(-model.penalty * ramp) if ramp < 1 else model.discount)
        while slot < self.capacity:
            for number in range(models):
                innovate(&self.model[number], slot, sample, &seen[number])
            for number in range(models):
                self.weigh(&self.model[number], &seen[number], sample, &terms[number])
            finish_densities(terms, models)
            for number in range(models):
                learn(&self.model[number], &self.constants, sample, &seen[number], &terms[number].weights)
                place = number * self.stride + slot
                density = terms[number].weights.density * (field(seen[number].state, PER_UNIT)[0] * sample.unit)
                density = smaller(larger(density, splat(1e-100)), splat(1e100))
                weight = at(self.weight + place)[0] * factor[number]
                weight = if_less(weight, splat(LEAST_WEIGHT), splat(0.0), weight) * density
                at(self.weight + place)[0] = weight
                at(self.support + place)[0] = at(self.support + place)[0] + terms[number].weights.inlier
            slot += LANES
        for number in range(models):
            place, model = Hypotheses.next_slot(self, number), &self.model[number]
            start_hypothesis(model, slot_state(model.state, model.fields, place - number * self.stride), sample)
            self.weight[place], self.start[place], self.support[place] = birth * self.priors[number], tick, 1.0

    cdef void skip(self, const Observation* sample) noexcept nogil:
        cdef Innovation seen
        cdef const Model* model
        cdef lanes doubt, gain, persistence
        cdef int number, slot
        for number in range(self.models):
            model, slot = &self.model[number], 0
            while slot < self.capacity:
                innovate(model, slot, sample, &seen)
                if model.shape.lags:  # Only a signal that wanders can be anywhere after a long gap.
                    doubt, gain = field(seen.state, DOUBT)[0], lag_gain(model.shape, model, seen.state)
                    persistence = field(seen.state, regression_at(model.shape) + 1 + model.shape.trend)[0]
                    persistence = larger(persistence * persistence, splat(0.0) if model.shape.sines else gain)
                    doubt = doubt + root(doubt * larger(gain * 4.0, splat(1.0)))
                    field(seen.state, DOUBT)[0] = smaller(persistence, splat(1.0)) * doubt + gain
                advance(model.shape, model, seen.state, seen.mean, splat(0.0))
                slot += LANES

    cdef Totals survey(self, double tick, double since) noexcept nogil:
        cdef lanes zero = splat(0.0), total = zero, changed = zero, established = zero, best = zero, best_slot = zero
        cdef lanes weight, start, slots, score, weakest, weakest_slot, shortest = splat(self.constants.shortest_regime)
        cdef int number, slot, first
        for number in range(self.models):
            first, slot, slots = number * self.stride, 0, at(self.lane_numbers)[0]
            weakest, weakest_slot = splat(-1e300), zero
            while slot < self.capacity:
                weight, start = at(self.weight + first + slot)[0], at(self.start + first + slot)[0]
                total = total + weight
                score = if_less(start, splat(tick - spared(self.capacity)), -weight, splat(-1e300))
                weakest_slot, weakest = if_less(weakest, score, slots, weakest_slot), larger(score, weakest)
                weight = if_less(at(self.support + first + slot)[0], shortest, zero, weight)
                established, changed = established + weight, changed + if_less(splat(since), start, weight, zero)
                best_slot, best = if_less(best, weight, slots + <double>first, best_slot), larger(weight, best)
                slots, slot = slots + <double>LANES, slot + LANES
            self.weakest[number] = slot_of_largest(weakest, weakest_slot)
        return Totals(
            lane_sum(total), lane_sum(changed), lane_sum(established),
            slot_of_largest(best, best_slot) if largest_lane(best) > 0 else -1,
        )

    cdef Mixture predict(self, const Observation* sample, double total) noexcept nogil:
        """Hypotheses count by the root of their probability, as the hazard that suits alerts is too low to predict by.

        One that rests on a single sample, which may be a glitch, has no say. The variance leaves out outliers, and
        takes a t distribution to have at least 3 degrees of freedom.
        """
        cdef Innovation seen
        cdef DensityTerms terms
        cdef lanes per_unit = splat(1.0), densities = splat(0.0)
        cdef double say, offset, dof, says = 0.0, mean = 0.0, squares = 0.0, density = 0.0
        cdef int number, slot, i, place
        cdef bint predicted = False
        for number in range(self.models):
            for slot in range(self.capacity):
                place, i = number * self.stride + slot, slot % LANES
                predicted = predicted and i > 0
                say = sqrt(self.weight[place] / total)
                if not say > self.constants.least_say or self.support[place] < 1.5:
                    continue
                if not predicted:
                    innovate(&self.model[number], slot - i, sample, &seen)
                    self.weigh(&self.model[number], &seen, sample, &terms)
                    finish_densities(&terms, 1)
                    predicted, per_unit, densities = True, field(seen.state, PER_UNIT)[0], terms.weights.density
                dof = max(min(lane(field(seen.state, COUNT)[0], i), self.model[number].max_dof), 3.0)
                offset = lane(field(seen.state, ANCHOR)[0], i) + lane(seen.mean, i) / lane(per_unit, i) - mean
                says += say
                mean += offset * (say / says)
                squares += say * (1 - say / says) * offset * offset
                squares += say * lane(seen.noise * seen.spread / per_unit / per_unit, i) * dof / (dof - 2)
                density += say * lane(densities, i) * lane(per_unit, i)
        if says == 0:
            return Mixture(NAN, NAN, NAN)
        return Mixture(mean, squares / says, NAN if isnan(sample.values[0]) else log(density / says + 1e-300))
