from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport bounded

cdef enum:
    PERIODS = 12
    TAIL = 10  # How many extremes below the record show their spread.
    FEWEST_PERIODS = 4  # A figure has no record until this many periods have a value for it.


cdef struct Calendar:
    int64_t current  # The row of the period that is being learned.
    double length  # Seconds that a period lasts.
    double start  # The routine's age when the current period began.


cdef struct Record:
    double value  # The second highest extreme, or NaN where too little is known.
    double worst  # The highest extreme.
    double spread  # The average distance from the second highest extreme to the next few below it.


cdef class Records:
    cdef int figures
    cdef Calendar* calendar
    cdef double* extremes  # [PERIODS][figures]: the highest value of each figure in each period, oldest first.

    cdef inline double* current(self) noexcept nogil:
        return self.extremes + bounded(self.calendar.current, PERIODS) * self.figures

    cdef inline void learn(self, int figure, double value) noexcept nogil:
        cdef double* row = self.current()
        row[figure] = max(row[figure], value)

    cdef inline void forget_fault(self, int figure, double usual, double limit) noexcept nogil:
        """Drop this period's extreme if it passed the limit by a whole further margin. A narrow miss is kept."""
        if self.current()[figure] > 2 * limit - usual:
            self.current()[figure] = usual

    cdef inline void end_period(self) noexcept nogil:
        self.calendar.start = -INFINITY

    cdef inline bint is_due(self, double age) noexcept nogil:
        return age - self.calendar.start >= self.calendar.length

    cdef void advance(self, double age) noexcept nogil
    cdef Record record(self, int figure) noexcept nogil
    cdef void adopt(self) noexcept nogil


cdef Record record_of(double* extremes, int count, int fewest) noexcept nogil


cdef inline double limit_of(Record record, double margin) noexcept nogil:
    """A margin beyond the record. One past excursion widens it, but to no more than twice."""
    return record.value + margin + min(record.worst - record.value, margin)
