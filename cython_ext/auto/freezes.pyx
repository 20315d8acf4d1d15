"""A sensor that freezes on a known cycle. Less the cycle its values still move, so no flat run shows it."""

cimport cython
from libc.math cimport NAN

from edgecpd.kernels.arena cimport Arena

cdef Freeze BLANK
BLANK.value, BLANK.resting_value = NAN, NAN


@cython.final
cdef class FreezeRule:
    def __init__(self, Arena arena, int period, FreezeConstants constants):
        self.arena = arena
        self.constants, self.period = constants, period
        self.state = <Freeze*>arena.structs("freeze", sizeof(Freeze), BLANK)

    cpdef bint has_frozen(self, double value, int64_t index, double time, double usual_moves) noexcept nogil:
        """Take a value, and say whether it is the one that shows the sensor to be stuck.

        A value that lasts for an eighth of the cycle without suspicion is one at which the signal idles.
        """
        cdef Freeze* state = self.state
        cdef double before = state.missed
        if value != state.value:
            if 8.0 * state.length >= self.period and not self.is_suspect():
                state.resting_value = state.value
            state.length, state.index, state.time, state.value, state.missed = 1, index, time, value, 0.0
            return False
        state.length += 1
        if value != state.resting_value:
            state.missed += usual_moves
        return before < self.constants.frozen_moves <= state.missed

    cpdef bint is_suspect(self) noexcept nogil:
        """Whether it is far enough toward frozen to keep its values from the filter, which would call them a trend."""
        return 3 * self.state.missed > self.constants.frozen_moves
