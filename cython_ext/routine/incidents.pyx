"""The incidents of one channel, and the rule by which breaches with one cause make one incident."""

from edgecpd.kernels.arena cimport Arena

from breach cimport DAY, HOUR

cdef Case BLANK
cdef int64_t HIGHS = 1 << HIGH | 1 << HIGH_AVERAGE | 1 << HIGH_FOR_HOUR
cdef int64_t LOWS = 1 << LOW | 1 << LOW_AVERAGE | 1 << LOW_FOR_HOUR
cdef int64_t MOTIONS = 1 << RHYTHM | 1 << STUCK | 1 << NOISY


cdef int64_t family(Check check) noexcept nogil:
    """The bits of the checks that give the same kind of incident as this one."""
    cdef int64_t bit = 1 << check
    return HIGHS if bit & HIGHS else LOWS if bit & LOWS else bit


cdef bint explains(const Case* case, Check check, const Breach* breach, bint worse) noexcept nogil:
    """Whether a new breach is most likely another sign of an open incident's cause.

    It is if it began with the incident. After that, a sensor that is stuck, noisy or cycling explains whatever it
    reads, and an incident explains breaches of its own kind. Neither explains a sudden step that is `worse`.
    """
    return breach.since - case.opened.clock <= HOUR or (not worse and case.signs & (MOTIONS | family(check)) != 0)


cdef class Incidents:
    """A fixed number of slots, each of which is free or holds one incident."""

    def __init__(self, Arena arena):
        self.cases = <Case*>arena.structs("cases", sizeof(Case), BLANK, SLOTS + 3)
        self.accepted = &self.cases[SLOTS + 2]
        self.opened = arena.integers("opened", 1)

    cdef bint was_accepted(self, Check check, const Breach* breach) noexcept nogil:
        """Whether a new breach only continues what was accepted: a level that goes on, or the rest of its first day."""
        if check <= LOW and not breach.hold_span:  # This is a level that the signal has never reached.
            return False
        return self.accepted.signs & family(check) and breach.since <= self.accepted.ended.clock + DAY

    cdef int count_open(self) noexcept nogil:
        """How many incidents of the routine are open."""
        cdef int slot, count = 0
        for slot in range(SLOTS):
            count += self.cases[slot].state == OPEN
        return count

    cdef int64_t taken_checks(self) noexcept nogil:
        """A bit for each check whose breach belongs to an open incident."""
        cdef int64_t checks = 0
        cdef int slot
        for slot in range(SLOTS):
            if self.cases[slot].state == OPEN:
                checks |= self.cases[slot].checks
        return checks

    cdef void take(self, Check check, const Breach* breach, const Moment* now, double time, bint worse) noexcept nogil:
        """Add a breach to the incident that explains it, or open one. A sudden step is `worse`."""
        cdef Case* free = NULL
        cdef Case* newest = NULL
        cdef Case* case
        cdef int slot
        for slot in range(SLOTS):
            case = &self.cases[slot]
            if case.state == FREE:
                free = case
            elif case.state == OPEN:
                if explains(case, check, breach, worse):
                    case.checks |= 1 << check
                    case.signs |= 1 << check
                    return
                if newest == NULL or case.number > newest.number:
                    newest = case
        if free != NULL:
            self.open(free, check, breach, now, time)
        elif newest != NULL:
            newest.checks |= 1 << check

    cdef void open(self, Case* case, Check check, const Breach* breach, const Moment* now, double time) noexcept nogil:
        self.opened[0] += 1
        case[0] = Case(OPEN, False, self.opened[0], check, 1 << check, 1 << check, time, breach[0], now[0], now[0])
        self.has_news = True

    cdef void end(self, Case* case, State state, const Moment* now) noexcept nogil:
        if not case.announced:  # It opened on this very reading, so nobody needs to hear of it.
            case.state = FREE
            return
        case.state, case.announced, case.ended = state, False, now[0]
        if state == ACCEPTED and case.check < CHECKS:
            self.accepted[0] = case[0]
        self.has_news = True

    def news(self):
        """The incidents whose state has not been reported yet, as dicts. Endings come first."""
        cdef Case* case
        cdef int slot
        found = []
        for slot in range(SLOTS + 2):
            case = &self.cases[slot]
            if case.state != FREE and not case.announced:
                found.append((case.state == OPEN, case.number, slot, case[0]))
                case.announced = True
                if case.state != OPEN:
                    case.state = FREE
        self.has_news = False
        return [entry[3] for entry in sorted(found)]

    def is_sound(self):
        """Whether restored state holds only states and checks that exist."""
        cases = [self.cases[slot] for slot in range(SLOTS + 2)]
        return all([case["state"] in range(ACCEPTED + 1) and case["check"] in range(CHECKS + 2) for case in cases])

    def open_cases(self):
        """The open incidents, as dicts."""
        return [self.cases[slot] for slot in range(SLOTS + 2) if self.cases[slot].state == OPEN]
