"""What a signal usually does at each phase of a known cycle, such as the day and the week."""

from libc.math cimport NAN, fabs, floor, isnan
from ranks cimport median_of_three

cdef double SLOT = 86400.0 / SLOTS  # seconds
cdef double LONGEST_BRIDGE = 4.0  # usual gaps, or slots if they are longer: a longer silence is not interpolated
cdef double OFFSET_MEMORY = 16.0  # slots
cdef double WIDEST_SPREAD = 3.0  # times the mean: a slot's spread comes from a few days, so more is mostly chance
cdef double FARTHEST = 1e30  # a difference that a float can hold
cdef double LATEST = 1e15  # slots: a time that an integer can hold

cdef enum:
    DAYS = 7
    WEEK = DAYS * SLOTS
    FORTNIGHT = 2 * WEEK
    STEADY_DAYS = 3  # a signal that has gone the same way on this many days in a row is drifting

cdef Filling BLANK
cdef Expectation UNKNOWN = Expectation(NAN, NAN, NAN, NAN)


cdef class Profile:
    """A cycle that a blend can draw guesses from. This one knows nothing."""

    cdef void clear(self) noexcept nogil:
        """Forget the past, which the blend has found to be nonsense."""

    cdef Expectation expect(self, double ahead) noexcept nogil:
        """What is expected `ahead` steps after the latest sample."""
        return UNKNOWN


cdef class DailyProfile(Profile):
    """The day and the week, in slots of a quarter of an hour.

    It keeps UTC, and takes four days to learn a change to or from summer time. Every figure leaves out the oddest
    day, so that a fault on one day does not come back in the forecasts of the next.
    """

    def __init__(self, Arena arena):
        self.filling = <Filling*>arena.structs("slots", sizeof(Filling), BLANK)
        self.past = <float*>arena.allocate("past", FORTNIGHT, "f4", True)
        self.medians = <float*>arena.allocate("medians", SLOTS, "f4", True)
        self.means = <float*>arena.allocate("means", SLOTS, "f4", True)
        self.spreads = <float*>arena.allocate("spreads", SLOTS, "f4", True)
        self.now = self.step = NAN
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int place
        self.filling[0] = BLANK
        for place in range(FORTNIGHT):
            self.past[place] = NAN
        for place in range(SLOTS):
            self.medians[place] = self.means[place] = self.spreads[place] = NAN

    cdef void move(self, double time, double gap) noexcept nogil:
        """Give the time of the latest sample and the usual gap, in seconds. Either may be NaN."""
        self.now, self.step = time / SLOT, gap / SLOT

    cdef void add(self, double value) noexcept nogil:
        """Take the value of the latest sample."""
        cdef Slot* current = &self.filling.current
        if not fabs(self.now) < LATEST:
            return
        cdef int64_t number = <int64_t>floor(self.now + 0.5)
        if current.count <= 0:
            self.filling.origin = value
        elif number != current.number:
            self.close()
        current.number, current.count = number, max(current.count, 0) + 1
        current.mean += (min(max(value - self.filling.origin, -FARTHEST), FARTHEST) - current.mean) / current.count
        if self.step > 0:
            self.filling.offset += (self.now - number - self.filling.offset) * min(self.step, 1.0) / OFFSET_MEMORY

    cdef void close(self) noexcept nogil:
        """End the current slot. Learn the one before it, and those between the two that no reading fell in."""
        cdef Slot start = self.filling.previous, end = self.filling.current
        cdef int64_t skipped, length = end.number - start.number
        if start.count > 0:
            self.learn(start.number, start.mean)
            if length <= min(LONGEST_BRIDGE * max(self.step, 1.0), SLOTS / 2.0):
                for skipped in range(1, length):
                    self.learn(start.number + skipped, between(start.mean, end.mean, <double>skipped / length))
        self.filling.previous, self.filling.current = end, Slot(0, 0, 0.0)

    cdef void learn(self, int64_t slot, double value) noexcept nogil:
        cdef float[DAYS] days
        cdef float other
        cdef int place = in_fortnight(slot), in_day = place % SLOTS, count = 0, rank
        self.past[place] = value
        for _ in range(DAYS):  # an insertion sort
            other = self.past[place]
            place += FORTNIGHT - SLOTS if place < SLOTS else -SLOTS
            if not isnan(other):
                for rank in range(count):
                    days[rank], other = min(days[rank], other), max(days[rank], other)
                days[count] = other
                count += 1
        if count == 0:
            return
        cdef double median = (<double>days[(count - 1) // 2] + days[count // 2]) / 2, total = 0.0, distances = 0.0
        cdef int trimmed = count > 2
        for rank in range(trimmed, count - trimmed):
            total += days[rank]
            distances += fabs(days[rank] - median)
        distances += min(median - days[0], days[count - 1] - median)
        self.medians[in_day], self.means[in_day] = median, total / (count - 2 * trimmed)
        self.spreads[in_day] = distances / (count - 1) if trimmed else NAN
        self.filling.learned += 1
        if self.filling.learned % (SLOTS // 4) == 0:
            self.filling.spread = known_mean(self.spreads)

    cdef double weekly(self, int place) noexcept nogil:
        """The median of this slot in the last two weeks and on a usual day, or of as many of those as are known."""
        cdef double one = self.past[place], other = self.past[(place + WEEK) % FORTNIGHT]
        cdef double usual = self.medians[place % SLOTS]
        if isnan(one) or isnan(other):
            return usual if isnan(one) and isnan(other) else other if isnan(one) else one
        return median_of_three(one, other, usual)

    cdef Expectation expect(self, double ahead) noexcept nogil:
        cdef double time = self.now + ahead * self.step - self.filling.offset, origin = self.filling.origin
        if not fabs(time) < LATEST:
            return UNKNOWN
        cdef double whole = floor(time), part = time - whole
        cdef int place = in_fortnight(<int64_t>whole), start = place % SLOTS, end = (place + 1) % SLOTS
        cdef double spread = NAN  # which is of no use for the present
        if ahead > 0 and self.filling.spread > 0:
            spread = between(around(self.spreads, start), around(self.spreads, end), part) / self.filling.spread
        # The slots up to `learned` hold today's values, so a later day's are these, moved on by any steady drift.
        cdef int64_t learned = self.filling.previous.number - 1
        cdef double days = floor((whole - learned - 1) / SLOTS), next_days = floor((whole - learned) / SLOTS)
        cdef double drift = between(days, next_days, part) * daily_drift(self.past, learned) if next_days > 0 else 0.0
        cdef bint first_week = isnan(self.past[place]) and isnan(self.past[(place + WEEK) % FORTNIGHT])
        return Expectation(
            origin + between(self.medians[start], self.medians[end], part),
            origin + between(self.means[start], self.means[end], part) + drift,
            origin + between(self.weekly(place), self.weekly((place + 1) % FORTNIGHT), part) + first_week * drift,
            WIDEST_SPREAD if spread > WIDEST_SPREAD else spread,
        )


cdef inline int in_fortnight(int64_t slot) noexcept nogil:
    cdef int place = slot % FORTNIGHT
    return place + FORTNIGHT if place < 0 else place


cdef inline double between(double start, double end, double part) noexcept nogil:
    return start + part * (end - start)


cdef double daily_drift(const float* past, int64_t slot) noexcept nogil:
    """The mean change a day up to a slot, over the latest days that all went one way. It is 0 if those are too few."""
    cdef double latest = past[in_fortnight(slot)], later = latest, earlier
    cdef int days = 0
    while days < DAYS:
        earlier = past[in_fortnight(slot - (days + 1) * SLOTS)]
        if isnan(earlier) or isnan(later):
            break
        if (later - earlier) * (latest - later) < 0:
            return (latest - later) / days if days >= STEADY_DAYS else 0.0
        later, days = earlier, days + 1
    return (latest - later) / days if days else 0.0


cdef inline double around(const float* slots, int slot) noexcept nogil:
    """The mean over the slots of a day that are within half an hour of one."""
    cdef double total = 0.0
    cdef int near
    for near in range(slot + SLOTS - 2, slot + SLOTS + 3):
        total += slots[<unsigned>near % SLOTS]
    return total / 5


cdef double known_mean(const float* slots) noexcept nogil:
    """The mean over the slots of a day that are not NaN, or 0."""
    cdef double total = 0.0
    cdef int slot, count = 0
    for slot in range(SLOTS):
        if not isnan(slots[slot]):
            total += slots[slot]
            count += 1
    return total / max(count, 1)
