"""One channel of `auto`: its mode, and which of its parts each value goes to. docs/auto.md draws the modes."""

cimport cython
from libc.math cimport M_PI, NAN, isnan, log

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.decisions cimport (
    CYCLE, GAP, NEVER_VARIED, NO_MODEL, NOTHING, ORDINARY_HOLD, RAISE, SAME_CHANGE, TOO_SMALL,
)
from edgecpd.kernels.effects cimport (
    DYNAMICS, LEVEL, NOISE, STUCK, add_level, measure, set_level, still_effect, worth_raising,
)
from edgecpd.kernels.history cimport WARM_UP, Entry
from edgecpd.kernels.runs cimport BLIPPED, DEPARTED, DISSOLVED, LONGEST_DEPARTURE, SHORTEST_DEPARTURE, FlatStep
from edgecpd.kernels.stream cimport Finding

cdef enum:
    LONGEST_SKIP = 256  # The filter takes a pause in the times to be at most this many samples, to bound its cost.

cdef ChannelState BLANK


@cython.final
cdef class Channel:
    """Args:
        constants: The whole table, from which each part takes its own.
        period: The length of a known cycle in samples, or 0.
    """

    def __init__(self, Arena arena, RegimeFilter filter, dict constants, double min_change, int period):
        self.constants, self.filter = constants, filter
        self.state = <ChannelState*>arena.structs("channel", sizeof(ChannelState), BLANK)
        self.history = History(arena)
        self.steps = StepStatistics(arena, constants)
        self.runs = FlatRuns(arena, constants)
        self.rule = AlertRule(arena, filter, self.history, self.steps, constants, min_change)
        self.jumps = JumpRule(arena, self.history, constants)
        if period:
            self.cycle, self.freezes = Cycle(arena, period, constants), FreezeRule(arena, period, constants)

    def rebuild(self):
        """Make the filter's hypotheses afresh from the history, raising nothing. Changes under way are still found."""
        cdef int count = self.history.since(0), recent = min(count, <int>self.constants.patience)
        self.filter.restart()
        if self.state.mode == FILTERING and count:
            self.refilter(count, self.history.indices[self.history.place(recent - 1)])

    cdef Decision step(self, double value, int64_t index, double time) noexcept nogil:
        """Take a sample, whose value is NaN if it is missing."""
        return self.take(value, index, time) if self.cycle is None else self.step_on_cycle(value, index, time)

    cdef Decision step_on_cycle(self, double value, int64_t index, double time) noexcept nogil:
        """What is watched is the departure from the cycle, and what the cycle itself does is no change."""
        cdef double usual_moves = self.cycle.usual_moves(index)
        cdef bint frozen = not isnan(value) and self.freezes.has_frozen(value, index, time, usual_moves)
        cdef int64_t frozen_from = self.freezes.state.index
        if self.freezes.is_suspect():
            value = NAN
        cdef Decision decision = self.take(self.cycle.residual(value, index, self.steps.state.unit), index, time)
        if decision == RAISE:
            if self.cycle.explains(&self.candidate.effect, self.candidate.finding.index, index, self.steps.state.unit):
                decision = CYCLE
            add_level(&self.candidate.effect, self.cycle.level_at(index))
        self.cycle.learn(value, index)
        if not frozen or decision == RAISE:
            return decision
        if self.rule.last.raised >= frozen_from:
            return SAME_CHANGE
        self.candidate.effect = self.view(frozen_from, frozen_from)
        self.candidate.effect.kind, self.candidate.effect.after[<int>STUCK] = STUCK, self.freezes.state.value
        self.candidate.finding = Finding(frozen_from, self.freezes.state.time, NAN, STUCK, NO_MODEL)
        return self.conclude(index)

    cdef void skip(self, int samples) noexcept nogil:
        """Let so many samples go by with no value."""
        self.state.missed += samples
        for _ in range(min(samples, LONGEST_SKIP) if self.state.mode == FILTERING else 0):
            self.filter.skip(self.steps.signal())

    cdef Decision take(self, double value, int64_t index, double time) noexcept nogil:
        self.value, self.filtered = value, False
        if isnan(value):
            self.skip(1)
            return NOTHING
        cdef double last = self.runs.run.value
        cdef int64_t ended = self.runs.extend(value, index, time)
        if self.state.missed:
            self.rule.gaps.note(self.state.missed, index, self.steps.state.unit)
        self.state.seen, self.state.missed = self.state.seen + 1, 0
        cdef Decision decision
        if self.state.mode == FLAT:
            decision = self.take_flat(value, index, time)
        else:
            decision = self.take_moving(value, last, ended, index, time)
        if not self.jumps.has_jumped(value, index, self.rule.last.raised):
            return decision
        if self.rule.gaps.explains(self.jumps.candidate.finding.index):
            return decision or GAP
        if not worth_raising(&self.jumps.candidate.effect, self.rule.min_change):
            return decision or TOO_SMALL  # It may be the start of a slope, which the alert rule is waiting on.
        self.candidate = self.jumps.candidate
        return self.conclude(index)

    cdef Decision take_moving(
        self, double value, double last, int64_t ended, int64_t index, double time
    ) noexcept nogil:
        """Take a value while warming up or filtering. `ended` is the length of the run that it ends, or 0."""
        cdef bint held = self.steps.state.held
        if ended:
            if self.steps.state.moves >= 2:  # The first two may be no more than a glitch in a constant.
                self.runs.learn_ordinary(last, ended)
            self.runs.flat.holds = 0
            self.steps.add(value, value - last, ended - 1)
            if held != self.steps.state.held and self.state.mode == FILTERING:
                self.state.mode, self.state.buffered = WARMING_UP, 0  # The filter will see another kind of series.
        elif self.runs.is_flat(self.has_varied(), self.steps.state.coarse):
            return self.enter_flat(value, index, time)
        elif held and self.runs.run.length > 1:
            return NOTHING
        cdef Entry* entry = self.history.add(value, time, index)
        if self.state.mode == FILTERING:
            entry.log_density, self.filtered = self.filter.update(&value, index, self.steps.signal()), True
        else:
            self.state.buffered += 1
            if self.state.buffered < WARM_UP:
                return NOTHING
            self.state.mode = FILTERING
            self.filter.restart()
            self.refilter(WARM_UP, 0)
        cdef Decision decision = self.rule.decide(index, self.runs.run.length, &self.candidate)
        if decision != RAISE:
            return decision
        # The slowest drift shows in a reading that seldom moves as one digit now and then.
        if self.steps.state.coarse and self.steps.state.repeats_per_move > self.runs.constants.shortest_flat:
            if self.candidate.effect.kind != STUCK and self.candidate.effect.shift < 1.35 * self.runs.run.digit:
                self.filter.acknowledge()
                return ORDINARY_HOLD
        return self.conclude(index)

    cdef Decision take_flat(self, double value, int64_t index, double time) noexcept nogil:
        cdef FlatStep step = self.runs.follow(value)
        if step in (BLIPPED, DEPARTED, DISSOLVED):
            self.history.add(value, time, index)
        if step == DISSOLVED:
            self.leave_flat(1, False)
        if step != DEPARTED:
            return NOTHING
        cdef int i, away = min(self.runs.flat.away, LONGEST_DEPARTURE), place = self.history.place(away - 1)
        cdef double[2 * LONGEST_DEPARTURE] values
        for i in range(LONGEST_DEPARTURE):
            values[i] = self.runs.flat.value
        cdef Effect* effect = &self.candidate.effect
        cdef int later = self.history.gather(away - 1, 0, values + LONGEST_DEPARTURE)
        effect[0] = measure(values, LONGEST_DEPARTURE, later, 0.0)
        if effect.kind == DYNAMICS:
            effect.kind = NOISE
        self.candidate.finding = Finding(
            self.history.indices[place], self.history.entries[place].time, NAN, effect.kind, NO_MODEL
        )
        cdef bint ordinary = self.runs.was_ordinary_hold(value, self.steps.state.resolution * self.steps.state.coarse)
        self.leave_flat(away, not ordinary)
        return ORDINARY_HOLD if ordinary else self.conclude(index)

    cdef Decision conclude(self, int64_t index) noexcept nogil:
        """Make the candidate the last change, and raise it if it is large enough."""
        self.rule.remember(&self.candidate, index)
        return RAISE if worth_raising(&self.candidate.effect, self.rule.min_change) else TOO_SMALL

    cdef bint has_varied(self) noexcept nogil:
        """Whether the signal has moved often enough for standing still to be a change."""
        return self.steps.state.moves >= self.constants.least_moves

    cdef Decision enter_flat(self, double value, int64_t index, double time) noexcept nogil:
        cdef int64_t start = self.runs.run.index
        cdef Effect* effect = &self.candidate.effect
        cdef bint changed = self.has_varied() or self.rule.last.raised > 0
        for _ in range(SHORTEST_DEPARTURE - self.history.since(start)):
            self.history.add(value, time, index)
        effect[0] = self.rule.explain(start)
        if effect.kind != LEVEL or self.steps.state.coarse:
            effect.kind = STUCK
        if self.runs.has_resting_value() and value != self.runs.run.record_value:
            changed = True
            if self.rule.last.index < start - self.runs.run.record:  # No alert has said that it left its rest.
                effect.kind = LEVEL
                set_level(effect, self.runs.run.record_value, value)
        self.candidate.finding = Finding(start, self.runs.run.time, NAN, effect.kind, NO_MODEL)
        self.state.mode = FLAT
        self.runs.enter()
        self.filter.begin_regime(start if self.state.seen > self.runs.run.length else 0)
        if self.rule.last.raised >= start or self.state.seen == self.runs.run.length:
            return NOTHING  # The run is the one that the last alert was about, or all that there has been.
        return self.conclude(index) if changed else NEVER_VARIED

    cdef void leave_flat(self, int count, bint changed) noexcept nogil:
        """Warm up afresh, from the history's latest entries. A stretch that ends with no change was an ordinary run."""
        cdef int age, repeats = 0
        cdef double value, last = self.history.entries[self.history.place(count - 1)].value
        self.filter.begin_regime(self.history.indices[self.history.place(count - 1)])
        self.state.mode, self.state.buffered = WARMING_UP, count
        self.steps.forget()
        if not changed:
            self.runs.learn_ordinary(self.runs.flat.value, self.runs.flat.length)
            if last != self.runs.flat.value:
                self.runs.learn_ordinary(last, self.runs.flat.length)
                self.steps.add(last, last - self.runs.flat.value, <int64_t>min(self.runs.flat.length, 1e9))
        for age in range(count - 2, -1, -1):
            value = self.history.entries[self.history.place(age)].value
            if value != last:
                self.steps.add(value, value - last, repeats)
            last, repeats = value, repeats + 1 if value == last else 0

    cdef void refilter(self, int count, int64_t stale) noexcept nogil:
        """Give the filter the history's latest entries. It is to drop any change that is probable before `stale`."""
        cdef Entry* entry
        cdef int64_t index
        cdef bint probable
        cdef int age
        for age in range(count - 1, -1, -1):
            entry, index = &self.history.entries[self.history.place(age)], self.history.indices[self.history.place(age)]
            entry.log_density = self.filter.update(&entry.value, index, self.steps.signal())
            probable = self.filter.beliefs.changed > self.constants.threshold
            if 0 < self.rule.last.raised >= index or probable and index < stale:
                self.filter.acknowledge()

    cdef double cycle_level(self, int64_t index) noexcept nogil:
        return 0.0 if self.cycle is None else self.cycle.level_at(index)

    cdef Mixture predict(self, double value, int64_t index) noexcept nogil:
        """The prediction of the next sample. Without the filter it is a normal one, about the flat or the last value.

        A flat signal has no noise to give a density, so its log density is 0.
        """
        cdef Mixture mixture = Mixture(NAN, NAN, NAN)
        value -= self.cycle_level(index)
        if self.state.mode == FILTERING:
            mixture = self.filter.predict(value, self.steps.signal())
        if self.state.mode == FLAT:
            mixture = Mixture(self.runs.flat.value, 0.0, 0.0)
        elif isnan(mixture.mean):
            mixture = Mixture(self.runs.run.value, 2 * self.steps.state.unit ** 2, 0.0)
            if mixture.variance > 0:
                mixture.log_density = -0.5 * (
                    min((value - mixture.mean) ** 2 / mixture.variance, 1e6) + log(2 * M_PI * mixture.variance)
                )
        mixture.mean += self.cycle_level(index)
        return mixture

    cdef Effect view(self, int64_t start, int64_t index) noexcept nogil:
        """How this channel fared across a change that was found elsewhere."""
        cdef Effect effect = self.rule.explain(start)
        effect.strength = min(effect.strength, self.history.surprise(start, self.rule.last.index))
        if self.state.mode == FLAT and not self.runs.flat.away:
            effect = still_effect(self.runs.flat.value)
        elif self.state.seen and isnan(effect.before[<int>LEVEL]):
            effect = still_effect(self.runs.run.value)
        add_level(&effect, self.cycle_level(index))
        return effect

    cdef Reading reading(self) noexcept nogil:
        """What a relation needs to know of the sample just taken."""
        cdef double latest = self.history.entries[self.history.place(0)].log_density
        cdef double earlier = self.history.entries[self.history.place(1)].log_density
        return Reading(
            self.value, self.steps.signal(), self.state.mode == FILTERING, self.filtered,
            -min(latest, earlier) - log(self.steps.signal().unit),
        )
