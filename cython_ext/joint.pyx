"""The step of the papers' methods: standardised channels that share one run length."""

from libc.math cimport INFINITY, NAN, fabs, isnan, log
from libc.stdint cimport int64_t
from ranks cimport middle

from edgecpd.kernels import limits

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.effects cimport combine, worth_raising
from edgecpd.kernels.futures cimport Quantiles, forecast
from edgecpd.kernels.history cimport SPAN, WARM_UP, History
from edgecpd.kernels.posterior cimport Origin, Posterior
from edgecpd.kernels.stream cimport Finding, Outlook, Stream

cdef double FARTHEST = limits.FARTHEST, STILL_SCALE = limits.STILL_SCALE
cdef double ASTRAY = 3.0  # standard units: a regime this far off, or this wide, is standardised afresh
cdef double EDGE = 0.75  # of a basis's domain: beyond this it bends toward zero, as the paper's margin allows for
cdef double MAD_TO_SD = 1.4826

cdef enum:
    LEAST_BEFORE = 3  # samples: fewer at the start of a stream are a glitch at power-up, and no regime to change from


cdef struct Progress:
    int64_t ready
    int64_t previous  # the index at which the last change began
    int64_t outside  # how many samples in a row have been beyond the edge


cdef class JointStream(Stream):
    """Args:
        targets: The channels that the models predict. The others are exogenous.
        standard: The center and scale of each channel, or None to take them from the warm-up.
        extent: How far from the center the models can follow, in standard units; None never to standardise afresh.
        threshold: The probability at which a change is raised.
        min_change: For each channel, the smallest shift worth raising.
    """
    cdef readonly Posterior posterior
    cdef Progress* progress
    cdef tuple histories
    cdef void** history  # borrowed from `histories`
    cdef int64_t* predicted  # 1 for a target
    cdef bint adaptive
    cdef double edge
    cdef double threshold
    cdef double* min_change
    cdef double* center
    cdef double* scale
    cdef double* standardised

    def __init__(
        self, Arena arena, report, Posterior posterior, targets, standard, extent, double threshold, min_change
    ):
        cdef int channel, channels = posterior.channels
        Stream.__init__(self, arena, channels, posterior.count, report)
        self.posterior, self.threshold, self.min_change = posterior, threshold, arena.constants(min_change)
        self.progress = <Progress*>arena.structs("progress", sizeof(Progress), Progress(0, 0, 0))
        self.predicted = arena.indices([channel in targets for channel in range(channels)])
        self.center, self.scale = arena.floats("center", channels), arena.floats("scale", channels)
        self.standardised, self.history = arena.scratch(channels), <void**>arena.scratch(channels)
        self.histories = tuple([History(arena.within(f"channel{channel}")) for channel in range(channels)])
        self.adaptive, self.progress.ready = extent is not None, standard is not None
        self.edge = EDGE * extent if self.adaptive else INFINITY
        for channel in range(channels):
            self.history[channel] = <void*>self.histories[channel]
            if standard is not None:
                self.center[channel], self.scale[channel] = standard[0][channel], standard[1][channel]

    @property
    def ready(self):
        return self.progress.ready != 0

    def resume(self):
        cdef double[SPAN] values
        cdef History history
        cdef int channel, place
        for channel, history in enumerate(self.histories):
            if self.envelope.extents[channel].count == 0:
                for place in range(history.gather(history.since(0) - 1, 0, values)):
                    self.recall(channel, values[place])

    cdef bint step(self, double time, Outlook* outlook) noexcept nogil:
        cdef Sample sample = Sample(self.standardised, self.counter[0], time)
        cdef bint present = False, found = False
        cdef double log_density
        cdef int channel
        for channel in range(self.channels):
            present |= self.predicted[channel] != 0 and not isnan(self.row[channel])
        for channel in range(self.channels if present else 0):
            (<History>self.history[channel]).add(self.row[channel], time, sample.index)
        if not self.progress.ready:
            if (<History>self.history[0]).count[0] >= WARM_UP:
                self.progress.ready = True
                self.refit(WARM_UP, True)
        else:
            self.standardise(self.row)
            if present:
                self.posterior.begin(&sample, outlook != NULL)
            if outlook != NULL and (present or self.posterior.beliefs.held):
                self.expect(&sample, outlook)
            if present:
                log_density = self.posterior.weigh(&sample)
                if outlook != NULL:
                    outlook.log_density[0] = log_density - self.log_scale()
                found = self.posterior.beliefs.changed > self.threshold and self.judge()
                if not found:
                    self.follow()
            else:
                self.posterior.skip(&sample)
        if outlook != NULL:
            outlook.run_length[0] = self.posterior.run_length(sample.index)
            for channel in range(self.models):
                outlook.model_posterior[channel] = 0.0
            self.posterior.add_model_posterior(outlook.model_posterior, 1.0)
        return found

    cdef inline void standardise(self, const double* values) noexcept nogil:
        cdef int channel
        cdef double z
        for channel in range(self.channels):
            if self.scale[channel] == 0 and not isnan(values[channel]):  # it was missing throughout warm-up
                self.center[channel], self.scale[channel] = values[channel], fallback_scale(values[channel])
            z = (values[channel] - self.center[channel]) / self.scale[channel]
            self.standardised[channel] = FARTHEST if z > FARTHEST else -FARTHEST if z < -FARTHEST else z

    cdef inline double unstandardise(self, double z, int channel) noexcept nogil:
        """NaN for a channel that has had no value yet."""
        return self.center[channel] + (self.scale[channel] or NAN) * z

    cdef double log_scale(self) noexcept nogil:
        cdef double total = 0.0
        cdef int channel
        for channel in range(self.channels):
            if self.predicted[channel] and not isnan(self.row[channel]):
                total += log(self.scale[channel])
        return total

    cdef void expect(self, const Sample* sample, Outlook* outlook) noexcept nogil:
        cdef int channel
        self.posterior.moments(sample, outlook.mean, outlook.variance)
        for channel in range(self.channels):
            outlook.mean[channel] = self.unstandardise(outlook.mean[channel], channel)
            outlook.variance[channel] *= (self.scale[channel] or NAN) * self.scale[channel]

    cdef bint judge(self) noexcept nogil:
        """The alert rule, once a change is probable: raise it unless it is smaller than anyone cares about."""
        cdef Origin origin = self.posterior.origin()
        cdef int channel, age = (<History>self.history[0]).since(origin.index)
        cdef bint large = False
        if (<History>self.history[0]).count[0] - age < LEAST_BEFORE:
            self.posterior.acknowledge()
            return False
        for channel in range(self.channels):
            self.effects[channel] = (<History>self.history[channel]).effect(origin.index, self.progress.previous, 0.0)
            if not self.predicted[channel]:
                self.effects[channel].strength = -INFINITY
        self.finding = Finding(
            origin.index, (<History>self.history[0]).time_of(origin.index), self.posterior.beliefs.changed,
            combine(self.effects, self.channels, self.moved), origin.model,
        )
        for channel in range(self.channels):
            large |= self.moved[channel] and worth_raising(&self.effects[channel], self.min_change[channel])
        if large:
            self.progress.previous = origin.index
            self.posterior.acknowledge()
            if self.adaptive:
                self.refit(age, False)
        return large

    cdef void follow(self) noexcept nogil:
        """Go after a signal that is drifting out of the models' domain, before that looks like a change."""
        cdef bint outside = False
        cdef int channel
        for channel in range(self.channels):
            outside |= self.predicted[channel] != 0 and fabs(self.standardised[channel]) > self.edge
        self.progress.outside = self.progress.outside + 1 if outside else 0
        if self.progress.outside >= WARM_UP:
            self.refit(WARM_UP, False)

    cdef void refit(self, int count, bint first) noexcept nogil:
        """Standardise by the latest samples, the first time or if they have gone astray, and filter them anew."""
        cdef double[SPAN] values
        cdef double center, scale
        cdef bint astray = first
        cdef int channel, present, i, place
        cdef Sample sample = Sample(self.standardised, 0, NAN)
        self.progress.outside = 0
        for channel in range(self.channels):
            present = (<History>self.history[channel]).gather(count - 1, 0, values)
            if present == 0:
                continue
            center, scale = middle(values, present), 0.0
            for i in range(present):
                values[i] = fabs(values[i] - center)
                scale += values[i] / present
            scale = MAD_TO_SD * middle(values, present) or scale
            if first:
                self.center[channel], self.scale[channel] = center, scale or fallback_scale(center)
            elif max(fabs(center - self.center[channel]), scale) > min(ASTRAY, self.edge) * self.scale[channel]:
                self.center[channel], self.scale[channel], astray = center, max(scale, self.scale[channel]), True
        if not astray:
            return
        self.posterior.restart()
        for i in range(count - 1, -1, -1):
            place = (<History>self.history[0]).place(i)
            for channel in range(self.channels):
                self.standardised[channel] = (<History>self.history[channel]).entries[place].value
            self.standardise(self.standardised)
            sample.index = (<History>self.history[0]).indices[place]
            sample.time = (<History>self.history[0]).entries[place].time
            self.posterior.begin(&sample, False)
            self.posterior.weigh(&sample)
        if not first:
            self.posterior.acknowledge()

    cdef int project(self, int steps, Quantiles reach, double* out) except -1:
        cdef Py_ssize_t cell
        forecast(self.posterior, Sample(NULL, self.counter[0], NAN), steps, reach, out)
        for cell in range(<Py_ssize_t>3 * steps * self.channels):
            out[cell] = self.unstandardise(out[cell], cell % self.channels)
        return 0


cdef inline double fallback_scale(double center) noexcept nogil:
    return fabs(center) * STILL_SCALE or 1.0
