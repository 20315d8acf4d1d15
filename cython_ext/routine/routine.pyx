"""One channel's routine. It passes readings to the checks, says when they learn, and turns breaches into incidents.

docs/incidents.md describes the method, and tests/watch/plain_routine.py is a slow twin of its checks.
"""

from libc.math cimport INFINITY, NAN, fabs, floor, isfinite, isnan
from libc.stdint cimport int64_t

from edgecpd.kernels import limits

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.bounds cimport Bound
from edgecpd.kernels.incidents cimport (
    ABOVE_LIMIT, ACCEPTED, CHECKS, HIGH, HIGH_FOR_HOUR, LOW, OPEN, RESOLVED, SLOTS, Case, Check, Incidents, Moment,
    State, family,
)
from edgecpd.kernels.motion cimport NOISE, PACE, STILLNESS, Motion
from edgecpd.kernels.points cimport LASTING, Point, Points, median
from edgecpd.kernels.pyramid cimport Pyramid
from edgecpd.kernels.records cimport Records
from edgecpd.kernels.spells cimport Spells
from edgecpd.kernels.timetable cimport Timetable

from breach cimport DAY, HOUR, MINUTE, Breach, Profile, Tuning, new_breach

cdef double LARGEST = limits.LARGEST

cdef enum:
    REFRESH_POINTS = 64  # The limits are worked out again after this many points.
    NEW = 2 * DAY  # Until it is this old, a routine learns even while an incident is open.
    YOUNG = 16 * DAY  # Until it is this old, an incident that comes twice is taken for part of the routine.
    LONGEST_INCIDENT = 10 * DAY  # An incident that lasts this long is the new routine.
    PROFILE_MEMORY = 7 * DAY  # The centre and the deviation are averages over about this long.
    STEP_MEMORY = 42 * DAY  # The largest step counts for half after this long.


cdef struct RoutineState:
    int64_t samples  # How many samples it has been given, missing ones included.
    int64_t points  # How many points they made.
    int64_t timed  # Whether the latest reading had a time.
    Point last  # The latest point.
    double values[LASTING]  # A ring of the latest points.
    double clocks[LASTING]  # A ring of their clocks.
    double clipped  # The latest point, with a glitch cut off.
    double smallest_move  # The smallest difference seen between two readings in a row, or 0 if there has been none.
    double usual_move  # The average of those differences, with large ones cut off.
    double largest_step  # The largest change of level that the detector has found.
    double step_clock  # When `largest_step` was last brought up to date.
    double change_time  # When the detector's latest change began, or NaN.
    Profile profile


cdef RoutineState BLANK


cdef class Routine:
    """`above` and `below` are NaN where there is no such limit, and `duration` is their `for` in seconds."""
    cdef Arena arena  # It owns the memory of all the parts.
    cdef Tuning tuning
    cdef double sensitivity, min_change
    cdef RoutineState* state
    cdef Points points
    cdef Spells highs, lows  # Of points.
    cdef Spells high_averages, low_averages  # Of hourly averages.
    cdef Timetable timetable
    cdef Motion motion
    cdef Records ranges  # Of the highest point, and of the lowest one negated.
    cdef Bound upper, lower
    cdef readonly Pyramid pyramid
    cdef readonly Incidents incidents
    cdef Breach* breaches[CHECKS]  # In the order of `Check`.

    def __init__(
        self, Arena arena, Tuning tuning, double sensitivity, double min_change, double above, double below,
        double duration,
    ):
        self.arena, self.tuning, self.sensitivity, self.min_change = arena, tuning, sensitivity, min_change
        self.state = <RoutineState*>arena.structs("state", sizeof(RoutineState), BLANK)
        self.state.change_time = self.state.profile.low = self.state.profile.high = NAN
        self.state.profile.patience, self.state.profile.min_change = 15 * MINUTE, min_change
        self.points, self.pyramid = Points(arena), Pyramid(arena.within("pyramid"))
        self.highs, self.lows = Spells(arena.within("highs"), tuning, 1, 0), Spells(arena.within("lows"), tuning, -1, 0)
        self.high_averages = Spells(arena.within("high_averages"), tuning, 1, 2 * HOUR)
        self.low_averages = Spells(arena.within("low_averages"), tuning, -1, 2 * HOUR)
        self.timetable = Timetable(arena.within("timetable"), tuning)
        self.motion = Motion(arena.within("motion"), tuning)
        self.ranges = Records(arena.within("ranges"), 2)
        self.upper = Bound(arena.within("above"), 1, above, duration)
        self.lower = Bound(arena.within("below"), -1, below, duration)
        self.incidents = Incidents(arena.within("incidents"))
        self.breaches[0], self.breaches[1] = self.highs.breach, self.lows.breach
        self.breaches[2], self.breaches[3] = &self.motion.breaches[<int>PACE], &self.motion.breaches[<int>STILLNESS]
        self.breaches[4] = &self.motion.breaches[<int>NOISE]
        self.breaches[5], self.breaches[6] = self.high_averages.breach, self.low_averages.breach
        self.breaches[7], self.breaches[8] = &self.timetable.breaches[0], &self.timetable.breaches[1]

    @property
    def is_new(self):
        return self.state.profile.age < NEW

    @property
    def usual(self):
        return self.state.profile.low, self.state.profile.high

    def update(self, double value, double time):
        """Take one reading. Returns whether `incidents` has news."""
        return self.take(value, time)

    def process(self, const double[:] values, const double[:] times):
        """Take many readings, without the GIL. Returns (index, incident) for each piece of news."""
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
        """The detector has just found a change that began at `time`. `before` and `after` are levels, or else NaN.

        A step opens an incident at once if it is far larger than any before it, and takes the signal well out of its
        range. This needs no records, so it works from the first minutes.
        """
        cdef RoutineState* state = self.state
        cdef Moment now = self.moment()
        cdef double size = fabs(after - before)
        state.change_time = time
        if isnan(size):
            return
        cdef double largest = state.largest_step / (1 + (now.clock - state.step_clock) / STEP_MEMORY)
        state.largest_step, state.step_clock = max(largest, size), now.clock
        if size * self.sensitivity < max(3 * largest, 4 * state.usual_move):
            return

        cdef Spells side = self.highs if after > before else self.lows
        cdef double start = side.sign * before, level = side.sign * after
        cdef double record = start if isnan(side.state.usual[0]) else side.state.usual[0]
        cdef double usual = max(start, record)
        # A step that starts outside the range must at least double the distance from it.
        cdef double least = max(max(size / 2, start - record) / self.sensitivity, self.min_change)
        cdef Check check = HIGH if after > before else LOW
        if level - usual < min(least, size) or size < least or side.sign * now.value < (usual + level) / 2:
            return
        if not self.is_left_to_limit(check):
            side.breach[0] = new_breach(now.clock - self.seconds_since(time), now.clock, level, record, level)
            side.breach.hold, side.breach.patience = (usual + level) / 2, state.profile.patience
            self.take_breach(check, &now, True)

    def accept(self, int64_t number):
        """End the open incident with this number, and learn it."""
        cdef Moment now = self.moment()
        cdef Case* case
        cdef int slot
        for slot in range(SLOTS + 2):
            case = &self.incidents.cases[slot]
            if case.state == OPEN and case.number == number:
                if slot < SLOTS:
                    self.end(case, ACCEPTED, &now)
                else:
                    (self.upper if slot == SLOTS else self.lower).state.accepted = True
                    self.incidents.end(case, ACCEPTED, &now)

    cdef bint take(self, double value, double time) noexcept nogil:
        """Take a reading, and return whether `incidents` has news."""
        cdef RoutineState* state = self.state
        state.samples += 1
        if not isfinite(value):
            return False
        value = min(max(value, -LARGEST), LARGEST)
        cdef double move = fabs(value - self.points.state.value) if state.points else 0
        state.timed = isfinite(time)
        cdef int count = self.points.take(value, time if state.timed else NAN)
        if count == 2:
            self.take_point(&self.points.made[0])
        if move > 0:
            self.motion.note_move(self.points.state.clock)
        if count:
            self.take_point(&self.points.made[count - 1])
        state.usual_move += (min(move, 3 * state.usual_move + state.smallest_move) - state.usual_move) / 32
        if move > 0 and not 0 < state.smallest_move <= move:
            state.smallest_move = move
        self.check_bound(self.upper, 0)
        self.check_bound(self.lower, 1)
        return self.incidents.has_news

    cdef void check_bound(self, Bound bound, int side) noexcept nogil:
        cdef Case* case = &self.incidents.cases[SLOTS + side]
        cdef Breach* breach = &bound.state.breach
        cdef Moment now
        bound.take(self.points.state.value, self.points.state.clock)
        if breach.active and case.state != OPEN and not bound.state.accepted:
            now = self.moment()
            self.incidents.open(case, <Check>(ABOVE_LIMIT + side), breach, &now, self.time_at(breach.since))
        elif case.state == OPEN and not breach.active:
            now = self.moment()
            self.incidents.end(case, RESOLVED, &now)

    cdef void take_point(self, const Point* point) noexcept nogil:
        cdef RoutineState* state = self.state
        cdef int place = bounded(state.points % LASTING, LASTING)
        if state.points >= LASTING:
            self.pass_time(point.clock - state.last.clock, point.time)
        state.last, state.points = point[0], state.points + 1
        state.values[place], state.clocks[place] = point.value, point.clock
        if state.points >= LASTING:
            self.check_point(point, state.clocks[(place + 1) % LASTING])
        cdef bint is_usual = -self.lows.state.limits[0] <= point.value <= self.highs.state.limits[0]
        self.pyramid.learn(point.value if is_usual and self.is_learning() else NAN, point.time, &state.profile)
        self.pyramid.add(point.value, point.time)

    cdef void check_point(self, const Point* point, double start) noexcept nogil:
        """Judge a point together with the few before it, the first of which came at `start`."""
        cdef RoutineState* state = self.state
        cdef double values[LASTING]
        values = state.values
        cdef double middle = median(values, LASTING), lowest = values[0], highest = values[LASTING - 1]
        if state.points == LASTING:
            state.clipped = state.profile.centre = middle
        # A point may pass the limits, or with no limits yet may move at all, only as far as all of these points do.
        cdef bint has_limits = self.highs.state.limits[0] < INFINITY
        cdef double bottom = min(-self.lows.state.limits[0] if has_limits else state.clipped, highest)
        cdef double top = max(self.highs.state.limits[0] if has_limits else state.clipped, lowest)
        state.clipped = min(max(point.value, bottom), top)
        if self.is_learning():
            self.ranges.learn(0, state.clipped)
            self.ranges.learn(1, -state.clipped)
        self.highs.take(lowest, start, point.clock, &state.profile)
        self.lows.take(highest, start, point.clock, &state.profile)
        self.motion.take(point.value, point.clock, &state.profile)
        self.review()
        if (state.points % REFRESH_POINTS == 0 or self.highs.records.is_due(state.profile.age)) and self.is_learning():
            self.refresh()

    cdef void pass_time(self, double held, double time) noexcept nogil:
        """The last point's value held for so many seconds, and then came a point at `time`."""
        cdef RoutineState* state = self.state
        cdef Profile* profile = &state.profile
        cdef double at = state.last.time, clock = state.last.clock, part, weight
        held = min(held, 2.0 * DAY)
        if held > 0 and self.is_learning():
            profile.age += held
            weight = held / min(profile.age, <double>PROFILE_MEMORY)
            profile.centre += weight * (state.clipped - profile.centre)
            profile.deviation += weight * (fabs(state.clipped - profile.centre) - profile.deviation)
        while True:  # Once for each hour that the time spans.
            part = min(held, max((floor(at / HOUR) + 1) * HOUR - at, 1.0))
            self.timetable.add(state.clipped, part)
            at, clock, held = at + part, clock + part, held - part
            if self.timetable.move_to(at if held > 0 else time):
                self.high_averages.take(self.timetable.past(1)[0], clock - HOUR, clock, profile)
                self.low_averages.take(self.timetable.past(1)[0], clock - HOUR, clock, profile)
                if state.timed:
                    self.timetable.check(profile, clock)
            if not held > 0:
                return

    cdef bint is_learning(self) noexcept nogil:
        return self.state.profile.age < NEW or not self.incidents.count_open()

    cdef void refresh(self) noexcept nogil:
        """Work out the limits of every check."""
        cdef Profile* profile = &self.state.profile
        cdef double now = self.state.last.clock
        cdef double youth = max(DAY / max(profile.age, <double>HOUR), self.tuning.young_points / self.state.points)
        profile.digit, profile.min_change = max(self.state.smallest_move, profile.deviation / 100), self.min_change
        profile.widening = (1 + youth) / self.sensitivity
        profile.young_margin = self.tuning.young_floor * min(youth, youth * youth) / self.sensitivity
        profile.young_margin *= profile.deviation + profile.digit
        self.ranges.advance(profile.age)
        if isnan(profile.low) or not self.incidents.count_open():
            profile.low, profile.high = -self.ranges.record(1).value, self.ranges.record(0).value
        self.highs.refresh(profile, now)
        self.lows.refresh(profile, now)
        self.high_averages.refresh(profile, now)
        self.low_averages.refresh(profile, now)
        self.motion.refresh(profile)
        # A fault of a cycling machine shows in only a part of each cycle, so a breach must wait out the rest.
        cdef double cycle = max(self.highs.longest_beyond(profile.centre), self.lows.longest_beyond(profile.centre))
        profile.patience = min(max(2 * cycle, 15.0 * MINUTE), 3.0 * HOUR)

    cdef void review(self) noexcept nogil:
        """Open and end incidents as breaches begin and end."""
        cdef int64_t active = 0
        cdef int check, slot
        for check in range(CHECKS):
            active |= (self.breaches[check].active != 0) << check
        if not active and not self.incidents.count_open():
            return
        cdef Moment now = self.moment()
        for check in range(CHECKS):
            if not (active & ~self.incidents.taken_checks()) >> check & 1:
                continue
            if self.is_left_to_limit(<Check>check):
                self.breaches[check].active = False
            elif self.incidents.was_accepted(<Check>check, self.breaches[check]) and not self.incidents.count_open():
                self.breaches[check].active = False
                self.adopt()
            else:
                self.take_breach(<Check>check, &now, False)
        cdef Case* case
        for slot in range(SLOTS):
            case = &self.incidents.cases[slot]
            if case.state == OPEN:
                case.checks &= active
                if not self.has_evidence(case, now.clock):
                    self.end(case, RESOLVED, &now)
                elif now.clock - case.opened.clock >= min(max(case.opened.clock, DAY), LONGEST_INCIDENT):
                    self.end(case, ACCEPTED, &now)  # It has lasted as long as all that came before it.

    cdef bint is_left_to_limit(self, Check check) noexcept nogil:
        """Whether the signal is, or has just been, beyond a fixed limit on this side, which then speaks alone."""
        cdef double recent = self.points.state.clock - 2 * HOUR
        if family(check) == family(HIGH):
            return self.upper.state.breach.last > recent
        return family(check) == family(LOW) and self.lower.state.breach.last > recent

    cdef bint has_evidence(self, const Case* case, double now) noexcept nogil:
        """Whether one of an incident's breaches still speaks for it.

        A breach of the timetable may wait a day for an hour that can tell. It keeps open an incident that another
        check found only while the signal still looks like the fault, as a dead solar panel does all night.
        """
        cdef Breach* breach
        cdef double latest
        cdef int check
        for check in range(CHECKS):
            if not case.checks >> check & 1:
                continue
            if check < HIGH_FOR_HOUR or case.check >= HIGH_FOR_HOUR:
                return True
            breach, latest = self.breaches[check], self.timetable.past(1)[0] * (1 if check == HIGH_FOR_HOUR else -1)
            if now - breach.last <= 3 * HOUR or latest > (breach.usual + breach.seen) / 2:
                return True
        return False

    cdef void take_breach(self, Check check, const Moment* now, bint worse) noexcept nogil:
        cdef Breach* breach = self.breaches[<int>check]
        self.incidents.take(check, breach, now, self.time_at(breach.since), worse)
        cdef double hours = (now.clock - breach.since) / HOUR
        if not self.timetable.hour.suspect and not self.is_learning() and 0 <= hours < 1e6:
            self.timetable.hour.suspect = 1 + <int64_t>hours

    cdef void end(self, Case* case, State state, const Moment* now) noexcept nogil:
        cdef int check
        for check in range(CHECKS):
            if case.checks >> check & 1:
                self.breaches[check].active = False
        self.incidents.end(case, state, now)
        cdef bint forget = self.state.profile.age >= YOUNG
        if state == ACCEPTED:
            self.adopt()
        elif self.state.profile.age >= NEW and not self.incidents.count_open():
            # All that happened during the incident went into one period, which alone sets no record.
            self.highs.end_incident(forget)
            self.lows.end_incident(forget)
            self.high_averages.end_incident(forget)
            self.low_averages.end_incident(forget)
            self.motion.end_incident(forget)
            self.timetable.end_incident(forget)

    cdef void adopt(self) noexcept nogil:
        """Take what the signal is doing now as usual."""
        cdef double now = self.state.last.clock
        self.highs.adopt(now)
        self.lows.adopt(now)
        self.high_averages.adopt(now)
        self.low_averages.adopt(now)
        self.motion.records.adopt()
        self.ranges.learn(0, self.state.clipped)
        self.ranges.learn(1, -self.state.clipped)
        self.ranges.adopt()
        self.timetable.adopt()
        self.refresh()

    cdef double seconds_since(self, double time) noexcept nogil:
        return self.points.state.time - time if self.points.state.time >= time else 0

    cdef double time_at(self, double clock) noexcept nogil:
        """The time at which a breach began, from the detector's latest change if that is close to it."""
        if not self.state.timed:
            return NAN
        cdef double ago = self.points.state.clock - clock, time = self.points.state.time - ago
        if fabs(self.state.change_time - time) <= max(ago / 4, 2.0 * MINUTE):
            return self.state.change_time
        return time

    cdef Moment moment(self) noexcept nogil:
        cdef RoutineState* state = self.state
        return Moment(
            clock=self.points.state.clock, time=self.points.state.time if state.timed else NAN,
            sample=state.samples - 1, value=self.points.state.value, low=state.profile.low, high=state.profile.high,
        )
