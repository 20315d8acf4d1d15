"""A fixed limit that the user set. It needs no learning, and judges every reading."""

from libc.math cimport INFINITY, NAN, isnan

from edgecpd.kernels.arena cimport Arena

from breach cimport MINUTE, new_breach

# A breach ends after this long inside the limit, so that a signal which hovers there makes one incident.
cdef double BACK_INSIDE = 10 * MINUTE
cdef BoundState BLANK


cdef class Bound:
    """One limit, upper or lower."""

    def __init__(self, Arena arena, double sign, double limit, double duration):
        self.sign, self.limit, self.duration = sign, sign * limit, duration
        self.state = <BoundState*>arena.structs("state", sizeof(BoundState), BLANK)
        self.state.crossed, self.state.breach.last = NAN, -INFINITY

    cdef void take(self, double value, double now) noexcept nogil:
        cdef BoundState* state = self.state
        if self.sign * value > self.limit:
            if isnan(state.crossed):
                state.crossed = now
            if not state.breach.active and now - state.crossed >= self.duration:
                state.breach = new_breach(state.crossed, now, self.sign * value, self.limit, self.limit)
            state.breach.last = now
        else:
            state.crossed = NAN
            if now - state.breach.last >= BACK_INSIDE:
                state.breach.active = state.accepted = False
