# One channel's filter: what it is fed, how ready it is to believe in a change, and what it expects next.

from libc.math cimport M_PI, NAN, exp, fabs, isnan, log, log1p
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.history cimport WARM_UP, History
from edgecpd.kernels.posterior cimport Posterior

cdef double CALM = 4.0  # a regime expects noise of at most this many times its first steps, so a fall is soon learned
cdef double STIRRED = 0.05  # a change that gets this probable,
cdef double SETTLED = 0.005  # and then this improbable, was a false start
cdef double MOST_CAUTION = 12.0  # nats
cdef double BURST_SHARE = 0.7  # of the density, at most,
cdef double BURST_SURPRISE = -7.5  # which is reached at this log density in noise units: about five of them off
cdef double BURST_WIDTH = 2.5  # noise units


cdef struct Rules:
    # edgecpd.detect.auto gives the meaning and the reason of each.
    double hazard
    double caution_step
    double caution_fade
    double jump
    double floor
    double threshold
    double ageing
    double least_surprise
    double least_strength
    double calming
    double patience
    double shortest_trend
    double settling
    double merging


cdef struct Watch:
    int64_t seen  # how many values have been taken
    int64_t buffered  # how many of the history's entries await the end of warm-up, or -1 once it has come
    int64_t previous  # the index at which the last change began,
    int64_t raised  # and that at which it was raised
    int64_t passed_over  # the index at which a change began that was too small to raise,
    int64_t review  # and that at which it is worth measuring again
    double stride  # how far up or down it had taken the signal by then, if it was one of level or trend
    double caution  # in nats: how far false starts have lowered the hazard
    double stirred  # 1 from when a change is somewhat probable until it is raised or settles
    double last  # the latest value,
    double earlier  # and the one before


cdef class Follower:
    cdef Posterior posterior
    cdef History history
    cdef Rules rules
    cdef Watch* watch
    cdef Steps* steps
    cdef Flat* flat
    cdef double value  # left by a step: the sample, less any cycle,
    cdef double log_density  # and how it was predicted, if the filter took it, else NaN

    def __init__(self, Arena arena, Posterior posterior, Rules rules):
        self.posterior, self.history, self.rules = posterior, History(arena), rules
        self.watch = <Watch*>arena.record("watch", sizeof(Watch), 6)
        self.steps = <Steps*>arena.record("steps", sizeof(Steps), 3)
        self.flat = <Flat*>arena.record("flat", sizeof(Flat), 7)
        forget_steps(self.steps)

    cdef inline bint filtering(self) noexcept nogil:
        return self.watch.buffered < 0 and not self.flat.active

    cdef inline bint is_startled(self) noexcept nogil:
        """Whether the filter took either of the last two samples for a glitch, or the start of something new."""
        cdef double earlier = self.history.entries[self.history.place(1)].log_density
        return min(self.log_density, earlier) + log(self.steps.unit) < BURST_SURPRISE

    cdef inline double floor(self) noexcept nogil:
        return self.rules.floor * self.steps.resolution

    cdef inline Sample sample(self, const double* value, int64_t index, double last, double earlier) noexcept nogil:
        # A regime begins near the last value or, if that was an outlier, near the one before.
        cdef double unit = self.steps.unit or 1.0, width = self.rules.jump * unit
        cdef double jump = min(min(fabs(value[0] - last), fabs(value[0] - earlier)) / width, 1e30)
        cdef double novelty = -log(M_PI * width) - log1p(jump * jump)  # Cauchy
        cdef double calm = CALM * max(fabs(value[0] - last), fabs(value[0] - earlier)) / unit
        calm = min(max(calm, 1e-3), 1.0) if value[0] != last else 1.0
        return Sample(value, index, NAN, unit, self.floor(), self.steps.centre, novelty, calm)

    cdef inline double filter(self, const Sample* sample) noexcept nogil:
        self.posterior.hazard.rate = self.rules.hazard * exp(-self.watch.caution)
        self.posterior.begin(sample, False)
        return self.posterior.weigh(sample)

    cdef inline void grow_cautious(self) noexcept nogil:
        """A signal that the models fit badly makes many false starts. Each lowers its hazard for a while."""
        cdef Watch* watch = self.watch
        if self.posterior.beliefs.changed > STIRRED:
            watch.stirred = 1.0
        elif watch.stirred and self.posterior.beliefs.changed < SETTLED:
            watch.stirred, watch.caution = 0.0, min(watch.caution + self.rules.caution_step, MOST_CAUTION)
        watch.caution = max(watch.caution - self.rules.caution_fade, 0.0)

    cdef void warm_up(self) noexcept nogil:
        """Filter the samples that were kept while their noise was measured."""
        cdef int age, place = self.history.place(WARM_UP - 1)
        cdef double last = self.history.entries[place].value, earlier = last
        cdef Sample sample
        self.posterior.restart()
        self.watch.buffered = -1
        for age in range(WARM_UP - 1, -1, -1):
            place = self.history.place(age)
            sample = self.sample(&self.history.entries[place].value, self.history.indices[place], last, earlier)
            self.history.entries[place].log_density = self.filter(&sample)
            last, earlier = sample.values[0], last
            if 0 < self.watch.raised >= sample.index:
                self.posterior.acknowledge()

    cdef void seed(self, double value, int64_t index) noexcept nogil:
        """Have the posterior say that a regime began at `index`, though the filter is not following it."""
        cdef Sample sample = self.sample(&value, index, value, value)
        self.posterior.restart()
        self.filter(&sample)

    cdef double expect(self, double value, int64_t index, double* mean, double* variance) noexcept nogil:
        """Predict the next sample. Returns the log density of `value`, or 0 where there is no noise to give one."""
        cdef double log_density = 0.0
        cdef Sample sample = self.sample(&value, index, 0.0, 0.0)
        if self.filtering():
            log_density = self.hedge(self.posterior.moments(&sample, mean, variance), value)
        else:
            mean[0], variance[0] = self.resting(), self.restless() ** 2
            if variance[0] > 0:
                log_density = -0.5 * (min((value - mean[0]) ** 2 / variance[0], 1e6) + log(2 * M_PI * variance[0]))
        return log_density

    cdef double hedge(self, double log_density, double value) noexcept nogil:
        """Outliers come in bursts. So the more the last sample surprised, the more of the density goes near it."""
        cdef double unit = self.steps.unit, last = self.history.entries[self.history.place(0)].log_density + log(unit)
        cdef double share = BURST_SHARE * exp(min(BURST_SURPRISE - last, 0.0)), width = BURST_WIDTH * unit
        cdef double tail = 1 + min(fabs(value - self.watch.last) / width, 1e50) ** 2 / 3  # Student's t, with 3 dof
        return log((1 - share) * exp(log_density) + share * 0.3675525969478614 / (tail * tail * width) + 1e-300)

    cdef inline double resting(self) noexcept nogil:
        """The forecast when the filter has none, and its standard deviation."""
        return self.flat.value if self.flat.active else self.watch.last if self.watch.seen else NAN

    cdef inline double restless(self) noexcept nogil:
        return 0.0 if self.flat.active else 1.5 * self.steps.unit
