"""The alert rule: which of the changes that the filter finds probable are raised, and why the others are not."""

cimport cython
from libc.math cimport isnan

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.decisions cimport (
    GAP, MAY_BE_STEP, NO_SURPRISE, NOTHING, RAISE, SAME_CHANGE, SLOW_EVIDENCE, TOO_SMALL,
)
from edgecpd.kernels.effects cimport DYNAMICS, LEVEL, NOISE, STUCK, TREND, set_level, worth_raising
from edgecpd.kernels.regimes cimport Origin
from edgecpd.kernels.runs cimport SHORTEST_DEPARTURE
from edgecpd.kernels.stream cimport Finding

cdef Alerts BLANK


@cython.final
cdef class AlertRule:
    """It reads the filter, the history and the steps of one channel, and remembers that channel's last change."""

    def __init__(
        self, Arena arena, RegimeFilter filter, History history, StepStatistics steps, dict constants,
        double min_change,
    ):
        self.filter, self.history, self.steps = filter, history, steps
        self.constants, self.min_change = constants, min_change
        self.slope, self.gaps = GentleSlope(arena), GapRule(arena, history, constants)
        self.last = <Alerts*>arena.structs("alert", sizeof(Alerts), BLANK)

    cdef Decision decide(self, int64_t index, int64_t run, Candidate* candidate) noexcept nogil:
        """Decide after the filter has taken the sample `index`, which is the last of `run` equal values."""
        cdef Decision decision = NOTHING
        if self.filter.beliefs.changed > self.constants.threshold:
            decision = self.weigh_probable(index, run, candidate)
        if decision != RAISE and self.slope.state.waiting and self.has_slope_arrived(index, candidate):
            return RAISE
        return decision

    cdef Decision weigh_probable(self, int64_t index, int64_t run, Candidate* candidate) noexcept nogil:
        """A change that is acknowledged here is dropped for good. Any other is looked at again with the next sample."""
        cdef Origin origin = self.filter.origin()
        origin.index = self.gaps.start_of(origin.index)
        cdef Effect* effect = &candidate.effect
        cdef const RuleConstants* constants = &self.constants
        cdef double probability = self.filter.beliefs.changed
        cdef int age = self.history.since(origin.index)
        if age < SHORTEST_DEPARTURE or not is_convincing(probability, age, constants.threshold, constants.ageing):
            return SLOW_EVIDENCE
        if origin.index == self.last.passed_over and index < self.last.review:
            return TOO_SMALL
        effect[0] = self.explain(origin.index)
        if not self.is_surprising(origin.index, effect):
            if age > constants.patience:
                self.filter.acknowledge()
            return NO_SURPRISE
        if effect.kind != LEVEL and run >= max(constants.shortest_flat, age - SHORTEST_DEPARTURE):
            effect.kind = STUCK
        elif effect.kind != STUCK and effect.strength < constants.least_strength:
            effect.kind = DYNAMICS
        if effect.kind == TREND and age < constants.shortest_trend:
            return MAY_BE_STEP
        if effect.kind not in (NOISE, STUCK) and self.gaps.explains(origin.index):
            self.filter.acknowledge()
            return GAP
        if self.is_same_change(self.history.since(self.last.index) - age, effect):
            self.filter.acknowledge()
            return SAME_CHANGE
        candidate.finding = Finding(
            origin.index, self.history.time_of(origin.index), probability, effect.kind, origin.model
        )
        if not worth_raising(effect, self.min_change):
            self.last.passed_over, self.last.review = origin.index, index + age // 4
            self.slope.keep(candidate[0], index)
            return TOO_SMALL
        return RAISE

    cdef bint has_slope_arrived(self, int64_t index, Candidate* candidate) noexcept nogil:
        """Whether the slope that was too gentle to raise has now gone as far as `min_change`."""
        if not self.slope.travelled(self.history.level(), index) >= self.min_change:
            return False
        candidate.effect = self.explain(index)
        candidate.effect.kind, candidate.effect.shift = TREND, self.min_change
        candidate.effect.before[<int>TREND] = self.slope.state.before
        candidate.effect.after[<int>TREND] = self.slope.state.after
        candidate.finding = Finding(
            self.slope.state.index, self.slope.state.time, self.slope.state.probability, TREND, self.slope.state.model
        )
        return True

    cdef Effect explain(self, int64_t start) noexcept nogil:
        """What differs from `start` on, against the regime since the last change."""
        cdef Effect effect = self.history.effect(start, self.last.index, self.steps.signal().floor)
        cdef bint held = self.steps.state.held
        cdef double usual = self.history.usual_value(start, self.last.index)
        cdef double last = self.history.entries[self.history.place(self.history.since(start))].value
        # The history has only the moves of a signal that holds its values, so how long each was held must be put back.
        cdef double pace = self.history.entries_per_sample(start) if held else 1.0
        effect.before[<int>TREND] *= pace
        effect.after[<int>TREND] *= pace
        if (held or usual == last) and not isnan(usual) and usual != effect.after[<int>LEVEL]:
            set_level(&effect, usual, effect.after[<int>LEVEL])
        return effect

    cdef bint is_surprising(self, int64_t start, const Effect* effect) noexcept nogil:
        """Whether the signal did something unexpected or became much calmer. If not, a better model has taken over."""
        if self.history.surprise(start, self.last.index) > self.constants.least_surprise:
            return True
        return effect.after[<int>DYNAMICS] * self.constants.calming < effect.before[<int>DYNAMICS]

    cdef bint is_same_change(self, int elapsed, const Effect* effect) noexcept nogil:
        """Whether an effect, `elapsed` samples after the last step began, is only that step going on or ending."""
        cdef double step = effect.after[<int>LEVEL] - effect.before[<int>LEVEL], slope = effect.before[<int>TREND]
        cdef bint rose = self.last.shift > 0, climbing = slope != 0 and (slope > 0) == rose
        if self.last.shift == 0 or elapsed >= self.constants.settling:
            return False
        return effect.kind != LEVEL or (step > 0) == rose or climbing

    cdef void remember(self, const Candidate* candidate, int64_t index) noexcept nogil:
        """Make a change, which any rule may have found at the sample `index`, the last one."""
        cdef const Effect* effect = &candidate.effect
        cdef int kind = effect.kind
        cdef double step = effect.after[kind] - effect.before[kind] if kind in (LEVEL, TREND) else 0.0
        self.filter.acknowledge()
        self.filter.record.candidate_open, self.slope.state.waiting = False, False
        self.last.index, self.last.raised = candidate.finding.index, index
        self.last.shift = effect.shift * ((step > 0) - (step < 0))
