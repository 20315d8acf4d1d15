"""What the parts of a routine share: its constants, what it knows of a signal, and the report that a check makes."""

from libc.stdint cimport int64_t

cdef enum:
    MINUTE = 60
    HOUR = 3600
    DAY = 86400


cdef struct Tuning:
    double p[36]
    double min_change


cdef struct Profile:
    # What a routine knows of its signal as a whole.
    double age  # Seconds of signal learned from.
    double centre  # The average value.
    double deviation  # The average distance from the centre.
    double digit  # The smallest step seen between two readings, or 0 if the signal has never moved.
    double widening  # The factor on every margin. It is larger while the routine is young, and at a low sensitivity.
    double patience  # Seconds without fresh evidence after which a breach is over.


cdef struct Breach:
    # The evidence of one check that the routine is broken. Times are on the routine's clock.
    int64_t active
    double since  # When the unusual behaviour began.
    double last  # When it was last seen.
    double seen  # The figure that was seen, in the check's own units.
    double usual  # The usual extreme of that figure.
    double usual_span  # For a spell, the seconds within which such a spell usually ends.
    double hold  # The breach lasts while the figure is beyond this, which is nearer than the limit that began it.
    double hold_span  # For a spell, the seconds for which it must be beyond `hold`.


cdef inline void begin(Breach* breach, double since, double now, double seen, double usual, double limit) noexcept nogil:
    breach[0] = Breach(
        active=True, since=since, last=now, seen=seen, usual=usual, usual_span=0, hold=(usual + limit) / 2, hold_span=0
    )


cdef inline void sustain(Breach* breach, bint unusual, double now, double patience) noexcept nogil:
    """Keep a breach going while there is evidence for it, and end it after `patience` seconds without any."""
    if unusual:
        breach.last = now
    elif now - breach.last >= patience:
        breach.active = False
