"""Gaps in a signal: how many samples a pause in their times stands for, and what may happen in a long one."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from ranks cimport middle, ranked

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.history cimport LEVEL_SAMPLES, SPAN, WARM_UP

cdef double SAME_TIME = 1e-3  # Samples closer than this many seconds came together, as a backlog does.

cdef Gaps BLANK
BLANK.last_time = NAN


@cython.final
cdef class GapCounter:
    def __init__(self, Arena arena, GapConstants constants):
        self.arena = arena
        self.constants, self.state = constants, <Gaps*>arena.structs("gaps", sizeof(Gaps), BLANK)

    cpdef int missed_before(self, double time) noexcept nogil:
        """Take a sample's time, which may be NaN. A time that repeats or steps back follows no gap."""
        cdef Gaps* state = self.state
        cdef double[INTERVALS] work
        cdef double interval = time - state.last_time, missed
        cdef int count
        state.last_time = time
        if not SAME_TIME < interval < INFINITY:
            return 0
        missed = interval / state.usual - 1 if state.usual > 0 and interval >= self.constants.shortest_gap else 0.0
        state.intervals[<uint64_t>state.count % INTERVALS] = interval
        state.count += 1
        if state.count < INTERVALS or state.count % INTERVALS == 0 or missed >= 1:
            count = min(max(state.count, 1), INTERVALS)
            memcpy(work, state.intervals, sizeof(work))
            state.usual = ranked(work, count, count * 3 // 4)
        return <int>min(missed + 0.5, 1e9) if missed > 0.75 else 0


@cython.final
cdef class GapRule:
    """A signal that was moving before a long gap may be somewhere else after it, without having changed.

    The filter widens its predictions over a gap, but a model that fits the last few samples is too sure about hours.
    """

    def __init__(self, Arena arena, History history, GapConstants constants):
        self.arena, self.constants = arena, constants
        self.history, self.state = history, <Gap*>arena.structs("gap", sizeof(Gap), Gap(0, 0.0, 0.0))

    cpdef void note(self, int64_t missed, int64_t index, double unit) noexcept nogil:
        """Before a value goes into the history, take how many samples were missed just before it.

        The signal's motion is the range of the medians of the history's thirds, less what noise could give. It may
        keep that pace, and speed up by as much again in each such span, as it would on leaving the crest of a cycle.
        """
        cdef double[SPAN] values
        cdef int part, third = self.history.since(0) // 3 if missed > LEVEL_SAMPLES else 0
        cdef double median, low = INFINITY, high = -INFINITY
        if third == 0:
            return
        for part in range(3):
            median = middle(values, self.history.gather((part + 1) * third - 1, part * third, values) or 1)
            low, high = min(low, median), max(high, median)
        cdef double spans = 3.0 * missed / max(index - self.history.indices[self.history.place(3 * third - 1)], 3)
        cdef double motion = max(high - low - 5 * unit / sqrt(third), 0.0)
        self.state[0] = Gap(index, self.history.level(), self.constants.gap_reach * motion * spans * (1 + spans))

    cpdef int64_t start_of(self, int64_t start) noexcept nogil:
        """Where to place a change that the filter puts at `start`. It cannot tell just before a gap from at it."""
        cdef int64_t gap = self.state.index
        return gap if start < gap and self.history.since(start) - self.history.since(gap) < WARM_UP else start

    cpdef bint explains(self, int64_t start) noexcept nogil:
        """Whether a change begins at the last gap, and has taken the signal no further than it may have moved."""
        cdef int after = self.history.since(self.state.index)
        if self.state.index == 0 or not 0 <= after - self.history.since(start) < LEVEL_SAMPLES:
            return False
        return fabs(self.history.level(self.state.index) - self.state.level) < self.state.reach
