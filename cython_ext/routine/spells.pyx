"""How high a signal usually stays for how long, and the check that it has stayed too high or for too long.

A spell is a stretch of time in which the signal never falls below some level. For each of a ladder of durations, the
record is the highest level of a spell that long. A jump to a new value breaks the record of the shortest duration, and
a compressor that never rests breaks that of an hour.
"""

from libc.math cimport INFINITY, NAN, isnan, sqrt

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.records cimport Record

from breach cimport HOUR, MINUTE, begin, sustain

cdef enum:
    RUNGS = 23

cdef double LADDER[RUNGS]  # Durations from 0 to four days. After the first, each is √2 times the one before.
LADDER = [0] + [4 * MINUTE * 2 ** (rung / 2) for rung in range(RUNGS - 1)]
cdef double LONGEST_WAIT = 6 * HOUR  # for a spell that was interrupted to be long enough again
cdef Breach BLANK


cdef class Spells:
    """One side of a signal's spells. It keeps records for the durations from `shortest` seconds up."""

    def __init__(self, Arena arena, Tuning tuning, double sign, double shortest):
        cdef int skipped = 0, i
        while LADDER[skipped] < shortest:
            skipped += 1
        self.tuning, self.sign, self.count, self.durations = tuning, sign, RUNGS - skipped, &LADDER[skipped]
        self.digits = tuning.p[4] if shortest == 0 else tuning.p[5]
        self.records = Records(arena, self.count, <int>tuning.p[24])
        self.usual, self.limits = arena.floats("usual", self.count, True), arena.floats("limits", self.count)
        self.tolerance, self.depth = arena.floats("tolerance", 1), arena.integers("depth", 1)
        self.levels, self.starts = arena.floats("levels", DEPTH), arena.floats("starts", DEPTH)
        self.breach = <Breach*>arena.structs("breach", sizeof(Breach), BLANK)
        for i in range(self.count):
            self.usual[i], self.limits[i] = NAN, INFINITY

    cdef void take(self, double value, double start, double now, double patience) noexcept nogil:
        """The signal has not been on the usual side of `value` from `start` to `now`."""
        self.push(self.sign * value, start, now)
        cdef int spell = self.find_breach(now)
        if self.breach.active:
            patience = max(patience, min(self.tolerance[0] * self.breach.hold_span, LONGEST_WAIT))
            sustain(self.breach, spell >= 0 or self.is_held(now), now, patience)
        elif spell >= 0:
            self.begin_breach(spell, now)

    cdef void push(self, double level, double start, double now) noexcept nogil:
        """End and learn the running spells above this level, and begin one at it."""
        cdef int depth = bounded(self.depth[0], DEPTH), i, closest = 1
        cdef double* starts = self.starts
        while depth and self.levels[depth - 1] >= level:
            depth -= 1
            start = starts[depth]
            if self.levels[depth] > level:
                self.learn(self.levels[depth], now - start)
        self.levels[depth], starts[depth] = level, start
        if depth + 1 < DEPTH:
            self.depth[0] = depth + 1
            return
        # A long climb has filled the stack. Drop the spell whose neighbours are closest in age.
        for i in range(2, depth):
            if (now - starts[i + 1]) * (now - starts[closest - 1]) > (now - starts[closest + 1]) * (now - starts[i - 1]):
                closest = i
        for i in range(closest, depth):
            self.levels[i], starts[i] = self.levels[i + 1], starts[i + 1]

    cdef void learn(self, double level, double seconds) noexcept nogil:
        cdef int rungs = 0
        while rungs < self.count and self.durations[rungs] <= seconds:
            rungs += 1
        if rungs:
            self.records.learn(rungs - 1, level)

    cdef int find_breach(self, double now) noexcept nogil:
        """The highest running spell that is beyond the limit for its length, or -1."""
        cdef int rungs = 0, spell
        for spell in range(bounded(self.depth[0], DEPTH) - 1, -1, -1):
            if self.levels[spell] <= self.limits[self.count - 1]:
                break
            while rungs < self.count and self.tolerance[0] * self.durations[rungs] <= now - self.starts[spell]:
                rungs += 1
            if rungs and self.levels[spell] > self.limits[rungs - 1] and now - self.starts[spell] >= self.tuning.p[28] * MINUTE:
                return spell
        return -1

    cdef void begin_breach(self, int spell, double now) noexcept nogil:
        cdef double level = self.levels[spell]
        cdef int rung = 0
        while rung + 1 < self.count and level <= self.limits[rung]:
            rung += 1
        begin(self.breach, self.starts[spell], now, level, self.usual[rung], self.limits[rung])
        self.breach.hold_span = self.durations[rung]
        self.breach.usual_span = self.longest_beyond(self.sign * level)

    cdef bint is_held(self, double now) noexcept nogil:
        cdef int spell
        for spell in range(bounded(self.depth[0], DEPTH)):
            if self.levels[spell] > self.breach.hold:
                return now - self.starts[spell] >= self.breach.hold_span
        return False

    cdef void learn_running(self, double now) noexcept nogil:
        """Learn the spells that are still running, and count each spell for all the durations shorter than its own."""
        cdef int i
        for i in range(bounded(self.depth[0], DEPTH)):
            self.learn(self.levels[i], now - self.starts[i])
        for i in range(self.count - 2, -1, -1):
            self.records.learn(i, self.records.current()[i + 1])

    cdef void refresh(self, const Profile* profile, double now) noexcept nogil:
        """Work out the limits from the records."""
        cdef double* p = self.tuning.p
        cdef double limit = INFINITY, margin
        cdef Record record
        cdef int rung
        self.learn_running(now)
        self.records.advance(profile.age)
        self.tolerance[0] = 1 + p[6] * profile.widening
        for rung in range(self.count):
            record = self.records.record(rung)
            self.usual[rung] = record.value
            if not isnan(record.value) and self.durations[rung] * p[7] <= profile.age:
                margin = p[0] * record.spread + p[1] * max(record.value - self.sign * profile.centre, 0.0)
                margin += p[2] * sqrt(record.spread) * sqrt(profile.deviation) + p[3] * profile.deviation
                margin = margin * profile.widening + p[25] * (profile.widening - 1) * (profile.deviation + profile.digit)
                margin += p[26] * min(record.worst - record.value, p[27] * margin)
                margin = max(margin + self.digits * profile.digit, self.tuning.min_change)
                limit = min(limit, record.value + margin)
            self.limits[rung] = limit

    cdef double longest_beyond(self, double value) noexcept nogil:
        """The seconds within which the signal usually comes back from `value`, or 0 if it does not usually reach it."""
        cdef int rung = 0
        while rung + 1 < self.count and self.usual[rung] >= self.sign * value:
            rung += 1
        return self.durations[rung]
