"""What a signal usually averages at each hour of the day and of the week, and the check that it is out of time.

Three hours in a row are compared with the middle one on earlier days. So a routine may run an hour early or late, as
it does when summer time begins.
"""

from libc.math cimport INFINITY, NAN, fabs, floor, fmod, isnan, sqrt

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.records cimport record_of

from breach cimport HOUR, begin

cdef Breach BLANK


cdef class Timetable:
    def __init__(self, Arena arena, Tuning tuning):
        cdef int i
        self.tuning = tuning
        self.hour = <HourState*>arena.structs("hour", sizeof(HourState), HourState(0, NAN, 0, 0, 0, 0, 0))
        self.means = arena.floats("means", HOURS_KEPT, True)
        self.breaches = <Breach*>arena.structs("breaches", sizeof(Breach), BLANK, 2)
        for i in range(HOURS_KEPT):
            self.means[i] = NAN

    cdef void add(self, double value, double seconds) noexcept nogil:
        """The signal held this value for a part of the hour in progress."""
        if seconds > 0:
            self.hour.seconds += seconds
            self.hour.mean += (value - self.hour.mean) * (seconds / self.hour.seconds)

    cdef bint move_to(self, double time) noexcept nogil:
        """Begin the hour in which `time` lies. Returns whether that completed the hour before it."""
        cdef HourState* hour = self.hour
        cdef double number = floor(time / HOUR), steps = number - hour.number
        if -24 < steps <= 0:
            return False
        if not 0 < steps <= WEEK:
            # After a long outage, or when the clock was set, whole weeks are left out so that the past is kept.
            steps = fmod(fmod(steps, WEEK) + WEEK, WEEK)
        cdef bint complete = steps == 1 and hour.seconds >= HOUR / 2
        self.past(0)[0] = hour.mean if hour.seconds >= HOUR / 2 else NAN
        while steps >= 1:
            hour.place, steps = (bounded(hour.place, HOURS_KEPT) + 1) % HOURS_KEPT, steps - 1
            self.past(0)[0] = NAN
            hour.suspect += hour.suspect > 0
        hour.number, hour.mean, hour.seconds = number, 0, 0
        return complete

    cdef double* past(self, int hours) noexcept nogil:
        """The average of the hour that began so many hours before the one in progress."""
        cdef int place = bounded(self.hour.place, HOURS_KEPT) - hours
        return &self.means[place + HOURS_KEPT if place < 0 else place]

    cdef void check(self, const Profile* profile, double now) noexcept nogil:
        """Judge the three hours that have just ended."""
        cdef double error = fabs(self.past(1)[0] - self.past(1 + WEEK)[0])
        if not isnan(error) and not self.hour.suspect:
            self.hour.weekly_hours = min(self.hour.weekly_hours + 1, 3 * WEEK)
            self.hour.weekly_error += (error - self.hour.weekly_error) / self.hour.weekly_hours
        if not isnan(self.past(1)[0] + self.past(2)[0] + self.past(3)[0]):
            self.check_side(1, &self.breaches[0], profile, now)
            self.check_side(-1, &self.breaches[1], profile, now)

    cdef void check_side(self, double sign, Breach* breach, const Profile* profile, double now) noexcept nogil:
        cdef double* p = self.tuning.p
        cdef double level = min(sign * self.past(1)[0], sign * self.past(2)[0], sign * self.past(3)[0])
        cdef double limit = INFINITY, usual = NAN, margin
        cdef Record record
        cdef int stride, weekly
        for weekly in range(2):
            stride = WEEK if weekly else 24
            record = self.record(sign, stride, <int>p[8] if stride == 24 else 3)
            margin = p[9] * record.spread + p[10] * sqrt(record.spread) * sqrt(self.hour.weekly_error if self.hour.weekly_hours >= 72 else 1.5 * profile.deviation)
            if weekly:
                record.value, margin = record.worst, p[11] * self.hour.weekly_error + p[31] * record.spread
            else:
                margin += p[32] * self.hour.weekly_error
            margin = max(margin * profile.widening + p[5] * profile.digit, self.tuning.min_change)
            if record.value + margin < limit:
                limit, usual = record.value + margin, record.value
        if not breach.active:
            if level > limit:
                begin(breach, now - 3 * HOUR, now, level, usual, limit)
                breach.hold = level
        elif level > (usual + limit) / 2:
            breach.last, breach.hold = now, level
        elif breach.hold > limit or now - breach.last > 25 * HOUR:
            # A small leak cannot be seen in a busy hour, so a breach ends only at an hour that would have shown it.
            breach.active = False

    cdef Record record(self, double sign, int stride, int fewest) noexcept nogil:
        """The record of the middle hour, on earlier days or weeks."""
        cdef double known[DAYS_KEPT]
        cdef int count = 0, hours = 2 + stride
        while hours < HOURS_KEPT:
            known[count] = sign * self.past(hours)[0]
            count += hours > self.hour.suspect and not isnan(known[count])
            hours += stride
        return record_of(known, count, fewest, <int>self.tuning.p[30])

    cdef void end_incident(self, bint accepted) noexcept nogil:
        """Let an incident's hours count as one day, which sets no record, or as two if it was accepted."""
        cdef int hours, suspect = <int>self.hour.suspect if 0 < self.hour.suspect < HOURS_KEPT else 0
        for hours in range(1, suspect + 1):
            if accepted and suspect <= 48 and hours <= 24:
                self.past(hours + 24)[0] = self.past(hours)[0]
            elif not accepted and hours > 24:
                self.past(hours)[0] = NAN
        self.hour.suspect = 0
