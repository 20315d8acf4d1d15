"""The forecast of one channel: a blend of plain guesses, weighted at each horizon by how well they have done there.

The weights are never negative, and no guess is fed back into another, so nothing grows faster than a straight line.
A step is the usual gap between samples. docs/forecasts.md has the measurements.
"""

from libc.math cimport NAN, fabs, isnan, log, pow
from ranks cimport median_of_three

from edgecpd.kernels.horizons cimport GUESSES, RATIO, Trial, mix, steps_of
from edgecpd.kernels.smoothers cimport Reading

cdef enum:
    # The guesses for a horizon of h steps. An average or a line is named with its time constant.
    LAST
    MEDIAN  # of the last three values
    FAST_MEAN  # h / 2
    SLOW_MEAN  # 8 h
    FAST_LINE  # h / 8
    LINE  # h / 2
    SLOW_LINE  # 8 h
    USUAL  # the median of the last few hundred steps
    CYCLE  # those steps, repeated at their best period
    PROFILE  # the profile's median
    SHIFTED_PROFILE  # its mean, plus the latest value's departure from that
    WEEK  # its value for this day of the week, plus the mean departure from that over h / 2

cdef enum:
    MOST_HORIZONS = 12

cdef double RECENT = 8.0, LONG_RUN = 2048.0  # steps: the memories of the recent step and of the usual one
cdef double BUSY_SHARE = 0.5  # of an interval's width follows the recent step, at the shortest horizons
cdef double BUSY_HORIZON = 16.0  # steps: the horizon at which that share has halved
cdef double LEAST_SPREAD = 0.1  # an interval keeps this share of its usual width at a time when all days are alike
cdef double SHORTEST = 1e-3  # steps: how far the clock moves for a sample that has the same time as the last

cdef Latest BLANK


cdef struct Plan:
    # What a forecast works out once for each horizon.
    double[GUESSES] weights
    double[2] reach  # in scales, below and above


cdef class Blend:
    """Args:
        profile: A known cycle to draw guesses from, if there is one.
        horizons: At how many horizons it learns. Forecasts beyond the longest carry on from that one.
    """

    def __init__(self, Arena arena, Profile profile=None, int horizons=6):
        if not 1 <= horizons <= MOST_HORIZONS:
            raise ValueError(f"a blend has from 1 to {MOST_HORIZONS} horizons")
        self.arena, self.latest = arena, <Latest*>arena.structs("latest", sizeof(Latest), BLANK)
        self.extremes, self.recurrence, self.profile = Extremes(arena), Recurrence(arena), profile or Profile()
        self.smoothers, self.horizons = Smoothers(arena, horizons + 3), Horizons(arena, horizons)

    cdef void observe(self, double value) noexcept nogil:
        """Take the next step's sample, which is NaN if it is missing."""
        self.take(value, 1.0)

    cdef bint take(self, double value, double elapsed) noexcept nogil:
        """Take a sample, `elapsed` steps after the one before. Returns whether its value was believed."""
        cdef Latest* latest = self.latest
        latest.idle += elapsed
        if isnan(value):
            return False
        cdef double median = median_of_three(value, latest.value, latest.earlier) if latest.count >= 2 else value
        if latest.count <= 2:  # a first reading is often wrong, so learning starts from the median of three
            value = latest.median = median
        if latest.count >= 2 and not self.extremes.admit(value, latest.clock + latest.idle):
            return False
        latest.earlier = value if latest.count == 2 else latest.value
        latest.value, latest.count = value, latest.count + 1
        elapsed, latest.idle = max(latest.idle, SHORTEST), 0.0
        latest.clock += elapsed if latest.count > 1 else min(elapsed, RECENT)  # a late first value is still young
        if latest.count <= 2:
            return False
        self.learn(elapsed, median)
        if self.recurrence.add(value, elapsed, latest.clock) and self.recurrence.largest() < self.extremes.resolution():
            self.clear()  # an error code such as 9.9e37 lasted, and would take months to fade from the averages
            return self.take(value, 1.0)
        self.open_trials()
        return True

    cdef void clear(self) noexcept nogil:
        self.latest[0] = BLANK
        self.extremes.clear()
        self.smoothers.clear()
        self.recurrence.clear()
        self.horizons.clear()
        self.profile.clear()

    cdef void learn(self, double elapsed, double median) noexcept nogil:
        """Give the latest value to the averages, and to the trials that were waiting for it."""
        cdef Latest* latest = self.latest
        cdef Expectation expected = self.profile.expect(0.0)
        cdef double step = fabs(median - latest.median) + 1e-300, rate = 1.0 / max(latest.count - 3, 1)
        cdef double departure = 0.0 if isnan(expected.weekly) else latest.value - expected.weekly
        latest.median, latest.departure = median, latest.value - expected.mean
        latest.recent_step += max(rate, 1 / RECENT) * (step - latest.recent_step)
        latest.usual_step += max(rate, 1 / LONG_RUN) * (step - latest.usual_step)
        self.smoothers.add(Reading(latest.value, median, departure, elapsed, latest.recent_step, rate))
        self.horizons.settle(latest.value, latest.clock, latest.usual_step)

    cdef void open_trials(self) noexcept nogil:
        cdef double[GUESSES] weights
        cdef Target target
        cdef Trial* trial
        cdef int number
        for number in range(self.horizons.count):
            if self.latest.clock < self.horizons.each[number].next_trial:
                continue
            trial = self.horizons.open(number, self.latest.clock)
            if trial != NULL:
                target.ahead = target.trend_ahead = trial.due - self.latest.clock
                target.expected = self.profile.expect(target.ahead)
                self.guess(number, &target, trial.guesses)
                self.horizons.weigh(number, weights)
                trial.blend, trial.scale = self.extremes.clip(mix(weights, trial.guesses)), self.scale(number, &target)

    cdef void guess(self, int number, const Target* target, double* guesses) noexcept nogil:
        """Fill in each guess of a horizon. Smoother number n has an eighth of horizon n's length as its constant."""
        cdef double horizon = steps_of(number), usual = self.recurrence.search.median
        guesses[LAST] = self.latest.value
        guesses[MEDIAN] = self.latest.median
        guesses[FAST_MEAN] = self.smoothers.each[number + 1].mean
        guesses[SLOW_MEAN] = self.smoothers.each[number + 3].mean
        guesses[FAST_LINE] = self.smoothers.line(number, horizon, target.trend_ahead)
        guesses[LINE] = self.smoothers.line(number + 1, horizon, target.trend_ahead)
        guesses[SLOW_LINE] = self.smoothers.line(number + 3, horizon, target.trend_ahead)
        guesses[USUAL] = NAN if self.smoothers.has_left(usual) else usual
        guesses[CYCLE] = self.recurrence.repeat(target.ahead, target.trend_ahead)
        guesses[PROFILE] = NAN if self.smoothers.has_left_profile() else target.expected.median
        guesses[SHIFTED_PROFILE] = target.expected.mean + self.latest.departure
        guesses[WEEK] = target.expected.weekly + self.smoothers.each[number + 1].departure

    cdef double scale(self, int number, const Target* target) noexcept nogil:
        """The size of error to expect: more than usual when the signal is busy, or at a time of day that varies."""
        cdef double share = BUSY_SHARE / (1 + steps_of(number) / BUSY_HORIZON), busy = 1.0, spread = 1.0
        if self.latest.usual_step > 0:
            busy = self.latest.recent_step / self.latest.usual_step
        if target.expected.spread >= 0:
            spread = LEAST_SPREAD + (1 - LEAST_SPREAD) * target.expected.spread
        return self.horizons.each[number].error * (share * busy + (1 - share) * spread)

    cdef void project(self, Py_ssize_t steps, double stride, double quantile, double* out, int channels) noexcept nogil:
        """Fill the first channel of out[3][steps][channels] with the means, the lower bounds and the upper bounds.

        Each of its steps is `stride` of the blend's. `quantile` is the upper bound for a standard normal error.
        A time between two horizons takes from both, by the logarithm of its distance.
        """
        cdef Plan[MOST_HORIZONS] plans
        cdef double[GUESSES] guesses
        cdef Target target
        cdef Py_ssize_t step, plane = steps * channels
        cdef int number, shorter = 0, longest = self.horizons.longest()
        cdef double beyond, part, widening, share, scale, departure, below, above, mean
        for number in range(longest + 1):
            self.horizons.weigh(number, plans[number].weights)
            plans[number].reach[0] = self.horizons.reach(number, 0, quantile)
            plans[number].reach[1] = self.horizons.reach(number, 1, quantile)
        cdef double persistence = sloping_share(plans[longest].weights), growth = self.horizons.growth(longest)
        for step in range(steps):
            target.ahead = target.trend_ahead = (step + 1) * stride + self.latest.idle
            target.expected = self.profile.expect((step + 1) * stride)
            while shorter < longest and steps_of(shorter + 1) <= target.ahead:
                shorter += 1
            beyond, part, widening = max(target.ahead / steps_of(shorter), 1.0), 0.0, 1.0
            if shorter < longest:
                part = log(beyond) / log(RATIO)
            elif beyond > 1:
                target.trend_ahead, widening = steps_of(longest) * pow(beyond, persistence), pow(beyond, growth)
            departure = below = above = 0.0
            for number in range(shorter, shorter + 1 + (part > 0)):
                share = 1 - part if number == shorter else part
                if not self.horizons.is_still(number):
                    self.guess(number, &target, guesses)
                    departure += share * (mix(plans[number].weights, guesses) - self.latest.value)
                scale = share * widening * self.scale(number, &target)
                below += scale * plans[number].reach[0]
                above += scale * plans[number].reach[1]
            mean = self.extremes.clip(self.latest.value + departure) if self.latest.count > 0 else NAN
            out[step * channels] = mean
            out[step * channels + plane] = self.extremes.clip(mean - below)
            out[step * channels + 2 * plane] = self.extremes.clip(mean + above)


cdef double sloping_share(const double* weights) noexcept nogil:
    """The lines' share of the weight that they and the level guesses have: 1 on a true ramp, 0 on a random walk."""
    cdef double sloping = weights[FAST_LINE] + weights[LINE] + weights[SLOW_LINE] + weights[CYCLE]
    cdef double level = weights[LAST] + weights[MEDIAN] + weights[FAST_MEAN] + weights[SLOW_MEAN] + weights[USUAL]
    return sloping / (sloping + level) if sloping > 0 else 0.0
