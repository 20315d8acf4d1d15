"""What a signal usually averages at each hour of the day and of the week, and the check that it is out of time.

Three hours in a row are compared with the middle one on earlier days. So a routine may run an hour early or late, as
it does when summer time begins.
"""

from libc.math cimport NAN, fabs, floor, fmod, isnan, sqrt

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.records cimport limit_of, record_of

from breach cimport HOUR, is_rest, new_breach

cdef enum:
    FEWEST_DAYS = 4
    FEWEST_WEEKS = 3

cdef Breach BLANK


cdef class Timetable:
    """Five weeks of hourly averages."""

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
        cdef HourState* hour = self.hour
        cdef double error = fabs(self.past(1)[0] - self.past(1 + WEEK)[0])
        if not isnan(error) and not hour.suspect:
            hour.weekly_hours = min(hour.weekly_hours + 1, 3 * WEEK)
            hour.weekly_error += (error - hour.weekly_error) / hour.weekly_hours
        if not isnan(self.past(1)[0] + self.past(2)[0] + self.past(3)[0]):
            self.check_side(1, &self.breaches[0], profile, now)
            self.check_side(-1, &self.breaches[1], profile, now)

    cdef void check_side(self, double sign, Breach* breach, const Profile* profile, double now) noexcept nogil:
        cdef double middle = sign * self.past(2)[0]
        cdef double level = min(sign * self.past(1)[0], middle, sign * self.past(3)[0])
        cdef double known[DAYS_KEPT]
        cdef int days = self.gather(sign, 24, known)
        if days < FEWEST_DAYS:
            breach.active = False
            return
        cdef Record record = record_of(known, days, FEWEST_DAYS)
        cdef double last_week = sign * self.past(2 + WEEK)[0]
        if last_week > record.value and self.hour.suspect < WEEK:  # What came at this hour a week ago may be weekly.
            record.value = last_week
        cdef double least = max(profile.digit / 4, profile.min_change), usual = record.value

        # A signal that keeps to its week gets narrow margins, and one that wanders gets wide ones.
        cdef double error = self.hour.weekly_error if self.hour.weekly_hours >= 72 else 1.5 * profile.deviation
        cdef double margin = self.tuning.hour_spread * sqrt(record.spread) * sqrt(error) * max(1.0, 10.0 / days)
        if not (is_rest(profile, sign, record.value) and self.rests(sign, profile)):
            margin = max(margin, error)
        cdef double limit = max(limit_of(record, margin * profile.widening), usual + least)

        cdef int weeks = self.gather(sign, WEEK, known)
        if weeks >= FEWEST_WEEKS and self.hour.weekly_hours >= WEEK:
            record = record_of(known, weeks, FEWEST_WEEKS)  # This sorts them, so the first is the lowest.
            margin = max((self.tuning.week_error * error + record.worst - known[0]) * profile.widening, least)
            if record.worst + margin < limit:
                limit, usual = record.worst + margin, record.worst

        if not breach.active:
            if level > limit:
                breach[0] = new_breach(now - 3 * HOUR, now, level, usual, limit)
                breach.hold = level
        elif middle > (usual + limit) / 2:
            breach.last, breach.hold = now, middle
        elif breach.hold > limit or now - breach.last > 25 * HOUR:
            # A small leak cannot be seen in a busy hour, so a breach ends only at an hour that would have shown it.
            breach.active = False

    cdef bint rests(self, double sign, const Profile* profile) noexcept nogil:
        """Whether the signal rested in nine tenths of these three hours on earlier days, which is no chance."""
        cdef int busy = 0, resting = 0, day, hours
        for day in range(1, DAYS_KEPT):
            for hours in range(24 * day + 1, 24 * day + 4):
                if hours > self.hour.suspect and not isnan(self.past(hours)[0]):
                    if is_rest(profile, sign, sign * self.past(hours)[0]):
                        resting += 1
                    else:
                        busy += 1
        return resting >= 9 * busy

    cdef int gather(self, double sign, int stride, double* known) noexcept nogil:
        """Copy out the middle hour's average on earlier days or weeks, and return how many there are."""
        cdef int count = 0, hours = 2 + stride
        while hours < HOURS_KEPT:
            known[count] = sign * self.past(hours)[0]
            count += hours > self.hour.suspect and not isnan(known[count])
            hours += stride
        return count

    cdef void adopt(self) noexcept nogil:
        """Take the last three hours, and up to a day of an incident's, as usual by counting them for yesterday too."""
        cdef int hours
        for hours in range(1, min(max(self.hour.suspect, 3), 24) + 1):
            if not isnan(self.past(hours)[0]):
                self.past(hours + 24)[0] = self.past(hours)[0]
        self.hour.suspect = self.hour.weekly_hours = 0

    cdef void end_incident(self, bint forget) noexcept nogil:
        """With `forget`, all but the last day of the incident's hours are dropped. One day alone sets no record."""
        cdef int hours
        for hours in range(25, bounded(min(self.hour.suspect, HOURS_KEPT - 1), HOURS_KEPT) + 1 if forget else 0):
            self.past(hours)[0] = NAN
        self.hour.suspect = 0
