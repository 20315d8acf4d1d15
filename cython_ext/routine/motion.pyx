"""How a signal usually moves, and the checks that it is stuck, noisy, or cycling too fast."""

from libc.math cimport INFINITY, fabs, isnan

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.points cimport sort
from edgecpd.kernels.records cimport Record, limit_of

from breach cimport new_breach, sustain

cdef enum:
    FEWEST_REPEATS = 12  # A sensor is not called stuck before it has repeated itself for this many points.

# The average of the sorted wobbles 12 and 16, counting from 0, for Gaussian noise of deviation 1.
cdef double WOBBLE_12 = 0.39, WOBBLE_16 = 0.76
cdef MotionState BLANK_STATE
cdef Breach BLANK_BREACH


cdef class Motion:
    """Three figures of movement, each with a record."""

    def __init__(self, Arena arena, Tuning tuning):
        self.tuning = tuning
        self.state = <MotionState*>arena.structs("state", sizeof(MotionState), BLANK_STATE)
        self.state.limits = [INFINITY, INFINITY, INFINITY]
        self.records = Records(arena, FIGURES)
        self.breaches = <Breach*>arena.structs("breaches", sizeof(Breach), BLANK_BREACH, FIGURES)

    cdef void take(self, double value, double now, const Profile* profile) noexcept nogil:
        cdef MotionState* state = self.state
        if not state.points:
            state.before[0] = state.before[1] = value
        cdef double middle = state.before[0], first = state.before[1]
        state.repeats += 1
        self.records.learn(STILLNESS, now - state.moved)
        self.judge(STILLNESS, (now - state.moved) * (state.repeats >= FEWEST_REPEATS), state.moved, now, profile)
        cdef double smoothed = max(min(first, middle), min(max(first, middle), value))  # The median of the three.
        self.measure_noise(fabs(middle - smoothed), now, profile)
        self.measure_pace(smoothed, now, profile)
        state.before[0], state.before[1], state.points = value, middle, state.points + 1

    cdef void measure_noise(self, double wobble, double now, const Profile* profile) noexcept nogil:
        """A wobble is how far a point stands out beyond both its neighbours. A ramp or a step has none."""
        cdef MotionState* state = self.state
        cdef int place = bounded(state.points % WOBBLES, WOBBLES), stride = place // NOISE_STRIDE
        cdef double wobbles[WOBBLES]
        cdef double since
        state.wobbles[place] = wobble
        if place % NOISE_STRIDE == 0:
            state.strides[stride] = now
        elif place % NOISE_STRIDE == NOISE_STRIDE - 1 and state.points >= WOBBLES - 1:
            # A busy stretch raises the record, while only a zigzag in most of the points can break it.
            wobbles = state.wobbles
            sort(wobbles, WOBBLES)
            self.records.learn(NOISE, wobbles[16] / WOBBLE_16)
            since = state.strides[(stride + 1) % STRIDES]
            self.judge(NOISE, wobbles[12] / WOBBLE_12, since, now, profile)

    cdef void measure_pace(self, double value, double now, const Profile* profile) noexcept nogil:
        """A switch is a swing back by twice the deviation. `value` is a median of three, so a glitch is no cycle."""
        cdef MotionState* state = self.state
        cdef double swing = state.turn - value if state.rising else value - state.turn
        if swing < 0:
            state.turn = value
        elif swing > max(2 * profile.deviation, profile.min_change):
            state.rising, state.turn = not state.rising, value
            state.switched[bounded(state.switches % SWITCHES, SWITCHES)] = now
            state.switches += 1
        cdef double oldest = state.switched[bounded(state.switches % SWITCHES, SWITCHES)]
        cdef double pace = (SWITCHES - 1) / 2.0 / (now - oldest)
        if state.switches >= SWITCHES and now > oldest:
            self.records.learn(PACE, pace)
            self.judge(PACE, pace, oldest, now, profile)

    cdef void judge(self, Figure figure, double seen, double since, double now, const Profile* profile) noexcept nogil:
        cdef Breach* breach = &self.breaches[<int>figure]
        if breach.active:
            sustain(breach, seen > breach.hold, now)
        elif seen > self.state.limits[<int>figure]:
            breach[0] = new_breach(since, now, seen, self.state.usual[<int>figure], self.state.limits[<int>figure])
            breach.patience = profile.patience

    cdef void refresh(self, const Profile* profile) noexcept nogil:
        """Work out the limits from the records."""
        cdef double shares[<int>FIGURES]
        cdef Record record
        cdef double margin
        cdef int figure
        shares = [self.tuning.stillness, self.tuning.noise, self.tuning.pace]
        self.records.advance(profile.age)
        for figure in range(FIGURES):
            record = self.records.record(figure)
            margin = (shares[figure] * record.value + record.spread) * profile.widening
            if figure == NOISE:
                # A meter that mostly rests has a record of 0, and the small wobble of a long flow is no fault.
                margin = max(margin + 2 * profile.digit, (profile.high - profile.low) / 20, profile.min_change)
            elif figure == STILLNESS and 4 * profile.deviation < profile.min_change:
                margin = INFINITY  # The user has said that all of this signal's movement is too small to matter.
            self.state.usual[figure] = record.value
            self.state.limits[figure] = INFINITY if isnan(record.value) else limit_of(record, margin)

    cdef void end_incident(self, bint forget) noexcept nogil:
        """Close the period that holds an incident. With `forget`, the fault itself is not learned."""
        cdef int figure
        for figure in range(FIGURES if forget else 0):
            self.records.forget_fault(figure, self.state.usual[figure], self.state.limits[figure])
        self.records.end_period()
