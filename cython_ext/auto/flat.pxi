# Runs of one exact value: a stuck sensor, an idle load, a set point. They have no noise to measure against, so they
# are judged by their length.

from libc.math cimport log
from libc.stdint cimport int64_t

from edgecpd.kernels.history cimport WARM_UP

cdef enum:
    SHORTEST_FLAT = 8  # samples
    RECORD_FACTOR = 6  # a flat run is this many times the longest ordinary one: a slow cycle's crest gives 5
    LEAST_MOVES = 12  # a signal that has moved fewer times was not known to vary
    SHORTEST_DEPARTURE = 4  # samples
    LONGEST_DEPARTURE = 16
    LONGEST_HOLD = 100  # samples: flat runs shorter than this, back to back, are a slow sensor polled quickly,
    HOLDS = 3  # and equal steps between them are a slow drift in coarse digits, once there have been this many

cdef double RECORD_FADE = 1 - 1 / 4000.0  # for each move
cdef double FALSE_DEPARTURE = 1e-7  # the chance, at each sample, that blips alone make a departure
cdef double MOST_BLIPS = 0.25  # a signal that is away from its value more often is not flat
cdef double BLIP_MEMORY = 256.0  # samples


cdef struct Flat:
    int64_t active
    int64_t armed  # whether the signal last left a flat run by a change, so that its return to one is a change too
    int64_t holds
    int64_t run  # how many samples in a row have had the latest value
    int64_t run_index  # the first of them
    int64_t away  # how many samples in a row have been off the flat value
    int64_t longest_blip
    double run_time
    double record  # the longest ordinary run
    double value  # of the flat run
    double length  # its samples,
    double blips  # and those among them that were off it
    double blip_value
    double stride  # the step by which the last flat run ended


cdef inline bint has_gone_flat(const Flat* flat, const Steps* steps) noexcept nogil:
    if flat.run < SHORTEST_FLAT or flat.run < RECORD_FACTOR * flat.record:
        return False
    return flat.run >= WARM_UP or was_varying(flat, steps)


cdef inline bint was_varying(const Flat* flat, const Steps* steps) noexcept nogil:
    """Whether going flat is news. Long runs are natural to a coarse signal, and it takes many to know how long."""
    return steps.moves >= 2 * MOVES if steps.coarse else flat.armed or steps.moves >= LEAST_MOVES


cdef inline void enter_flat(Flat* flat, double value) noexcept nogil:
    flat.active, flat.value, flat.blip_value, flat.length = True, value, value, flat.run
    flat.blips, flat.away, flat.longest_blip = 0.0, 0, 0


cdef inline void stay_flat(Flat* flat) noexcept nogil:
    """Count a sample at the flat value, and the blip that it ends."""
    cdef double fade = 1 - 1 / BLIP_MEMORY if flat.blips > 1 else 1.0
    flat.blips, flat.length = flat.blips * fade + flat.away, flat.length * fade + flat.away + 1
    flat.longest_blip, flat.away = max(flat.longest_blip, flat.away), 0


cdef inline double blip_rate(const Flat* flat) noexcept nogil:
    return (flat.blips + 0.5) / (flat.length + 1)


cdef inline bint has_departed(const Flat* flat) noexcept nogil:
    return flat.away >= LONGEST_DEPARTURE or flat.away >= SHORTEST_DEPARTURE + 2 * max(flat.longest_blip - 1, 0) and (
        flat.away * log(blip_rate(flat)) < log(FALSE_DEPARTURE)
    )
