# The alert rule: which of the changes that the filter finds probable are raised.

from libc.math cimport exp, fabs
from libc.stdint cimport int64_t
from ranks cimport middle

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.effects cimport DYNAMICS, LEVEL, STUCK, TREND, Effect, worth_raising
from edgecpd.kernels.posterior cimport Origin, Posterior
from edgecpd.kernels.stream cimport Finding

cdef enum:
    REVIEW_AGE = 4  # a change that was too small is measured again when older by its age over this
    LEVEL_SAMPLES = 7  # their median passes over a burst of three glitches


cdef inline bint is_convincing(const Rules* rules, double changed, int64_t age) noexcept nogil:
    """Evidence that took long to gather is more often a flaw of the models, so the odds asked for grow with age."""
    return changed * (1 - rules.threshold) >= (1 - changed) * rules.threshold * exp(rules.ageing * age)


cdef class Judge(Follower):
    cdef double min_change
    cdef Finding finding  # left by a step that raises a change,
    cdef Effect effect
    cdef Slope* slope

    def __init__(self, Arena arena, Posterior posterior, Rules rules, double min_change):
        Follower.__init__(self, arena, posterior, rules)
        self.min_change, self.slope = min_change, <Slope*>arena.record("slope", sizeof(Slope), 3)

    cdef bint judge(self, int64_t index) noexcept nogil:
        """The alert rule, once a change is probable: raise it when it can be named, and drop it if it cannot."""
        cdef Origin origin = self.posterior.origin()
        cdef Watch* watch = self.watch
        cdef int age = self.history.since(origin.index), regime = self.history.since(watch.previous) - age
        if not is_convincing(&self.rules, self.posterior.beliefs.changed, age):
            return False
        if origin.index == watch.passed_over and index < watch.review:
            return False
        self.effect = self.explain(origin.index)
        if not self.is_evident(self.history.surprise(origin.index, watch.previous)):
            if age > self.rules.patience:  # a better model has taken over, and nothing has moved
                self.posterior.acknowledge()
            return False
        if self.effect.kind != LEVEL and self.flat.run >= max(SHORTEST_FLAT, age - SHORTEST_DEPARTURE):
            self.effect.kind = STUCK
        elif self.effect.strength < self.rules.least_strength and self.effect.kind != STUCK:
            self.effect.kind = DYNAMICS
        if self.effect.kind == TREND and age < self.rules.shortest_trend:
            return False
        if watch.stride and self.is_settling(regime) or self.is_creep():
            self.posterior.acknowledge()
            return False
        self.finding = Finding(
            origin.index, self.history.time_of(origin.index), self.posterior.beliefs.changed, self.effect.kind,
            origin.model,
        )
        if not worth_raising(&self.effect, self.min_change):
            watch.passed_over, watch.review = origin.index, index + age // REVIEW_AGE
            hold_slope(self.slope, &self.finding, &self.effect, index)
            return False
        self.posterior.acknowledge()
        self.note(index)
        return True

    cdef bint judge_slope(self, int64_t index) noexcept nogil:
        """Raise the slope that is held, if it has gone far enough."""
        cdef Slope* slope = self.slope
        cdef double[LEVEL_SAMPLES] latest
        cdef double level = middle(latest, max(self.history.gather(LEVEL_SAMPLES - 1, 0, latest), 1))
        if not travelled(slope, level, index) >= self.min_change:
            return False
        self.effect = self.explain(index)
        self.effect.kind, self.effect.shift = TREND, self.min_change
        self.effect.before[<int>TREND], self.effect.after[<int>TREND] = slope.before, slope.after
        self.finding = Finding(
            slope.index, slope.time, slope.probability, TREND, bounded(slope.model, self.posterior.count)
        )
        self.posterior.acknowledge()
        self.note(index)
        return True

    cdef bint is_evident(self, double surprise) noexcept nogil:
        """Whether the signal did something that was not expected of it, or else has become much calmer."""
        cdef const Effect* effect = &self.effect
        return surprise + min(effect.strength, self.rules.least_surprise / 2) > self.rules.least_surprise or (
            effect.after[<int>DYNAMICS] * self.rules.calming < effect.before[<int>DYNAMICS]
        )

    cdef inline Effect explain(self, int64_t index) noexcept nogil:
        return self.history.effect(index, self.watch.previous, self.floor())

    cdef bint is_settling(self, int elapsed) noexcept nogil:
        """Whether the effect is only the rest of the last change: the same step going on, or coming to an end."""
        cdef double step = self.effect.after[<int>LEVEL] - self.effect.before[<int>LEVEL]
        cdef bint onward = (step > 0) == (self.watch.stride > 0), rising = self.effect.before[<int>TREND] > 0
        cdef bint climbing = self.effect.before[<int>TREND] != 0 and rising == (self.watch.stride > 0)
        if elapsed < self.rules.settling:
            return self.effect.kind != LEVEL or onward or climbing
        return elapsed < 2 * self.rules.settling and climbing and fabs(step) < fabs(self.watch.stride) / 2

    cdef bint is_creep(self) noexcept nogil:
        """Whether it is one digit of a reading that seldom moves, which is how the slowest drift shows in it."""
        cdef bint slow = self.steps.coarse and self.steps.odds > SHORTEST_FLAT and self.effect.kind != STUCK
        return slow and self.effect.shift < 1.35 * self.steps.resolution

    cdef void note(self, int64_t index) noexcept nogil:
        cdef int kind = self.effect.kind
        cdef double step = self.effect.after[kind] - self.effect.before[kind] if kind in (LEVEL, TREND) else 0.0
        self.watch.stirred, self.slope.held = 0.0, False
        self.watch.previous, self.watch.raised = self.finding.index, index
        self.watch.stride = self.effect.shift * ((step > 0) - (step < 0))
