"""One channel's routine: it passes readings to the checks, decides when they learn, and turns breaches into incidents."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, floor, isfinite, isnan, sqrt
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.bounds cimport Bound
from edgecpd.kernels.incidents cimport (
    ABOVE_LIMIT, ACCEPTED, CHECKS, HIGH, LOW, OPEN, RESOLVED, SLOTS, Case, Check, Incidents, Moment, State,
)
from edgecpd.kernels.motion cimport NOISE, PACE, STILLNESS, Motion
from edgecpd.kernels.points cimport LASTING, Point, Points
from edgecpd.kernels.pyramid cimport Pyramid
from edgecpd.kernels.spells cimport Spells
from edgecpd.kernels.timetable cimport Timetable

from breach cimport DAY, HOUR, MINUTE, Breach, Profile, Tuning, begin

cdef double LARGEST = 1e300
cdef enum:
    REFRESH_POINTS = 64


cdef struct RoutineState:
    int64_t points
    int64_t timed  # Whether the latest reading had a time.
    Point last  # The latest point.
    double values[LASTING]  # A ring of the latest points,
    double clocks[LASTING]  # and their clocks.
    double clipped  # The latest point, with glitches cut off.
    double largest_step
    double step_clock
    double change_time
    double reading_step
    Profile profile


cdef RoutineState BLANK


cdef class Routine:
    cdef Tuning tuning
    cdef double sensitivity
    cdef RoutineState* state
    cdef Points points
    cdef Spells highs, lows, high_averages, low_averages
    cdef Timetable timetable
    cdef Motion motion
    cdef Bound upper, lower
    cdef readonly Pyramid pyramid
    cdef readonly Incidents incidents
    cdef Breach* breaches[CHECKS]

    def __init__(self, Arena arena, Tuning tuning, double sensitivity, double above, double below, double duration):
        self.tuning, self.sensitivity = tuning, sensitivity
        self.state = <RoutineState*>arena.structs("state", sizeof(RoutineState), BLANK)
        self.state.change_time = NAN
        self.points, self.pyramid = Points(arena), Pyramid(arena.within("pyramid"))
        self.highs = Spells(arena.within("highs"), tuning, 1, 0)
        self.lows = Spells(arena.within("lows"), tuning, -1, 0)
        self.high_averages = Spells(arena.within("high_averages"), tuning, 1, tuning.p[18] * HOUR)
        self.low_averages = Spells(arena.within("low_averages"), tuning, -1, tuning.p[18] * HOUR)
        self.timetable, self.motion = Timetable(arena.within("timetable"), tuning), Motion(arena.within("motion"), tuning)
        self.upper = Bound(arena.within("above"), 1, above, duration)
        self.lower = Bound(arena.within("below"), -1, below, duration)
        self.incidents = Incidents(arena.within("incidents"))
        self.breaches[0], self.breaches[1] = self.highs.breach, self.lows.breach
        self.breaches[2], self.breaches[3] = &self.motion.breaches[<int>PACE], &self.motion.breaches[<int>STILLNESS]
        self.breaches[4] = &self.motion.breaches[<int>NOISE]
        self.breaches[5], self.breaches[6] = self.high_averages.breach, self.low_averages.breach
        self.breaches[7], self.breaches[8] = &self.timetable.breaches[0], &self.timetable.breaches[1]

    @property
    def age(self):
        return self.state.profile.age

    def usual(self):
        return -self.lows.usual[0], self.highs.usual[0]

    def update(self, double value, double time):
        """Take one reading. Returns whether `incidents` has news."""
        return self.take(value, time)

    def process(self, const double[:] values, const double[:] times):
        """Take many readings. Returns (index, incident) for each piece of news."""
        cdef Py_ssize_t i
        if values.shape[0] != times.shape[0]:
            raise ValueError("there must be one time for each value")
        news = []
        with nogil:
            for i in range(values.shape[0]):
                if self.take(values[i], times[i]):
                    with gil:
                        for case in self.incidents.news():
                            news.append((i, case))
        return news

    def note_change(self, double time, double before, double after):
        """The detector has just found a change that began at `time`. `before` and `after` are levels, or else NaN."""
        cdef RoutineState* state = self.state
        cdef Moment now = self.moment()
        cdef double size = fabs(after - before), largest = state.largest_step
        state.change_time = time
        if isnan(size):
            return
        largest /= 1 + (now.clock - state.step_clock) / (42.0 * DAY)
        state.largest_step, state.step_clock = max(largest, size), now.clock
        cdef Spells side = self.highs if after > before else self.lows
        cdef double level = side.sign * after, usual = side.sign * before
        if size * self.sensitivity < max(3 * largest, 4 * state.reading_step) or size < self.tuning.min_change:
            return
        if not isnan(side.usual[0]):
            if size < usual - side.usual[0]:
                return
            usual = max(usual, side.usual[0])
        if (level - usual) * self.sensitivity < size / 2 or level <= usual or side.sign * now.value < (usual + level) / 2:
            return
        cdef double since = now.clock - (now.time - time if now.time >= time else 0)
        cdef bint apart = not side.breach.active or side.breach.since < since - HOUR
        if apart and not (self.upper if after > before else self.lower).breach.active:
            begin(side.breach, since, now.clock, level, usual, level)
            self.incidents.take(HIGH if after > before else LOW, side.breach, &now, time, self.is_worse(since))

    def accept(self, int64_t number):
        """End the open incident with this number, and learn it."""
        cdef Moment now = self.moment()
        cdef int slot
        for slot in range(SLOTS + 2):
            if self.incidents.cases[slot].state == OPEN and self.incidents.cases[slot].number == number:
                if slot < SLOTS:
                    self.end(&self.incidents.cases[slot], ACCEPTED, &now)
                else:
                    (self.upper if slot == SLOTS else self.lower).accepted[0] = True
                    self.incidents.end(&self.incidents.cases[slot], ACCEPTED, &now)

    cdef bint is_worse(self, double since) noexcept nogil:
        cdef int slot
        for slot in range(SLOTS):
            if self.incidents.cases[slot].state == OPEN and self.incidents.cases[slot].opened.clock + HOUR >= since:
                return False
        return True

    cdef bint take(self, double value, double time) noexcept nogil:
        if not isfinite(value):
            return False
        cdef RoutineState* state = self.state
        value = min(max(value, -LARGEST), LARGEST)
        cdef double step = fabs(value - self.points.state.value) if state.points else 0
        state.timed = isfinite(time)
        cdef int i, count = self.points.take(value, time if state.timed else NAN)
        if count == 2:
            self.take_point(&self.points.made[0])
        if step > 0:
            self.motion.note_move(self.points.state.clock)
        if count:
            self.take_point(&self.points.made[count - 1])
        if step > 0 and not 0 < state.profile.digit <= step:
            state.profile.digit = step
        state.reading_step += (min(step, 3 * state.reading_step + state.profile.digit) - state.reading_step) / 32
        self.check_bound(self.upper, 0)
        self.check_bound(self.lower, 1)
        return self.incidents.has_news

    cdef void check_bound(self, Bound bound, int side) noexcept nogil:
        cdef Case* case = &self.incidents.cases[SLOTS + side]
        cdef Moment now
        bound.take(self.points.state.value, self.points.state.clock)
        if bound.breach.active and case.state != OPEN and not bound.accepted[0]:
            now = self.moment()
            self.incidents.open(case, <Check>(ABOVE_LIMIT + side), bound.breach, &now, self.time_at(bound.breach.since))
        elif case.state == OPEN and not bound.breach.active:
            now = self.moment()
            self.incidents.end(case, RESOLVED, &now)

    cdef void take_point(self, const Point* point) noexcept nogil:
        cdef RoutineState* state = self.state
        cdef Profile* profile = &state.profile
        cdef double held = point.clock - state.last.clock, lowest = INFINITY, highest = -INFINITY
        cdef bint learning = self.is_learning()
        cdef int i, place = bounded(state.points % LASTING, LASTING)
        if state.points >= LASTING:
            self.pass_time(held, point.time)
            if learning:
                self.learn_profile(held)
        state.last, state.points = point[0], state.points + 1
        state.values[place], state.clocks[place] = point.value, point.clock
        if state.points >= LASTING:
            for i in range(LASTING):
                lowest, highest = min(lowest, state.values[i]), max(highest, state.values[i])
            if state.points == LASTING:
                state.clipped = profile.centre = (state.values[0] + state.values[1] + state.values[2] + state.values[3] - lowest - highest) / 2
            if self.highs.limits[0] < INFINITY:
                state.clipped = min(max(point.value, min(-self.lows.limits[0], highest)), max(self.highs.limits[0], lowest))
            else:
                state.clipped = min(max(state.clipped, lowest), highest)
            self.highs.take(lowest, state.clocks[(place + 1) % LASTING], point.clock, profile.patience)
            self.lows.take(highest, state.clocks[(place + 1) % LASTING], point.clock, profile.patience)
            self.motion.take(point.value, point.clock, profile)
            self.review()
            if self.is_learning() and (state.points % REFRESH_POINTS == 0 or self.highs.records.is_due(profile.age)):
                self.refresh()
        self.pyramid.learn(state.clipped if learning and state.points >= LASTING else NAN, point.time)
        self.pyramid.add(point.value, point.time)

    cdef bint is_learning(self) noexcept nogil:
        return self.state.profile.age < self.tuning.p[19] * DAY or not self.incidents.count_open()

    cdef void learn_profile(self, double held) noexcept nogil:
        cdef Profile* profile = &self.state.profile
        if held <= 0:
            return
        profile.age += held
        cdef double weight = held / min(profile.age, self.tuning.p[20] * DAY)
        profile.centre += weight * (self.state.clipped - profile.centre)
        profile.deviation += weight * (fabs(self.state.clipped - profile.centre) - profile.deviation)

    cdef void pass_time(self, double held, double time) noexcept nogil:
        """The last point's value held for so many seconds, and then came a point at `time`."""
        cdef RoutineState* state = self.state
        cdef double at = state.last.time, part, clock = state.last.clock, mean
        held = min(held, 2.0 * DAY)
        while True:
            part = min(held, max((floor(at / HOUR) + 1) * HOUR - at, 1.0))
            self.timetable.add(state.clipped, part)
            at, clock, held = at + part, clock + part, held - part
            if self.timetable.move_to(at if held > 0 else time):
                mean = self.timetable.past(1)[0]
                self.high_averages.take(mean, clock - HOUR, clock, state.profile.patience)
                self.low_averages.take(mean, clock - HOUR, clock, state.profile.patience)
                if state.timed:
                    self.timetable.check(&state.profile, clock)
            if not held > 0:
                return

    cdef void refresh(self) noexcept nogil:
        cdef Profile* profile = &self.state.profile
        cdef double now = self.state.last.clock
        profile.widening = (1 + self.tuning.p[21] * max(DAY / max(profile.age, <double>HOUR), self.tuning.p[34] / self.state.points) ** self.tuning.p[22]) / self.sensitivity
        self.highs.refresh(profile, now)
        self.lows.refresh(profile, now)
        self.high_averages.refresh(profile, now)
        self.low_averages.refresh(profile, now)
        self.motion.refresh(profile)
        cdef double cycle = max(self.highs.longest_beyond(profile.centre), self.lows.longest_beyond(profile.centre))
        profile.patience = min(max(2 * cycle, 15.0 * MINUTE), self.tuning.p[23] * HOUR)

    cdef void review(self) noexcept nogil:
        """Open and end incidents as breaches begin and end."""
        cdef int64_t active = 0
        cdef int check, slot
        cdef Case* case
        for check in range(CHECKS):
            active |= (self.breaches[check].active != 0) << check
        if not active and not self.incidents.count_open():
            return
        cdef Moment now = self.moment()
        for check in range(CHECKS):
            if active >> check & 1 and not self.incidents.taken_checks() >> check & 1:
                self.incidents.take(<Check>check, self.breaches[check], &now, self.time_at(self.breaches[check].since), False)
                if not self.timetable.hour.suspect and not self.is_learning():
                    self.timetable.hour.suspect = 1 + floor((now.clock - self.breaches[check].since) / HOUR)
        for slot in range(SLOTS):
            case = &self.incidents.cases[slot]
            if case.state == OPEN:
                case.checks &= active
                if not case.checks:
                    self.end(case, RESOLVED, &now)
                elif now.clock - case.opened.clock >= min(max(self.state.profile.age - (now.clock - case.opened.clock) * self.is_learning(), <double>DAY), 10.0 * DAY):
                    self.end(case, ACCEPTED, &now)

    cdef void end(self, Case* case, State state, const Moment* now) noexcept nogil:
        cdef int check
        for check in range(CHECKS):
            if case.checks >> check & 1:
                self.breaches[check].active = False
        self.incidents.end(case, state, now)
        if self.tuning.p[35] and not self.incidents.count_open() and state != ACCEPTED:
            self.highs.records.calendar.start = self.lows.records.calendar.start = self.motion.records.calendar.start = -INFINITY
            self.high_averages.records.calendar.start = self.low_averages.records.calendar.start = -INFINITY
        if state == ACCEPTED:
            self.adopt(self.highs, now.clock)
            self.adopt(self.lows, now.clock)
            self.adopt(self.high_averages, now.clock)
            self.adopt(self.low_averages, now.clock)
            self.motion.records.adopt()
            self.refresh()
        if state == ACCEPTED or not self.incidents.count_open():
            self.timetable.end_incident(state == ACCEPTED)

    cdef void adopt(self, Spells spells, double now) noexcept nogil:
        spells.learn_running(now)
        spells.records.adopt()

    cdef double time_at(self, double clock) noexcept nogil:
        """The time at which a breach began, from the detector's latest change if that is close to it."""
        if not self.state.timed:
            return NAN
        cdef double ago = self.points.state.clock - clock, time = self.points.state.time - ago
        if fabs(self.state.change_time - time) <= max(ago / 4, 2.0 * MINUTE):
            return self.state.change_time
        return time

    cdef Moment moment(self) noexcept nogil:
        cdef double time = self.points.state.time if self.state.timed else NAN
        return Moment(self.points.state.clock, time, self.points.state.value, -self.lows.usual[0], self.highs.usual[0])
