# One channel of `auto`: sends each value to the filter or to the watch on flat runs.

from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t

from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.effects cimport DYNAMICS, KINDS, LEVEL, NOISE, STUCK, Effect, measure, worth_raising
from edgecpd.kernels.history cimport WARM_UP, Entry
from edgecpd.kernels.stream cimport Finding


cdef inline void add_level(Effect* effect, double level) noexcept nogil:
    effect.before[<int>LEVEL] += level
    effect.after[<int>LEVEL] += level
    effect.before[<int>STUCK] += level
    effect.after[<int>STUCK] += level


cdef class Channel(Judge):
    cdef bint step(self, double value, int64_t index, double time) noexcept nogil:
        """Take a sample, and return whether it left a finding."""
        cdef Watch* watch = self.watch
        cdef Flat* flat = self.flat
        cdef Sample sample
        cdef int64_t held
        self.value, self.log_density = value, NAN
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
            if self.steps.moves >= 2:  # the first two may be no more than a glitch in a constant
                flat.record = max(flat.record * RECORD_FADE, ended)
            flat.holds = 0
            held = self.steps.held
            add_step(self.steps, value, value - last, ended - 1)
            if held != self.steps.held and self.steps.moves >= FEW_MOVES:  # the filter will see another kind of series
                watch.buffered = 0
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
            self.grow_cautious()
        if self.posterior.beliefs.changed > self.rules.threshold and self.judge(index):
            return True
        return self.slope.held and self.judge_slope(index)

    cdef bint go_flat(self, double value, int64_t index, double time) noexcept nogil:
        cdef Flat* flat = self.flat
        cdef bint news = was_varying(flat, self.steps) and flat.run_index > self.watch.raised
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
        cdef double stride = value - flat.value
        cdef bint back = fabs(stride + flat.stride) < ROUNDING * fabs(stride)
        cdef bint again = fabs(stride - flat.stride) < ROUNDING * fabs(stride)
        cdef bint routine = again or flat.length < LONGEST_HOLD and not back
        flat.holds, flat.stride = (flat.holds * routine + 1) * (flat.run >= away), stride
        cdef bint one_digit = self.steps.coarse and is_one(fabs(stride), self.steps.resolution)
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

    cdef Effect view(self, int64_t start, int64_t index) noexcept nogil:
        """How this channel fared across a change that was found elsewhere."""
        cdef Effect effect = self.explain(start)
        cdef int kind
        effect.strength = min(effect.strength, self.history.surprise(start, self.watch.previous))
        if self.watch.seen and (self.flat.active and not self.flat.away or isnan(effect.before[<int>LEVEL])):
            effect.strength = 0.0
            for kind in range(<int>KINDS):
                effect.before[kind], effect.after[kind] = 0.0, 0.0
            add_level(&effect, self.resting())
        return effect
