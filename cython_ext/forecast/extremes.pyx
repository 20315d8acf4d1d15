"""The range of a signal: which values are glitches, and whether it has a floor or a ceiling."""

from libc.math cimport INFINITY, fabs

cdef double MARGIN = 2.0  # ranges: a value that is further than this beyond the range is a glitch, the first time
cdef double SOON = 100.0  # steps: such a value is believed if it comes again within this long
cdef double PERIOD = 50_000.0  # steps: the period, where the owner knows no better
cdef double PRECISION = 2.0 ** -24  # no sensor resolves less than this share of its largest reading
cdef double NEAR = 0.02  # of the range: a value this close to a record is a visit to it
cdef double AWAY = 0.25  # of the range: the signal must go this far from the record between two visits

cdef enum:
    FIRM = 2  # a record that the signal has come back to this often, without passing it, is a floor or a ceiling

cdef Edge BLANK
BLANK.record = BLANK.fresh = BLANK.stray = BLANK.anchor = -INFINITY


cdef class Extremes:
    """A solar panel's power comes back to zero every night and never passes it, so its forecast need not either."""

    def __init__(self, Arena arena):
        self.edges = <Edge*>arena.structs("extremes", sizeof(Edge), BLANK, 2)
        self.began, self.period = arena.floats("extremes_began", 1), PERIOD

    cdef void clear(self) noexcept nogil:
        self.edges[0] = self.edges[1] = BLANK
        self.began[0] = 0.0

    cdef bint admit(self, double value, double clock) noexcept nogil:
        """Take a value, unless it is a glitch. One that comes again, at once or soon, is no glitch."""
        cdef Edge* lower = &self.edges[0]
        cdef Edge* upper = &self.edges[1]
        cdef double span = lower.record + upper.record
        if span >= 0 and (is_stray(lower, -value, span, clock) or is_stray(upper, value, span, clock)):
            return False
        if clock - self.began[0] > self.period:
            self.began[0], lower.record, upper.record = clock, lower.fresh, upper.fresh
            lower.fresh = upper.fresh = -INFINITY
        approach(lower, -value, span)
        approach(upper, value, span)
        return True

    cdef double resolution(self) noexcept nogil:
        """The least magnitude that a sensor with this range could resolve."""
        return PRECISION * max(self.edges[0].record, self.edges[1].record)

    cdef double clip(self, double value) noexcept nogil:
        """The nearest value that is not beyond a floor or a ceiling."""
        if self.edges[0].visits >= FIRM:
            value = max(value, -self.edges[0].record)
        if self.edges[1].visits >= FIRM:
            value = min(value, self.edges[1].record)
        return value


cdef inline bint is_stray(Edge* edge, double value, double span, double clock) noexcept nogil:
    """Whether a value is a glitch, which it then notes."""
    if value <= edge.record + MARGIN * span:
        return False
    if clock - edge.stray_clock <= SOON and value <= edge.stray + MARGIN * (edge.stray - edge.record):
        return False
    edge.stray, edge.stray_clock = value, clock
    return True


cdef inline void approach(Edge* edge, double value, double span) noexcept nogil:
    edge.fresh, edge.record = max(edge.fresh, value), max(edge.record, value)
    if not fabs(edge.record - edge.anchor) <= NEAR * span:
        edge.anchor, edge.visits, edge.away = edge.record, 0, 0
    elif value < edge.record - AWAY * span:
        edge.away = 1
    elif edge.away and value >= edge.record - NEAR * span:
        edge.visits, edge.away = edge.visits + 1, 0
