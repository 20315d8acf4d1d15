"""The limit on every forecast, whatever made it: it stays near the values that the sensor has read."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt

from edgecpd.kernels import limits

cdef double LARGEST = limits.LARGEST
cdef double MARGIN = 0.999  # of the range seen: how far beyond it a mean may go. Under 1, to allow for rounding.
cdef double STEADY = 0.8  # of the range: a signal that is this far from its first value has been going one way
cdef double WIDEST = 2.0  # ranges: how far a bound may be from its mean, at a horizon that is short beside the history

cdef enum:
    FEW = 20  # samples: the range of fewer says little, so the model's own first interval may stand in for it


cdef class Envelope:
    """The range of each channel's values, and the limits that it puts on a forecast.

    A mean goes at most one range beyond the values seen. The exception is a signal that has been going one way since
    it began, which may carry on at its average rate for ever.
    """

    def __init__(self, Arena arena, int channels):
        cdef Extent blank = Extent(count=0, low=INFINITY, high=-INFINITY, first=NAN, last=NAN)
        self.arena, self.channels = arena, channels
        self.extents = <Extent*>arena.structs("envelope", sizeof(Extent), blank, channels)

    cdef void add(self, const double* row) noexcept nogil:
        """Take a sample, which has a value for each channel."""
        cdef int channel
        for channel in range(self.channels):
            self.note(channel, row[channel])

    cdef void note(self, int channel, double value) noexcept nogil:
        """Take one channel's value. One that is not finite is missing."""
        cdef Extent* extent = &self.extents[channel]
        if isfinite(value):
            extent.last = value
            extent.low, extent.high = min(extent.low, extent.last), max(extent.high, extent.last)
            if extent.count == 0:
                extent.first = extent.last
        extent.count += not isnan(extent.first)

    cdef void limit(self, double* out, Py_ssize_t steps, double stride) noexcept nogil:
        """Confine out[3][steps][channels], the means and bounds of steps that are each `stride` samples long."""
        cdef Py_ssize_t step, plane = steps * self.channels
        cdef double first_reach
        cdef double* mean
        cdef int channel
        for channel in range(self.channels):
            if self.extents[channel].count <= 0:
                continue
            first_reach = (out[2 * plane + channel] - out[plane + channel]) / 2
            first_reach = min(first_reach, LARGEST) if first_reach > 0 else 0.0
            for step in range(steps):
                mean = out + step * self.channels + channel
                confine_step(&self.extents[channel], (step + 1) * stride, first_reach, mean, plane)

    def process(self, const double[:, ::1] values):
        """Take samples, (T, channels)."""
        cdef Py_ssize_t t
        if values.shape[1] != self.channels:
            raise ValueError("the values do not fit the envelope")
        for t in range(values.shape[0]):
            self.add(&values[t, 0])

    def confine(self, double[:, :, ::1] forecast):
        """Confine the means, lower bounds and upper bounds of the next samples, (3, steps, channels), in place."""
        if forecast.shape[0] != 3 or forecast.shape[1] < 1 or forecast.shape[2] != self.channels:
            raise ValueError("the forecast does not fit the envelope")
        self.limit(&forecast[0, 0, 0], forecast.shape[1], 1.0)


cdef void confine_step(
    const Extent* extent, double ahead, double first_reach, double* mean, Py_ssize_t plane
) noexcept nogil:
    """Confine one mean, `ahead` samples on. Its bounds are `plane` and twice `plane` places after it."""
    cdef double span = extent.high - extent.low, moved = extent.last - extent.first, drift = 0.0
    if fabs(moved) >= STEADY * span and extent.count > 1:
        drift = min(max(moved / (extent.count - 1) * ahead, -LARGEST), LARGEST)
    if extent.count < FEW:
        span = max(span, first_reach)
    cdef double lowest = extent.low + min(-MARGIN * span, drift), highest = extent.high + max(MARGIN * span, drift)
    cdef double widest = max(WIDEST * span, first_reach) * sqrt(1 + ahead / extent.count)
    cdef double centre = extent.last if isnan(mean[0]) else min(max(mean[0], lowest), highest)
    # A bound that is NaN, or on the wrong side of a mean that has been moved, fails its test.
    if not centre - widest <= mean[plane] <= centre:
        mean[plane] = centre - widest
    if not centre <= mean[2 * plane] <= centre + widest:
        mean[2 * plane] = centre + widest
    mean[0] = centre
