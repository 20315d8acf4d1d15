from libc.stdint cimport int64_t

cdef enum:
    MAX_PENDING = 16
    LASTING = 4  # A level counts once this many points in a row reach it. Anything shorter is a glitch.


cdef struct Point:
    double value
    double clock  # When it was read, on the routine's clock.
    double time  # The same in epoch seconds.


cdef struct PointsState:
    double time  # The latest time given, or NaN before the first reading.
    double clock  # Seconds for which the signal has been watched. Outages are left out.
    double long_gap  # The longest recent gap between readings that was no outage.
    double value  # The latest reading.
    double point_clock  # The clock at the latest point.
    double kept_clock  # The clock at the latest reading that was kept for a median.
    int64_t pending  # How many readings have been kept since the latest point.
    double kept[MAX_PENDING]


cdef class Points:
    cdef PointsState* state
    cdef Point made[2]  # The points that the latest reading completed.

    cdef int take(self, double value, double time) noexcept nogil
    cdef double advance(self, double time) noexcept nogil


cdef inline void sort(double* values, int count) noexcept nogil:
    """Sort a few values in place. It inserts without branching, since the branches could not be predicted."""
    cdef int i, j
    cdef double value
    for i in range(1, count):
        value = values[i]
        for j in range(i, 0, -1):
            values[j] = max(values[j - 1], min(values[j], value))
        values[0] = min(values[0], value)


cdef inline double median(double* values, int count) noexcept nogil:
    """The median of a few values, which it sorts."""
    sort(values, count)
    return (values[(count - 1) // 2] + values[count // 2]) / 2
