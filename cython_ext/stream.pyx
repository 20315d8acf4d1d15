"""The loop over samples, and the only place where a caller's arrays meet the kernels."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, isfinite, isnan

from edgecpd.kernels import limits

from edgecpd.kernels.blend cimport Blend
from edgecpd.kernels.effects cimport describe
from edgecpd.kernels.futures cimport quantiles

cdef double LARGEST = limits.LARGEST

cdef enum:
    VALUES_PER_CHECK = 8192  # `process` looks for Ctrl-C after this many. Each look may wait 5 ms for a busy GIL.


cdef inline double usable(double value) noexcept nogil:
    return min(max(value, -LARGEST), LARGEST) if isfinite(value) else NAN


cdef inline object optional(double value):
    return None if isnan(value) else value


cdef class Stream:
    """A method's per-sample step, which subclasses supply, behind the calls that an engine makes.

    `report` is called with a Change's fields in order, its model being a number, and what it returns is handed back.
    """

    def __init__(self, Arena arena, int channels, int models, report):
        self.arena, self.channels, self.models, self.report = arena, channels, models, report
        self.counter, self.row = arena.integers("samples", 1), arena.scratch(channels)
        self.effects = <Effect*>arena.scratch(channels * sizeof(Effect) // 8 + 1)
        self.moved = <bint*>arena.scratch(channels)
        self.envelope = Envelope(arena.within("forecast"), channels)

    cdef int use_blends(self, profiles) except -1:
        """Forecast by a blend of plain guesses. `profiles` has a known cycle for each channel, or None."""
        cdef int channel
        self.blends = tuple([
            Blend(self.arena.within(f"forecast/channel{channel}"), profiles[channel])
            for channel in range(self.channels)
        ])
        self.blend = <void**>self.arena.scratch(self.channels)
        for channel in range(self.channels):
            self.blend[channel] = <void*>self.blends[channel]
        return 0

    cdef void count_sample(self) noexcept nogil:
        """Finish with `row`, which the step has taken."""
        cdef int channel
        self.counter[0] += 1
        for channel in range(self.channels):
            self.recall(channel, self.row[channel])

    cdef void recall(self, int channel, double value) noexcept nogil:
        """Give a channel's next value to its forecasts."""
        self.envelope.note(channel, value)
        if self.blend != NULL:
            (<Blend>self.blend[channel]).observe(value)

    def resume(self):
        """Called once state is restored. If that is from before forecasts had any, `recall` the recent values."""

    cdef bint step(self, double time, Outlook* outlook) noexcept nogil:
        """Take `row`, and fill `outlook` unless it is NULL. Returns whether it left a finding."""
        return False

    cdef int project(self, int steps, Quantiles reach, double* out) except -1:
        """Fill out[3][steps][channels] with the means and bounds. A method that has no blends supplies its own."""
        cdef int channel
        if self.blend == NULL:
            raise NotImplementedError
        for channel in range(self.channels):
            (<Blend>self.blend[channel]).project(steps, 1.0, reach.normal, out + channel, self.channels)
        return 0

    cdef object change(self, double time):
        cdef Finding* finding = &self.finding
        kind, before, after, channels = describe(finding.kind, self.effects, self.channels, self.moved)
        return self.report(
            finding.index, self.counter[0] - 1, optional(finding.time), optional(time), optional(finding.probability),
            kind, before, after, finding.model, channels,
        )

    cdef object take_row(self, double time):
        """It keeps the GIL, which would cost more to release than the step takes."""
        time = time if isfinite(time) else NAN
        cdef bint found = self.step(time, NULL)
        self.count_sample()
        return self.change(time) if found else None

    @property
    def samples(self):
        return self.counter[0]

    def update(self, double value, double time):
        """One sample of a single channel."""
        self.row[0] = usable(value)
        return self.take_row(time)

    def update_row(self, values, double time):
        """One sample, with a value for each channel."""
        cdef int channel
        for channel in range(self.channels):
            self.row[channel] = usable(values[channel])
        return self.take_row(time)

    def process(self, const double[:, ::1] values, const double[::1] times, trace, int64_t[::1] withheld=None):
        """Many samples. The GIL is held only to hand over a change, and now and then to let a signal interrupt.

        With a trace, `withheld` takes the reason for each sample, if the method gives reasons.
        """
        cdef double[::1] log_density
        cdef double[:, ::1] mean, variance, posterior
        cdef int64_t[::1] run_length
        cdef Outlook outlook
        cdef Py_ssize_t t, check = max(VALUES_PER_CHECK // self.channels, 1)
        cdef int channel
        cdef bint found, tracing = trace is not None
        if values.shape[1] != self.channels or times.shape[0] != values.shape[0]:
            raise ValueError("the values and times do not fit the stream")
        if tracing:
            log_density, mean, variance = trace.log_density, trace.mean, trace.variance
            run_length, posterior = trace.run_length, trace.model_posterior
            withheld = np.zeros(len(times), np.int64) if withheld is None else withheld
        changes = []
        with nogil:
            for t in range(values.shape[0]):
                for channel in range(self.channels):
                    self.row[channel] = usable(values[t, channel])
                if tracing:
                    outlook = Outlook(
                        &log_density[t], &mean[t, 0], &variance[t, 0], &run_length[t], &posterior[t, 0], &withheld[t]
                    )
                found = self.step(times[t], &outlook if tracing else NULL)
                self.count_sample()
                if found:
                    with gil:
                        changes.append(self.change(times[t]))
                if t % check == check - 1:
                    with gil:
                        PyErr_CheckSignals()
        return changes

    def forecast(self, int steps, double level):
        """An array (3, steps, channels) of means, lower bounds and upper bounds."""
        result = np.empty((3, steps, self.channels))
        cdef double[:, :, ::1] view = result
        self.project(steps, quantiles(level), &view[0, 0, 0])
        self.envelope.limit(&view[0, 0, 0], steps, 1.0)
        return result
