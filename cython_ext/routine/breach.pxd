"""What the parts of a routine share: its constants, what it knows of a signal, and the report that a check makes."""

from libc.stdint cimport int64_t

cdef enum:
    MINUTE = 60
    HOUR = 3600
    DAY = 86400


cdef struct Tuning:
    # edgecpd/watch/constants.py gives the meaning and the value of each.
    double spell_spread
    double spell_height
    double spell_overrun
    double shortest_spell
    double hour_spread
    double week_error
    double stillness
    double noise
    double pace
    double young_floor
    double young_points


cdef struct Profile:
    # What a routine knows of its signal as a whole. Values are in the sensor's units.
    double age  # Seconds of signal learned from.
    double centre  # The average value.
    double deviation  # The average distance from the centre.
    double low  # The low end of the usual range, or NaN while that is not known.
    double high  # The high end.
    double digit  # The smallest difference that means anything, or 0 if the signal has never moved.
    double widening  # The factor on every margin. It is larger while the routine is young, and at a low sensitivity.
    double young_margin  # What is added to margins while the routine is young, since a record may then be a fluke.
    double min_change  # The user's least margin.
    double patience  # Seconds without fresh evidence after which a breach is over.


cdef struct Breach:
    # The evidence of one check that the routine is broken. Times are on the routine's clock.
    int64_t active
    double since  # When the unusual behaviour began.
    double last  # When it was last seen.
    double patience  # Seconds after `last` at which it is over.
    double seen  # The figure that was seen. A check of low values negates it, so that more is always worse.
    double usual  # The record of that figure.
    double usual_span  # For a spell, the seconds within which one at that level usually ends, or 0 if there is none.
    double hold  # The breach lasts while the figure is beyond this, which is nearer than the limit that began it.
    double hold_span  # For a spell, the seconds for which it must be beyond `hold`.


cdef inline bint is_rest(const Profile* profile, double sign, double record) noexcept nogil:
    """Whether a record of high values is the very bottom of the range, such as no flow. Or the reverse, with sign -1.

    Other records may agree from period to period by chance, so their margins have a floor. This one needs none.
    """
    return record <= (profile.low if sign > 0 else -profile.high) + profile.digit / 4


cdef inline Breach new_breach(double since, double now, double seen, double usual, double limit) noexcept nogil:
    return Breach(
        active=True, since=since, last=now, patience=0, seen=seen, usual=usual, usual_span=0, hold=(usual + limit) / 2,
        hold_span=0,
    )


cdef inline void sustain(Breach* breach, bint unusual, double now) noexcept nogil:
    """Keep a breach going while there is evidence for it, and end it when there has been none for long enough."""
    if unusual:
        breach.last = now
    elif now - breach.last >= breach.patience:
        breach.active = False
