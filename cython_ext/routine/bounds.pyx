"""A fixed limit that the user set. It needs no learning, and judges every reading."""

from libc.math cimport NAN, isnan

from edgecpd.kernels.arena cimport Arena

from breach cimport MINUTE, begin

cdef double BACK_INSIDE = 10 * MINUTE  # A breach ends after this long inside, so that hovering at the limit is one breach.
cdef Breach BLANK


cdef class Bound:
    def __init__(self, Arena arena, double sign, double limit, double duration):
        self.sign, self.limit, self.duration = sign, sign * limit, duration
        self.breach = <Breach*>arena.structs("breach", sizeof(Breach), BLANK)
        self.crossed, self.accepted = arena.floats("crossed", 1, True), arena.integers("accepted", 1)
        self.crossed[0] = NAN

    cdef void take(self, double value, double now) noexcept nogil:
        if self.sign * value > self.limit:
            if isnan(self.crossed[0]):
                self.crossed[0] = now
            if not self.breach.active and now - self.crossed[0] >= self.duration:
                begin(self.breach, self.crossed[0], now, self.sign * value, self.limit, self.limit)
            self.breach.last = now
        else:
            self.crossed[0] = NAN
            if now - self.breach.last >= BACK_INSIDE:
                self.breach.active = self.accepted[0] = False
