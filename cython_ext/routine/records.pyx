"""The extremes that some figures reached in each recent period, from which a robust record is taken."""

from libc.math cimport INFINITY, NAN

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.points cimport sort

from breach cimport DAY

cdef double LONGEST_PERIOD = 3.5 * DAY  # Twelve of these make the six weeks that a routine remembers.
cdef double FIRST_PERIOD = LONGEST_PERIOD / 1024  # About five minutes.


cdef Record record_of(double* extremes, int count, int fewest) noexcept nogil:
    """The record among some extremes, which it sorts. It is the second highest, so one excursion does not move it."""
    if count < fewest:
        return Record(NAN, NAN, NAN)
    sort(extremes, count)
    cdef double total = 0
    cdef int i, tail = min(<int>TAIL, count - 2)
    for i in range(count - 2 - tail, count - 2):
        total += extremes[count - 2] - extremes[i]
    return Record(extremes[count - 2], extremes[count - 1], total / tail)


cdef class Records:
    """Periods start short, and neighbours are joined as the routine ages, so that there are always six to twelve."""

    def __init__(self, Arena arena, int figures):
        cdef int i
        self.figures = figures
        self.calendar = <Calendar*>arena.structs("calendar", sizeof(Calendar), Calendar(0, FIRST_PERIOD, 0))
        self.extremes = arena.floats("extremes", PERIODS * figures)
        for i in range(PERIODS * figures):
            self.extremes[i] = -INFINITY

    cdef void advance(self, double age) noexcept nogil:
        """Begin the next period, if it is due. When all are in use, join them in pairs, or else forget the oldest."""
        if not self.is_due(age):
            return
        cdef Calendar* calendar = self.calendar
        cdef int width = self.figures, used = bounded(calendar.current, PERIODS) + 1, period, i
        cdef double* rows = self.extremes
        if used == PERIODS and calendar.length < LONGEST_PERIOD:
            used, calendar.length = PERIODS // 2, 2 * calendar.length
            for period in range(used):
                for i in range(width):
                    rows[period * width + i] = max(rows[2 * period * width + i], rows[(2 * period + 1) * width + i])
        elif used == PERIODS:
            used -= 1
            for i in range(used * width):
                rows[i] = rows[i + width]
        for i in range(width):
            rows[used * width + i] = -INFINITY
        calendar.current, calendar.start = used, age

    cdef Record record(self, int figure) noexcept nogil:
        cdef double known[PERIODS]
        cdef int count = 0, period
        for period in range(bounded(self.calendar.current, PERIODS) + 1):
            known[count] = self.extremes[period * self.figures + figure]
            count += known[count] > -INFINITY
        cdef Record record = record_of(known, count, FEWEST_PERIODS)
        if self.current()[figure] >= record.worst:  # A fault that is starting must not widen its own limit.
            record.worst = record.value
        return record

    cdef void adopt(self) noexcept nogil:
        """Make the current period's extremes the records, by raising the earlier ones. Their spread stays as it was."""
        cdef int figure, period
        cdef double rise
        for figure in range(self.figures):
            rise = self.current()[figure] - self.record(figure).value
            if rise > 0:
                for period in range(bounded(self.calendar.current, PERIODS)):
                    self.extremes[period * self.figures + figure] = min(
                        self.extremes[period * self.figures + figure] + rise, self.current()[figure]
                    )
