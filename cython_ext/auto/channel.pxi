# One channel of `auto`: from a raw value to a change that can be named.

from libc.math cimport NAN, fabs, isnan, pow
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.effects cimport DYNAMICS, KINDS, LEVEL, NOISE, STUCK, TREND, Effect, measure, worth_raising
from edgecpd.kernels.futures cimport forecast
from edgecpd.kernels.history cimport WARM_UP, Entry, History
from edgecpd.kernels.posterior cimport Origin, Posterior
from edgecpd.kernels.stream cimport Finding


cdef struct Rules:
    # edgecpd.detect.auto gives the meaning and the reason of each.
    double threshold
    double hazard
    double young_hazard
    double youth
    double sensitivity
    double least_strength
    double least_surprise
    double patience
    double shortest_trend
    double settling
    double floor
    double merging


cdef struct Watch:
    int64_t seen  # how many values have been taken
    int64_t buffered  # how many of the history's entries await the end of warm-up, or -1 once it has come
    int64_t previous  # the index at which the last change began,
    int64_t raised  # that at which it was raised,
    int64_t raised_tick  # and the posterior's tick then
    double last  # the latest value,
    double earlier  # and the one before
    double direction  # of the last change: the sign of its step or of its slope's, or 0


cdef inline double hazard_at(const Rules* rules, int64_t age) noexcept nogil:
    """A young regime is likelier to end than one that has lasted."""
    cdef double fall = 1 + age / rules.youth
    cdef double rate = max(rules.hazard, rules.young_hazard / (fall * fall * fall))
    return rate if rules.sensitivity == 1 else min(pow(rate, 1 / rules.sensitivity), 0.1)


cdef inline void add_level(Effect* effect, double level) noexcept nogil:
    effect.before[<int>LEVEL] += level
    effect.after[<int>LEVEL] += level
    effect.before[<int>STUCK] += level
    effect.after[<int>STUCK] += level


cdef class Channel:
    cdef readonly Posterior posterior
    cdef History history
    cdef Cycle cycle  # or None
    cdef Rules rules
    cdef double min_change
    cdef Watch* watch
    cdef Steps* steps
    cdef Flat* flat
    # Left by a step:
    cdef double value  # the sample, less its cycle
    cdef double log_density  # with which it was predicted, if the filter took it, else NaN
    cdef Finding finding
    cdef Effect effect

    def __init__(self, Arena arena, Posterior posterior, Rules rules, double min_change, int period):
        self.posterior, self.history, self.rules, self.min_change = posterior, History(arena), rules, min_change
        self.cycle = Cycle(arena, period) if period else None
        self.watch = <Watch*>arena.record("watch", sizeof(Watch), 5)
        self.steps = <Steps*>arena.record("steps", sizeof(Steps), 3)
        self.flat = <Flat*>arena.record("flat", sizeof(Flat), 7)
        forget_steps(self.steps)

    cdef inline bint filtering(self) noexcept nogil:
        return self.watch.buffered < 0 and not self.flat.active

    cdef inline double floor(self) noexcept nogil:
        return self.rules.floor * self.steps.resolution

    cdef inline Sample sample(self, const double* value, int64_t index, double last, double earlier) noexcept nogil:
        # A regime begins near the last value or, if that was an outlier, near the one before.
        cdef double jump = min(fabs(value[0] - last), fabs(value[0] - earlier))
        return Sample(value, index, NAN, self.steps.unit or 1.0, self.floor(), self.steps.centre, jump)

    cdef bint step(self, double value, int64_t index, double time) noexcept nogil:
        """Take a sample, and return whether it left a finding."""
        self.log_density = NAN
        if self.cycle is None:
            return self.take(value, index, time)
        cdef bint found = self.take(self.cycle.residual(value, index, self.steps.unit), index, time)
        found = found and self.is_unexpected(index)
        self.cycle.learn(value, index)
        return found

    cdef bint take(self, double value, int64_t index, double time) noexcept nogil:
        cdef Watch* watch = self.watch
        cdef Flat* flat = self.flat
        cdef Sample sample
        self.value = value
        if isnan(value):
            if self.filtering():
                sample = self.sample(&self.value, index, 0.0, 0.0)
                self.posterior.skip(&sample)
            return False
        if watch.seen == 0:
            watch.last, watch.earlier = value, value
        cdef double last = watch.last, earlier = watch.earlier
        cdef int64_t ended = flat.run if value != last else 0
        if ended or watch.seen == 0:
            flat.run, flat.run_index, flat.run_time = 0, index, time
        watch.seen, watch.last, watch.earlier, flat.run = watch.seen + 1, value, last, flat.run + 1
        if flat.active:
            return self.while_flat(value, index, time)
        if ended:
            flat.record = max(flat.record * RECORD_FADE, ended)
            flat.holds = 0
            add_step(self.steps, value, value - last, ended - 1)
        elif has_gone_flat(flat, self.steps):
            return self.go_flat(value, index, time)
        elif flat.run > 1 and self.steps.held:
            return False
        cdef Entry* entry = self.history.add(value, time, index)
        if watch.buffered >= 0:
            watch.buffered += 1
            if watch.buffered < WARM_UP:
                return False
            self.warm_up()
        else:
            sample = self.sample(&self.value, index, last, earlier)
            self.log_density = entry.log_density = self.filter(&sample)
        return self.posterior.beliefs.changed > self.rules.threshold and self.judge(index)

    cdef inline double filter(self, const Sample* sample) noexcept nogil:
        self.posterior.hazard.rate = hazard_at(&self.rules, self.posterior.beliefs.tick - self.watch.raised_tick)
        self.posterior.begin(sample, False)
        return self.posterior.weigh(sample)

    cdef void warm_up(self) noexcept nogil:
        """Filter the samples that were kept while their noise was measured."""
        cdef int age, place = self.history.place(WARM_UP - 1)
        cdef double last = self.history.entries[place].value, earlier = last
        cdef Sample sample
        self.posterior.restart()
        self.watch.buffered, self.watch.raised_tick = -1, self.posterior.beliefs.tick
        for age in range(WARM_UP - 1, -1, -1):
            place = self.history.place(age)
            sample = self.sample(&self.history.entries[place].value, self.history.indices[place], last, earlier)
            self.history.entries[place].log_density = self.filter(&sample)
            last, earlier = sample.values[0], last
            if 0 < self.watch.raised >= sample.index:
                self.posterior.acknowledge()

    cdef bint judge(self, int64_t index) noexcept nogil:
        """The alert rule, once a change is probable: raise it when it can be named, and drop it if it cannot."""
        cdef Origin origin = self.posterior.origin()
        cdef Watch* watch = self.watch
        cdef int age = self.history.since(origin.index), regime = self.history.since(watch.previous) - age
        self.effect = self.explain(origin.index)
        if self.effect.strength < self.rules.least_strength:
            if self.history.surprise(origin.index, watch.previous) < self.rules.least_surprise:
                if age > self.rules.patience:  # a better model has taken over, and nothing has moved
                    self.posterior.acknowledge()
                return False
            self.effect.kind = DYNAMICS
        if self.effect.kind == TREND and age < self.rules.shortest_trend:
            return False
        if regime < self.rules.settling and watch.direction and self.is_settling():
            self.posterior.acknowledge()
            return False
        if not worth_raising(&self.effect, self.min_change):
            return False
        self.finding = Finding(
            origin.index, self.history.time_of(origin.index), self.posterior.beliefs.changed, self.effect.kind,
            origin.model,
        )
        self.posterior.acknowledge()
        self.note(index)
        return True

    cdef inline Effect explain(self, int64_t index) noexcept nogil:
        return self.history.effect(index, self.watch.previous, self.floor())

    cdef bint is_settling(self) noexcept nogil:
        """Whether the effect is only the rest of the last change: the same step going on, or coming to an end."""
        cdef double step = self.effect.after[<int>LEVEL] - self.effect.before[<int>LEVEL]
        if self.effect.kind != LEVEL or step * self.watch.direction > 0:
            return True
        return self.effect.before[<int>TREND] * self.watch.direction > 0

    cdef void note(self, int64_t index) noexcept nogil:
        cdef int kind = self.effect.kind
        cdef double step = self.effect.after[kind] - self.effect.before[kind] if kind in (LEVEL, TREND) else 0.0
        self.watch.previous, self.watch.raised = self.finding.index, index
        self.watch.raised_tick, self.watch.direction = self.posterior.beliefs.tick, (step > 0) - (step < 0)

    cdef void seed(self, double value, int64_t index) noexcept nogil:
        """Have the posterior say that a regime began at `index`, though the filter is not following it."""
        cdef Sample sample = self.sample(&value, index, value, value)
        self.posterior.restart()
        self.filter(&sample)

    cdef bint go_flat(self, double value, int64_t index, double time) noexcept nogil:
        cdef Flat* flat = self.flat
        cdef bint news = (flat.armed or self.steps.moves >= LEAST_MOVES) and flat.run_index > self.watch.raised
        while self.history.since(flat.run_index) < SHORTEST_DEPARTURE:
            self.history.add(value, time, index)
        self.effect = self.explain(flat.run_index)
        if self.effect.kind != LEVEL or self.steps.coarse:
            self.effect.kind = STUCK
        self.finding = Finding(flat.run_index, flat.run_time, 1 - FALSE_DEPARTURE, self.effect.kind, 0)
        enter_flat(flat, value)
        self.seed(value, flat.run_index)
        if news:
            self.note(index)
        return news and worth_raising(&self.effect, self.min_change)

    cdef bint while_flat(self, double value, int64_t index, double time) noexcept nogil:
        cdef Flat* flat = self.flat
        if value == flat.value:
            if flat.away:
                flat.blip_value = self.watch.earlier
            stay_flat(flat)
            if blip_rate(flat) > MOST_BLIPS:
                self.history.add(value, time, index)
                self.leave_flat(1, False)
            return False
        self.history.add(value, time, index)
        flat.away += 1
        if not has_departed(flat):
            return False
        cdef int away = min(flat.away, LONGEST_DEPARTURE), place = self.history.place(away - 1)
        cdef double[2 * LONGEST_DEPARTURE] values
        cdef int i
        for i in range(LONGEST_DEPARTURE):
            values[i] = flat.value
        self.effect = measure(
            values, LONGEST_DEPARTURE, self.history.gather(away - 1, 0, values + LONGEST_DEPARTURE), 0.0
        )
        if self.effect.kind == DYNAMICS:
            self.effect.kind = NOISE
        self.finding = Finding(
            self.history.indices[place], self.history.entries[place].time, 1 - FALSE_DEPARTURE, self.effect.kind, 0
        )
        flat.holds = flat.holds + 1 if flat.length < LONGEST_HOLD and flat.run >= away else 0
        cdef bint one_digit = self.steps.coarse and fabs(value - flat.value) < 1.5 * self.steps.resolution
        cdef bint news = not (one_digit or value == flat.blip_value or flat.holds >= HOLDS)
        self.leave_flat(away, news)
        if news:
            self.note(index)
        return news and worth_raising(&self.effect, self.min_change)

    cdef void leave_flat(self, int count, bint news) noexcept nogil:
        """Warm up afresh, from the history's latest entries. A run that ends as no news was an ordinary one."""
        cdef int age, repeats = 0
        cdef double value, last = self.history.entries[self.history.place(count - 1)].value
        self.seed(last, self.history.indices[self.history.place(count - 1)])
        self.flat.active, self.flat.armed, self.watch.buffered = False, news, count
        if not news:
            self.flat.record = max(self.flat.record, self.flat.length)
        forget_steps(self.steps)
        for age in range(count - 2, -1, -1):
            value = self.history.entries[self.history.place(age)].value
            if value != last:
                add_step(self.steps, value, value - last, repeats)
            last, repeats = value, repeats + 1 if value == last else 0

    cdef bint is_unexpected(self, int64_t index) noexcept nogil:
        """Whether a finding is more than the cycle's doing. Puts its levels back in the sensor's terms."""
        cdef int64_t start = self.finding.index
        cdef int jitter = self.cycle.jitter
        cdef double height = max(self.cycle.edge(start, self.steps.unit), self.cycle.edge(start - jitter, self.steps.unit))
        if height and fabs(self.effect.after[<int>LEVEL] - self.cycle.offset[0]) < AS_EXPECTED * height:
            return False
        if not height and self.effect.kind == LEVEL:
            self.cycle.shift(self.effect.after[<int>LEVEL] - self.cycle.offset[0], start, index)
        add_level(&self.effect, self.seasonal(index))
        return True

    cdef Effect view(self, int64_t start, int64_t index) noexcept nogil:
        """How this channel fared across a change that was found elsewhere."""
        cdef Effect effect = self.explain(start)
        cdef int kind
        if self.watch.seen and (self.flat.active and not self.flat.away or isnan(effect.before[<int>LEVEL])):
            effect.strength = 0.0
            for kind in range(<int>KINDS):
                effect.before[kind], effect.after[kind] = 0.0, 0.0
            add_level(&effect, self.resting())
        add_level(&effect, self.seasonal(index))
        return effect

    cdef double expect(self, double value, int64_t index, double* mean, double* variance) noexcept nogil:
        """Predict the next sample. Returns the log density of `value`, for use if the filter does not take it."""
        cdef double cycle = self.seasonal(index), log_density = 0.0
        cdef double rest = value - cycle
        cdef Sample sample = self.sample(&rest, index, 0.0, 0.0)
        if self.filtering():
            log_density = self.posterior.moments(&sample, mean, variance)
        else:
            mean[0], variance[0] = self.resting(), self.restless() ** 2
            if variance[0] > 0:
                log_density = -0.5 * (min((rest - mean[0]) ** 2 / variance[0], 1e6) + log(6.283185307179586 * variance[0]))
        mean[0] += cycle
        return log_density

    cdef inline double seasonal(self, int64_t index) noexcept nogil:
        return 0.0 if self.cycle is None or isnan(self.cycle.expected(index)) else self.cycle.expected(index)

    cdef inline double resting(self) noexcept nogil:
        """The forecast when the filter has none, and its standard deviation."""
        return self.flat.value if self.flat.active else self.watch.last if self.watch.seen else NAN

    cdef inline double restless(self) noexcept nogil:
        return 0.0 if self.flat.active else 1.5 * self.steps.unit

    cdef int project(self, int64_t index, int steps, double quantile, double four, double* out) except -1:
        cdef int step, part
        if self.filtering():
            forecast(self.posterior, self.sample(&self.value, index, 0.0, 0.0), steps, quantile, four, out)
        for step in range(steps):
            if not self.filtering():
                out[step] = self.resting()
                out[steps + step] = out[step] - quantile * self.restless()
                out[2 * steps + step] = out[step] + quantile * self.restless()
            for part in range(3):
                out[part * steps + step] += self.seasonal(index + step)
        return 0
