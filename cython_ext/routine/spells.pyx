"""How high a signal usually stays for how long, and the check that it has stayed too high or for too long.

A spell is a stretch of time in which the signal never falls below some level. For each of a ladder of durations, the
record is the highest level of a spell that long. A jump to a new value breaks the record of the shortest duration, and
a compressor that never rests breaks that of an hour.
"""

from libc.math cimport INFINITY, NAN, isnan, sqrt

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.records cimport Record, limit_of

from breach cimport HOUR, MINUTE, is_rest, new_breach, sustain

cdef enum:
    FEWEST_SPANS = 6  # A duration has no limit until the routine is this many times as old.

cdef double LADDER[RUNGS]  # Durations from 0 to four days. After the first, each is √2 times the one before.
LADDER = [0] + [4 * MINUTE * 2 ** (rung / 2) for rung in range(RUNGS - 1)]
cdef double LONGEST_WAIT = 6 * HOUR  # The longest wait for an interrupted spell to grow long enough again.
cdef SpellsState BLANK


cdef class Spells:
    """One side of a signal's spells. It keeps records for the durations from `shortest` seconds up."""

    def __init__(self, Arena arena, Tuning tuning, double sign, double shortest):
        cdef int skipped = 0, i
        while LADDER[skipped] < shortest:
            skipped += 1
        self.tuning, self.sign, self.count, self.durations = tuning, sign, RUNGS - skipped, &LADDER[skipped]
        self.records = Records(arena, self.count)
        self.state = <SpellsState*>arena.structs("state", sizeof(SpellsState), BLANK)
        self.breach = &self.state.breach
        for i in range(self.count):
            self.state.usual[i], self.state.limits[i] = NAN, INFINITY

    cdef void take(self, double value, double start, double now, const Profile* profile) noexcept nogil:
        """The signal has not been on the usual side of `value` from `start` to `now`."""
        self.push(self.sign * value, start, now)
        cdef int spell = self.find_breach(now)
        if self.breach.active:
            sustain(self.breach, spell >= 0 or self.is_held(now), now)
        elif spell >= 0:
            self.begin_breach(spell, now, profile)

    cdef void push(self, double level, double start, double now) noexcept nogil:
        """End and learn the running spells above this level, and begin one at it."""
        cdef int depth = bounded(self.state.depth, DEPTH), i, closest = 1
        cdef double* starts = self.state.starts
        while depth and self.state.levels[depth - 1] >= level:
            depth -= 1
            start = starts[depth]
            if self.state.levels[depth] > level:
                self.learn(self.state.levels[depth], now - start)
        self.state.levels[depth], starts[depth] = level, start
        if depth + 1 < DEPTH:
            self.state.depth = depth + 1
            return
        # A long climb has filled the stack. Drop the spell whose neighbours are closest in age.
        cdef double likeness, best = 0
        for i in range(1, depth):
            likeness = (now - starts[i + 1]) / (now - starts[i - 1])
            if likeness > best:
                closest, best = i, likeness
        for i in range(closest, depth):
            self.state.levels[i], starts[i] = self.state.levels[i + 1], starts[i + 1]

    cdef void learn(self, double level, double seconds) noexcept nogil:
        cdef int rungs = 0
        while rungs < self.count and self.durations[rungs] <= seconds:
            rungs += 1
        if rungs:
            self.records.learn(rungs - 1, level)

    cdef double breaks_at(self, int spell) noexcept nogil:
        """When a running spell will break a limit, if it goes on."""
        cdef int rung = 0, i
        for i in range(self.count):  # The limits only fall, so this counts up to the first one that the spell passes.
            rung += self.state.limits[i] >= self.state.levels[spell]
        if rung == self.count:
            return INFINITY
        return self.state.starts[spell] + max(self.state.overrun * self.durations[rung], self.state.shortest)

    cdef int find_breach(self, double now) noexcept nogil:
        """The highest running spell that is beyond the limit for its length, or -1. Call it after each `push`."""
        cdef int newest = bounded(self.state.depth - 1, DEPTH), spell
        cdef double earliest = INFINITY
        self.state.quiet_until = min(self.state.quiet_until, self.breaks_at(newest))
        if now < self.state.quiet_until:
            return -1
        for spell in range(newest, -1, -1):
            earliest = min(earliest, self.breaks_at(spell))
            if earliest <= now:
                return spell
        self.state.quiet_until = earliest
        return -1

    cdef void begin_breach(self, int spell, double now, const Profile* profile) noexcept nogil:
        cdef double level = self.state.levels[spell]
        cdef int rung = 0
        while rung + 1 < self.count and level <= self.state.limits[rung]:
            rung += 1
        cdef double since = self.state.starts[spell]
        self.breach[0] = new_breach(since, now, level, self.state.usual[rung], self.state.limits[rung])
        self.breach.patience = max(profile.patience, min(self.state.overrun * self.durations[rung], LONGEST_WAIT))
        self.breach.hold_span = self.durations[rung]
        self.breach.usual_span = self.longest_beyond(self.sign * level)

    cdef bint is_held(self, double now) noexcept nogil:
        cdef int spell
        for spell in range(bounded(self.state.depth, DEPTH)):
            if self.state.levels[spell] > self.breach.hold:
                return now - self.state.starts[spell] >= self.breach.hold_span
        return False

    cdef void learn_running(self, double now) noexcept nogil:
        """Learn the spells that are still running, and count each spell for all the durations shorter than its own."""
        cdef int i
        for i in range(bounded(self.state.depth, DEPTH)):
            self.learn(self.state.levels[i], now - self.state.starts[i])
        for i in range(self.count - 2, -1, -1):
            self.records.learn(i, self.records.current()[i + 1])

    cdef void refresh(self, const Profile* profile, double now) noexcept nogil:
        """Work out the limits from the records."""
        cdef double limit = INFINITY, margin
        cdef Record record
        cdef int rung
        self.state.quiet_until = -INFINITY
        self.learn_running(now)
        self.records.advance(profile.age)
        self.state.overrun = 1 + self.tuning.spell_overrun * profile.widening
        for rung in range(self.count):
            record = self.records.record(rung)
            self.state.usual[rung] = record.value
            if not isnan(record.value) and FEWEST_SPANS * self.durations[rung] <= profile.age:
                margin = self.tuning.spell_spread * sqrt(record.spread) * sqrt(profile.deviation)
                margin += self.tuning.spell_height * max(record.value - self.sign * profile.centre, 0.0)
                if not is_rest(profile, self.sign, record.value):
                    margin = max(margin, profile.deviation / 2)
                margin = margin * profile.widening + profile.young_margin + profile.digit / 4
                limit = min(limit, max(limit_of(record, margin), record.value + profile.min_change))
            self.state.limits[rung] = limit
        # A machine whose runs are short can only show a fault in short spells.
        self.state.shortest = min(self.tuning.shortest_spell, self.longest_beyond(profile.centre) / 2)

    cdef void adopt(self, double now) noexcept nogil:
        """Take the present spells as usual."""
        self.learn_running(now)
        self.records.adopt()

    cdef void end_incident(self, bint forget) noexcept nogil:
        """Close the period that holds an incident. With `forget`, the fault itself is not learned."""
        cdef int rung
        for rung in range(self.count if forget else 0):
            self.records.forget_fault(rung, self.state.usual[rung], self.state.limits[rung])
        self.records.end_period()

    cdef double longest_beyond(self, double value) noexcept nogil:
        """The seconds within which the signal usually comes back from `value`, or 0 if it does not usually reach it."""
        cdef int rung = 0
        while rung + 1 < self.count and self.state.usual[rung] >= self.sign * value:
            rung += 1
        return self.durations[rung]
