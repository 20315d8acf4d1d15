# The bank of `auto`: how its hypotheses predict a sample, and learn from it.

from lanes cimport (
    GROUP, LANES, at, clamp, group_size, if_less, lane, lanes, lanes_log, larger, largest_lane, root, smaller, splat,
)
from libc.math cimport isnan
from libc.string cimport memcmp
from regression cimport absorb, field, project, slot_state
from robust cimport Trial, Verdict, close_trials, judge, open_trial

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, IMPOSSIBLE, Bank, Prediction, Sample

cdef double SURPRISE = 3.0  # standard deviations
cdef double OUTLIER_MEMORY = 200.0  # samples


cdef struct Lesson:
    # What a sample teaches one vector of hypotheses, in their noise units.
    double* state
    lanes value
    lanes mean
    lanes residual
    lanes noise  # its variance
    lanes spread  # the variance of the prediction, as a multiple of that
    lanes run  # the probability that this sample and the last were both outliers
    lanes lag_gain  # the share of the residual that corrects made-up lags
    lanes[MAX_FEATURES] projected


cdef inline bint is_shape(Shape shape, Shape other) noexcept nogil:
    return memcmp(&shape, &other, sizeof(Shape)) == 0


cdef class AnchoredBank(AnchoredHypotheses):
    """Robust regression of a sample's first value on its past and on its other values."""
    cdef double peak  # left by `learn`: the largest log weight

    cdef Bank sandbox(self):
        return AnchoredBank(Arena(), 1, self.model)

    cdef void predict(self, const Sample* sample, Prediction* out) noexcept nogil:
        cdef lanes[MAX_FEATURES] features, projected
        cdef lanes mean, spread, scale, dof, density = splat(0.0)
        cdef Verdict verdict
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
            if not isnan(sample.values[0]):
                verdict = judge(
                    clamp((sample.values[0] - mean) / scale, FAR), splat(1.0), dof, self.max_dof,
                    larger(field(state, OUTLIERS)[0], splat(self.outlier_rate)),
                    splat(self.outlier_width * sample.unit) / scale,
                )
                density = verdict.density / scale
            for i in range(min(LANES, self.capacity - slot)):
                out[slot + i] = Prediction(lane(mean, i), lane(scale, i), lane(dof, i), lane(density, i))
            slot += LANES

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
        cdef double birth = IMPOSSIBLE
        if slot >= 0:
            birth, self.log_weight[slot] = self.log_weight[slot] + shift + sample.novelty, IMPOSSIBLE
        self.peak, self.jolted = IMPOSSIBLE, False
        self.learn_any(sample, shift - self.upkeep * min(sample.index / self.trial, 1.0))
        if slot >= 0:
            self.anchor(slot, sample)
            self.log_weight[slot], self.newborn = birth, -1
        return max(self.peak, birth)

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
        cdef Lesson[GROUP] lessons
        cdef Trial[GROUP] trials
        cdef int i, count, first = 0
        while first < self.capacity:
            count = group_size(self.capacity - first)
            for i in range(count):
                self.foresee(shape, slot_state(self.state, self.fields, first + i * LANES), sample, &lessons[i])
            self.weigh(first, count, sample, shift, lessons, trials)
            for i in range(count):
                self.revise(shape, &lessons[i], &trials[i].verdict)
            first += count * LANES

    cdef inline void foresee(self, Shape shape, double* state, const Sample* sample, Lesson* lesson) noexcept nogil:
        cdef lanes[MAX_FEATURES] features
        cdef double* regression = state + (OWN_FIELDS + memory_of(shape)) * BLOCK
        cdef int i, size = size_of(shape)
        self.describe(shape, state, sample, features)
        lesson.state = state
        lesson.value = clamp((sample.values[0] - field(state, ANCHOR)[0]) * field(state, PER_UNIT)[0], FAR)
        lesson.mean = project(regression, size, features, lesson.projected, &lesson.spread)
        lesson.spread = 1.0 + lesson.spread + field(state, DOUBT)[0]
        lesson.residual, lesson.noise = clamp(lesson.value - lesson.mean, FAR), self.noise(state, sample)
        for i in range(shape.inputs):
            field(regression, 2 * (i - shape.inputs) + 1)[0] = features[size - 2 * (shape.inputs - i)]

    cdef void weigh(
        self, int first, int count, const Sample* sample, double shift, Lesson* lessons, Trial* trials
    ) noexcept nogil:
        """Weigh a group of vectors by the sample, and revise their noise. This much is the same for every shape."""
        cdef double* state
        cdef lanes log_weight, peak = splat(self.peak), jolts = splat(0.0)
        cdef int i, slot
        for i in range(count):
            state = lessons[i].state
            field(state, OUTLIERS)[0] = larger(field(state, OUTLIERS)[0], splat(self.outlier_rate))
            open_trial(
                &trials[i], lessons[i].residual, lessons[i].noise * lessons[i].spread, field(state, COUNT)[0],
                self.max_dof, field(state, OUTLIERS)[0],
                smaller(self.outlier_width * sample.unit * field(state, PER_UNIT)[0], splat(FAR)) + 1e-30,
            )
        close_trials(trials, count, self.max_dof)
        for i in range(count):
            slot = first + i * LANES
            log_weight = lanes_log(trials[i].verdict.density * field(lessons[i].state, PER_UNIT)[0])
            log_weight = at(self.log_weight + slot)[0] + shift + log_weight
            at(self.log_weight + slot)[0], peak = log_weight, larger(log_weight, peak)
            at(self.support + slot)[0] = at(self.support + slot)[0] + trials[i].verdict.inlier
        for i in range(count):
            self.revise_noise(&lessons[i], &trials[i].verdict)
            jolts = jolts + field(lessons[i].state, JOLT)[0] * field(lessons[i].state, JOLT)[0]
        self.peak, self.jolted = largest_lane(peak), self.jolted or largest_lane(jolts) > 0

    cdef inline void revise_noise(self, Lesson* lesson, const Verdict* verdict) noexcept nogil:
        """One outlier says nothing of the noise. A run of them says that it may be larger than was thought."""
        cdef double* state = lesson.state
        cdef lanes inlier = verdict.inlier, outlying = 1.0 - inlier, square = lesson.residual * lesson.residual
        cdef lanes variance = field(state, VARIANCE)[0], rate = field(state, OUTLIERS)[0]
        cdef lanes count = smaller(field(state, COUNT)[0] + inlier, splat(self.noise_memory))
        cdef lanes inverse = splat(1.0) / (lesson.spread * count)
        lesson.run, lesson.lag_gain = outlying * field(state, OUTLYING)[0], field(state, DOUBT)[0] * inverse * count
        field(state, OUTLIERS)[0] = rate + (outlying - lesson.run - rate) * (1 / OUTLIER_MEMORY)
        field(state, JOLT)[0] = if_less(
            square, SURPRISE * SURPRISE * lesson.noise * lesson.spread, splat(0.0),
            if_less(field(state, OUTLYING)[0], splat(0.2), lesson.residual, splat(0.0)),
        )
        field(state, VARIANCE)[0] = smaller(variance + inverse * (
            verdict.trust * square + lesson.spread * (lesson.run * 9.0 * lesson.noise - inlier * variance)
        ), splat(FAR)) + 1e-30
        field(state, COUNT)[0], field(state, OUTLYING)[0] = count, outlying

    cdef inline void revise(self, Shape shape, Lesson* lesson, const Verdict* verdict) noexcept nogil:
        """Update the regression and the lags. Only lags are ever in doubt."""
        cdef double* state = lesson.state
        cdef lanes inlier = verdict.inlier, doubt = field(state, DOUBT)[0], residual = lesson.residual * inlier
        cdef lanes value = lesson.mean + residual
        absorb(
            state + (OWN_FIELDS + memory_of(shape)) * BLOCK, size_of(shape), lesson.projected, lesson.residual,
            verdict.trust / (1.0 + doubt) if shape.lags else verdict.trust,
        )
        if shape.lags:
            field(state, DOUBT)[0] = (1.0 - inlier) * (doubt + larger(self.echo(shape, state) - 1.0, splat(0.0))) \
                + inlier * smaller(doubt, splat(8.0)) * 0.5 + 1e-30
        if shape.sines:  # a nonlinear map can turn a made-up lag into any prediction, so it keeps the real one
            value = clamp(lesson.value - lesson.mean, 2 * self.half_width)
            value = lesson.mean + value * (1.0 - lesson.run) + residual * lesson.run
        self.advance(shape, state, clamp(value, 1e15), residual * lesson.lag_gain)
