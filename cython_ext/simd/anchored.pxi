# The bank of `auto`: how its hypotheses predict a sample, and learn from it.

from lanes cimport LANES, at, clamp, if_less, lane, lanes, lanes_log, larger, largest_lane, root, smaller, splat
from libc.string cimport memcmp
from regression cimport Verdict, absorb, field, judge, project, slot_state

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, IMPOSSIBLE, Bank, Prediction, Sample

cdef double SURPRISE = 3.0  # standard deviations
cdef double OUTLIER_MEMORY = 200.0  # samples


cdef inline bint is_shape(Shape shape, Shape other) noexcept nogil:
    return memcmp(&shape, &other, sizeof(Shape)) == 0


cdef class AnchoredBank(AnchoredHypotheses):
    """Robust regression of a sample's first value on its past and on its other values."""

    cdef Bank sandbox(self):
        return AnchoredBank(Arena(), 1, self.model)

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
