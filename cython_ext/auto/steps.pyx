"""What the steps between a signal's values say of its noise, its resolution, and whether its repeats are measured."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from ranks cimport middle, ranked

from edgecpd.kernels.arena cimport Arena

cdef double MEDIAN_STEP = 0.954  # The median step of white noise is this many standard deviations.

cdef Steps BLANK


@cython.final
cdef class StepStatistics:
    def __init__(self, Arena arena, StepConstants constants):
        self.arena = arena
        self.constants, self.state = constants, <Steps*>arena.structs("steps", sizeof(Steps), BLANK)
        self.forget()

    cpdef void forget(self) noexcept nogil:
        """Start again, as for another signal."""
        self.state.moves, self.state.coarse, self.state.held = 0, False, True
        self.state.unit, self.state.resolution = 0.0, 0.0

    cpdef void add(self, double value, double step, int64_t repeats) noexcept nogil:
        """Take a move to `value`, which came after so many repeats of the value before."""
        cdef Steps* state = self.state
        cdef int place = <uint64_t>state.moves % MOVES
        state.sizes[place], state.values[place], state.repeats[place] = fabs(step), value, repeats
        state.moves += 1
        if state.moves < MOVES or state.moves % (MOVES // 2) == 0:
            self.estimate(min(max(state.moves, 1), MOVES))

    cdef void estimate(self, int count) noexcept nogil:
        cdef Steps* steps = self.state
        cdef double[MOVES] work
        cdef double repeats = 0.0
        cdef int i, single = 0, small = 0
        memcpy(work, steps.values, sizeof(work))
        steps.centre = middle(work, count)
        memcpy(work, steps.sizes, sizeof(work))
        steps.unit = max(ranked(work, count, (count - 1) // 2) / MEDIAN_STEP, 1e-290)
        steps.resolution = ranked(work, (count + 1) // 2, count // 8)
        for i in range(count):
            repeats += steps.repeats[i]
            single += is_one_digit(steps.sizes[i], steps.resolution)
            small += steps.sizes[i] < 6.5 * steps.resolution
        steps.coarse = count > 1 and 2 * single > count
        cdef double pace = 1.0 if steps.moves <= MOVES else 0.15
        steps.singles += pace * (single / max(<double>small, 1.0) - steps.singles)
        steps.repeats_per_move += pace * (repeats / count - steps.repeats_per_move)
        # Rounding alone gives few repeats, unless nearly every move is of one digit. The verdict is slow to turn.
        cdef double natural = self.constants.natural_repeats * (1 + steps.singles / max(0.85 - steps.singles, 1e-9))
        natural *= 1 - self.constants.hysteresis if steps.held else 1 + self.constants.hysteresis
        steps.held = not steps.coarse if count < MOVES // 4 else steps.repeats_per_move > natural
