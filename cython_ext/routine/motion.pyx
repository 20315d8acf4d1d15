"""How a signal usually moves, and the checks that it is stuck, noisy, or cycling too fast."""

from libc.math cimport INFINITY, fabs, isnan

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.points cimport median
from edgecpd.kernels.records cimport Record

from breach cimport begin, sustain

cdef enum:
    FEWEST_REPEATS = 8  # A sensor is not called stuck before it has repeated itself for this many points.

cdef MotionState BLANK_STATE
cdef Breach BLANK_BREACH


cdef class Motion:
    def __init__(self, Arena arena, Tuning tuning):
        self.tuning = tuning
        self.state = <MotionState*>arena.structs("state", sizeof(MotionState), BLANK_STATE)
        self.state.limits = [INFINITY, INFINITY, INFINITY]
        self.records = Records(arena, FIGURES, <int>tuning.p[24])
        self.breaches = <Breach*>arena.structs("breaches", sizeof(Breach), BLANK_BREACH, FIGURES)

    cdef void take(self, double value, double now, const Profile* profile) noexcept nogil:
        cdef MotionState* state = self.state
        if not state.points:
            state.before[0] = state.before[1] = value
        cdef double middle = state.before[0], first = state.before[1]
        state.repeats += 1
        self.records.learn(STILLNESS, now - state.moved)
        self.judge(STILLNESS, (now - state.moved) * (state.repeats >= self.tuning.p[29]), state.moved, now, profile)
        self.measure_noise(fabs(middle - (first + value) / 2), now, profile)
        self.measure_pace(max(min(first, middle), min(max(first, middle), value)), now, profile)
        state.before[0], state.before[1], state.points = value, middle, state.points + 1

    cdef void measure_noise(self, double wobble, double now, const Profile* profile) noexcept nogil:
        cdef MotionState* state = self.state
        cdef int place = bounded(state.points % WOBBLES, WOBBLES), stride = place // NOISE_STRIDE
        cdef double wobbles[WOBBLES]
        state.wobbles[place] = wobble
        if place % NOISE_STRIDE == 0:
            state.strides[stride] = now
        elif place % NOISE_STRIDE == NOISE_STRIDE - 1 and state.points >= WOBBLES - 1:
            wobbles = state.wobbles
            median(wobbles, WOBBLES)
            wobble = wobbles[6] * 2.5
            self.records.learn(NOISE, wobble)
            self.judge(NOISE, wobble, state.strides[(stride + 1) % STRIDES], now, profile)

    cdef void measure_pace(self, double value, double now, const Profile* profile) noexcept nogil:
        """`value` is the median of three points, so that a single glitch is no cycle."""
        cdef MotionState* state = self.state
        cdef double offset = (value - state.turn) * (1 if state.side else -1), oldest
        if offset > 0:
            state.turn = value
        elif -offset > profile.deviation * self.tuning.p[17] + 1.5 * profile.digit * self.tuning.p[33]:
            state.side, state.turn = not state.side, value
            state.switched[bounded(state.switches % SWITCHES, SWITCHES)] = now
            state.switches += 1
        oldest = state.switched[bounded(state.switches % SWITCHES, SWITCHES)]
        if state.switches >= SWITCHES and now > oldest:
            self.records.learn(PACE, (SWITCHES - 1) / 2.0 / (now - oldest))
            self.judge(PACE, (SWITCHES - 1) / 2.0 / (now - oldest), oldest, now, profile)

    cdef void judge(self, Figure figure, double seen, double since, double now, const Profile* profile) noexcept nogil:
        cdef Breach* breach = &self.breaches[<int>figure]
        if breach.active:
            sustain(breach, seen > breach.hold, now, profile.patience)
        elif seen > self.state.limits[<int>figure]:
            begin(breach, since, now, seen, self.state.usual[<int>figure], self.state.limits[<int>figure])

    cdef void refresh(self, const Profile* profile) noexcept nogil:
        """Work out the limits from the records."""
        cdef double* p = self.tuning.p
        cdef Record record
        cdef double margin
        cdef int figure
        self.records.advance(profile.age)
        for figure in range(FIGURES):
            record = self.records.record(figure)
            margin = (p[12 + figure] * record.value + p[15] * record.spread) * profile.widening
            margin += p[26] * min(record.worst - record.value, p[27] * margin)
            if figure == NOISE:
                margin = max(margin + p[16] * profile.digit, self.tuning.min_change)
            elif 4 * profile.deviation < self.tuning.min_change:
                margin = INFINITY
            self.state.usual[figure] = record.value
            self.state.limits[figure] = INFINITY if isnan(record.value) else record.value + margin
