"""Runs of one exact value: a stuck sensor, an idle load, a set point.

They have no noise to measure against, so they are judged by their length.
"""

cimport cython
from libc.math cimport NAN, fabs, log, log10, round

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.history cimport WARM_UP
from edgecpd.kernels.steps cimport is_one_digit

cdef double BLIP_MEMORY = 256.0  # The share of blips is that of about this many samples.

cdef Runs BLANK_RUNS
cdef Flat BLANK_FLAT
BLANK_RUNS.value, BLANK_RUNS.record_value, BLANK_FLAT.value, BLANK_FLAT.previous_value = NAN, NAN, NAN, NAN


cdef inline bint is_same_step(double step, double other) noexcept nogil:
    """Whether two steps are equal but for rounding, which may have been to single precision."""
    return fabs(step - other) < 1e-3 * fabs(other)


cdef inline bint is_last_decimal(double step) noexcept nogil:
    """Whether a step is 1, 0.1, 0.01 and so on."""
    cdef double exponent = log10(fabs(step))
    return exponent < 0.5 and fabs(exponent - round(exponent)) < 1e-3


@cython.final
cdef class FlatRuns:
    def __init__(self, Arena arena, RunConstants constants):
        self.arena = arena
        self.constants = constants
        self.run = <Runs*>arena.structs("run", sizeof(Runs), BLANK_RUNS)
        self.flat = <Flat*>arena.structs("flat", sizeof(Flat), BLANK_FLAT)

    cpdef int64_t extend(self, double value, int64_t index, double time) noexcept nogil:
        """Take a value. Returns the length of the run that it ends, or 0."""
        cdef Runs* run = self.run
        cdef int64_t ended = 0
        if value != run.value:
            if is_same_step(value - run.value, run.step):
                run.digit = fabs(run.step)
            ended, run.step = run.length, value - run.value
            run.length, run.index, run.time, run.value = 0, index, time, value
        run.length += 1
        return ended

    cpdef void learn_ordinary(self, double value, double length) noexcept nogil:
        """Take note of a run that came and went with no change."""
        cdef Runs* run = self.run
        cdef double fade = 1 - 1 / self.constants.record_memory
        run.record, run.other_record = run.record * fade, run.other_record * fade
        if value != run.record_value:
            run.other_record = max(run.other_record, min(length, run.record))
        if length > run.record:
            run.record, run.record_value = length, value

    cpdef bint has_resting_value(self) noexcept nogil:
        """Whether the signal stays far longer at `record_value` than at any other, as an idle load does at 0."""
        return self.run.record >= max(WARM_UP, self.constants.rest_factor * self.run.other_record)

    cpdef bint is_flat(self, bint varied, bint coarse) noexcept nogil:
        """Whether the present run is too long to be an ordinary one. `varied` says if the signal is known to move.

        Long rests say nothing of how long other values last. A coarse signal that has never moved through three values
        in a row is a switch, and its long holds never become ordinary.
        """
        cdef Runs* run = self.run
        cdef double ordinary = run.record
        if run.length < self.constants.shortest_flat:
            return False
        if run.value != run.record_value and self.has_resting_value():
            ordinary, varied = run.other_record, False
        if coarse and run.digit == 0:
            ordinary = min(ordinary, self.constants.longest_switch_hold)
        return run.length >= self.constants.record_factor * ordinary and (varied or run.length >= WARM_UP)

    cpdef void enter(self) noexcept nogil:
        """Take the present run for the start of a flat stretch."""
        cdef Flat* flat = self.flat
        flat.previous_value, flat.value, flat.length = flat.value, self.run.value, self.run.length
        flat.blips, flat.away, flat.longest_blip = 0.0, 0, 0

    cpdef FlatStep follow(self, double value) noexcept nogil:
        """Take a value of a flat signal. It has departed once it has been away for longer than its blips explain."""
        cdef Flat* flat = self.flat
        cdef double fade = 1 - 1 / BLIP_MEMORY if flat.blips > 1 else 1.0
        if value == flat.value:
            flat.blips, flat.length = flat.blips * fade + flat.away, flat.length * fade + flat.away + 1
            flat.longest_blip, flat.away = max(flat.longest_blip, flat.away), 0
        else:
            flat.away += 1
        cdef double blip_rate = (flat.blips + 0.5) / (flat.length + 1)
        if flat.away == 0:
            return DISSOLVED if blip_rate > self.constants.most_blips else STAYED
        if flat.away >= LONGEST_DEPARTURE:
            return DEPARTED
        if flat.away < SHORTEST_DEPARTURE + 2 * max(flat.longest_blip - 1, 0):
            return BLIPPED
        return DEPARTED if flat.away * log(blip_rate) < log(self.constants.false_departure) else BLIPPED

    cpdef bint was_ordinary_hold(self, double value, double flicker) noexcept nogil:
        """After a departure to `value`: whether moving from one held value to the next is just how the signal goes.

        A drift in coarse digits moves one digit at a time. A digit is known by `flicker`, the step of the signal's
        quick moves if they are all alike, or by being the last decimal place. A slow sensor that is polled quickly
        shows many short holds in a row, and does not go back to the value before as a set point does.
        """
        cdef Flat* flat = self.flat
        cdef double step = fabs(value - flat.value)
        cdef bint decimal = is_last_decimal(step) and flat.length < self.constants.longest_digit_hold
        if is_same_step(step, self.run.digit) and (decimal or is_one_digit(step, flicker)):
            return True
        if self.run.length < flat.away or value == flat.previous_value or flat.length >= self.constants.longest_hold:
            flat.holds = 0
        flat.holds += 1
        return flat.holds >= self.constants.ordinary_holds
