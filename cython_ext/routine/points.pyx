"""Turns readings at any pace into points about a minute apart, on a clock that leaves out outages."""

from libc.math cimport INFINITY, NAN, isnan

from edgecpd.kernels.arena cimport Arena, bounded

from breach cimport DAY, MINUTE

cdef double SPACING = 55  # Seconds between points. It is under a minute, to allow for jitter.
cdef double KEPT_SPACING = 3.75  # Seconds between the readings of which a point is the median.
cdef PointsState BLANK


cdef class Points:
    """A point is the median of a minute's readings, or a single reading where they come more slowly than that."""

    def __init__(self, Arena arena):
        self.state = <PointsState*>arena.structs("points", sizeof(PointsState), BLANK)
        self.state.time, self.state.long_gap = NAN, MINUTE
        self.state.point_clock = self.state.kept_clock = -INFINITY

    cdef int take(self, double value, double time) noexcept nogil:
        """Take a reading, whose time may be NaN. Returns how many points it left in `made`."""
        cdef PointsState* state = self.state
        cdef Point before = Point(state.value, state.clock, state.time)
        cdef int count = 0, pending = bounded(state.pending, MAX_PENDING)
        if self.advance(time) >= SPACING and pending:
            # The last reading before a pause is the value that held during the pause.
            self.made[0], count, pending = before, 1, 0
        cdef bint complete = state.clock - state.point_clock >= SPACING
        if complete or not pending or state.clock - state.kept_clock >= KEPT_SPACING:
            state.kept[pending], state.kept_clock = value, state.clock
            pending += 1
        if complete or pending == MAX_PENDING:
            self.made[count] = Point(median(state.kept, pending), state.clock, state.time)
            count, pending, state.point_clock = count + 1, 0, state.clock
        state.value, state.pending = value, pending
        return count

    cdef double advance(self, double time) noexcept nogil:
        """Move the clock to a reading's time, and return by how much it moved.

        A gap counts for at most twice the longest recent one, so an outage is no long spell at the last value. A time
        a little in the past counts as the present. One far in the past means that the sensor's clock was set.
        """
        cdef PointsState* state = self.state
        if isnan(state.time):
            state.time = 0 if isnan(time) else time
            return 0
        if isnan(time):
            time = state.time + MINUTE
        cdef double gap = time - state.time, longest = 2 * state.long_gap
        if -longest <= gap <= 0:
            return 0
        gap = min(gap, longest) if gap > 0 else 0
        state.time, state.clock = time, state.clock + gap
        state.long_gap = min(max(state.long_gap * (1 - gap / (2 * DAY)), gap, <double>MINUTE), <double>DAY)
        return gap
