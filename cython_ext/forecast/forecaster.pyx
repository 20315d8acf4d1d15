"""A Watcher's forecasts: a blend for each channel, on a clock that follows the samples' times and knows the day."""

import numpy as np

from libc.math cimport NAN, isfinite
from libc.stdint cimport uint64_t
from ranks cimport ranked

from edgecpd.kernels import limits

from edgecpd.kernels.blend cimport Blend
from edgecpd.kernels.futures cimport quantiles
from edgecpd.kernels.history cimport WARM_UP
from edgecpd.kernels.profiles cimport DailyProfile

cdef double LARGEST = limits.LARGEST
cdef double BURSTY = 4.0  # where the mean gap is this many times the median, readings come in bursts
cdef double FURTHEST = 1e9  # usual gaps: a longer silence, or a longer step of a forecast, is taken as this long
cdef double MEMORY = 30 * 86400.0  # seconds for which a floor or a ceiling is remembered, at least

cdef enum:
    HORIZONS = 9  # the longest is 65,536 steps, which is most of a day at one reading a second

cdef Pace BLANK
BLANK.time = BLANK.gap = NAN


cdef class Forecaster:
    """Takes every sample of a stream. Without times, each sample is one step and there is no time of day."""

    def __init__(self, Arena arena, int channels):
        cdef int channel
        self.channels, self.pace = channels, <Pace*>arena.structs("pace", sizeof(Pace), BLANK)
        self.envelope, self.row = Envelope(arena, channels), arena.scratch(channels)
        self.blends, self.profiles = <void**>arena.scratch(channels), <void**>arena.scratch(channels)
        arenas = [arena.within(f"channel{channel}") for channel in range(channels)]
        profiles = [DailyProfile(own) for own in arenas]
        self.parts = (*[Blend(own, profile, HORIZONS) for own, profile in zip(arenas, profiles)], *profiles)
        for channel in range(channels):
            self.blends[channel] = <void*>self.parts[channel]
            self.profiles[channel] = <void*>self.parts[channels + channel]

    cdef void step(self, const double* row, double time) noexcept nogil:
        """Take a sample, which has a value for each channel. A value or a time that is not finite is missing."""
        cdef double value, elapsed = self.advance(time)
        cdef int channel
        for channel in range(self.channels):
            value = min(max(row[channel], -LARGEST), LARGEST) if isfinite(row[channel]) else NAN
            self.envelope.note(channel, value)
            (<DailyProfile>self.profiles[channel]).move(self.pace.time, self.pace.gap)
            if self.pace.gap > 0:
                (<Blend>self.blends[channel]).extremes.period = max(MEMORY / self.pace.gap, 1000.0)
            if (<Blend>self.blends[channel]).take(value, elapsed):
                (<DailyProfile>self.profiles[channel]).add(value)

    cdef double advance(self, double time) noexcept nogil:
        """Move to the time of a sample, and return how many steps that is."""
        cdef Pace* pace = self.pace
        if not isfinite(time):
            pace.time += pace.gap if pace.gap > 0 else 0.0
            return 1.0
        cdef double gap = time - pace.time
        pace.time = time
        if gap > 0:
            pace.gaps[<uint64_t>pace.count % GAPS] = gap
            pace.count += 1
            if pace.count < GAPS or pace.count % GAPS == 0:
                self.measure()
        return min(max(gap, 0.0) / pace.gap, FURTHEST) if pace.gap > 0 else 1.0

    cdef void measure(self) noexcept nogil:
        cdef double[GAPS] gaps
        cdef double total = 0.0, longest = 0.0
        cdef int place, count = min(max(self.pace.count, 1), GAPS)
        for place in range(count):
            gaps[place] = self.pace.gaps[place]
            total, longest = total + gaps[place], max(longest, gaps[place])
        cdef double median = ranked(gaps, count, (count - 1) // 2), mean = (total - longest) / max(count - 1, 1)
        self.pace.gap = mean if mean > BURSTY * median else median

    @property
    def gap(self):
        """The usual seconds between samples, or NaN while no two have had different times."""
        return self.pace.gap

    @property
    def age(self):
        """In usual gaps: how long the oldest channel has been followed."""
        return max([(<Blend>self.blends[channel]).latest.clock for channel in range(self.channels)])

    @property
    def ready(self):
        """Whether a channel has had enough samples to know the size of its errors."""
        cdef int channel
        for channel in range(self.channels):
            if self.envelope.extents[channel].count >= WARM_UP:
                return True
        return False

    @property
    def latest(self):
        """The latest value of each channel, or NaN if it has had none."""
        return [self.envelope.extents[channel].last for channel in range(self.channels)]

    def update(self, double value, double time):
        """One sample of a single channel."""
        self.row[0] = value
        self.step(self.row, time)

    def update_row(self, values, double time):
        """One sample, with a value for each channel."""
        cdef int channel
        for channel in range(self.channels):
            self.row[channel] = values[channel]
        self.step(self.row, time)

    def process(self, const double[:, ::1] values, const double[::1] times):
        """Many samples, without the GIL."""
        cdef Py_ssize_t t
        if values.shape[1] != self.channels or times.shape[0] != values.shape[0]:
            raise ValueError("the values and times do not fit the forecaster")
        with nogil:
            for t in range(values.shape[0]):
                self.step(&values[t, 0], times[t])

    def forecast(self, int steps, double level, double stride):
        """An array (3, steps, channels) of means, lower and upper bounds, for steps of `stride` usual gaps."""
        if steps < 1:
            raise ValueError("a forecast has at least one step")
        stride = min(stride, FURTHEST)
        result = np.empty((3, steps, self.channels))
        cdef double[:, :, ::1] view = result
        cdef double quantile = quantiles(level).normal
        cdef int channel
        for channel in range(self.channels):
            (<DailyProfile>self.profiles[channel]).move(self.pace.time, self.pace.gap)
            (<Blend>self.blends[channel]).project(steps, stride, quantile, &view[0, 0, channel], self.channels)
        self.envelope.limit(&view[0, 0, 0], steps, stride)
        return result
