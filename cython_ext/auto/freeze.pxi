# A sensor that freezes on a known cycle. Less the cycle its values still move, so the watch on flat runs cannot see it.

from libc.stdint cimport int64_t

cdef double SUSPECT = 5.0  # moves: with so many missed, values are kept from the filter, which would call them a trend
cdef double FROZEN = 14.0  # chance alone misses so many less than once in a million runs
cdef double REST = 0.125  # of a period: a value held for so long without suspicion is one at which the signal idles


cdef struct Freeze:
    int64_t run  # how many samples in a row have had the latest value
    int64_t index  # the first of them
    double time
    double value
    double missed  # how many moves the earlier cycles made over the same phases, on average
    double resting  # the value at which the signal idles, or NaN


cdef inline bint has_frozen(
    Freeze* freeze, double value, int64_t index, double time, double usual_moves, int period
) noexcept nogil:
    """Take a value, and say whether it is the one that shows the sensor to be stuck."""
    if freeze.run == 0 or value != freeze.value:
        if freeze.run >= REST * period and freeze.missed < SUSPECT:
            freeze.resting = freeze.value
        freeze.run, freeze.index, freeze.time, freeze.value, freeze.missed = 1, index, time, value, 0.0
        return False
    cdef double before = freeze.missed
    freeze.run += 1
    if value != freeze.resting:
        freeze.missed += usual_moves
    return before < FROZEN <= freeze.missed
