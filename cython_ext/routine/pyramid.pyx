"""A signal's recent past, for pictures: rings of ever wider buckets, as in a round-robin database.

No decision depends on anything here, so single precision is enough.
"""

from libc.math cimport INFINITY, NAN, floor, isnan

from edgecpd.kernels.arena cimport Arena, bounded

from breach cimport DAY, HOUR, MINUTE

cdef double WIDTHS[TIERS]  # Seconds. The rings cover 5.6 hours, 28 hours, a week and six weeks.
WIDTHS = [3 * MINUTE, 15 * MINUTE, 90 * MINUTE, 9 * HOUR]
cdef double LARGEST = 1e37
cdef double NARROWING = 0.15  # The share of the way by which an hour's usual range closes in on a quieter day's.

BUCKET_SECONDS = tuple(WIDTHS)


cdef inline float single(double value) noexcept nogil:
    return <float>min(max(value, -LARGEST), LARGEST)


cdef inline int hour_of_day(double hour) noexcept nogil:
    return (<int>hour % 24 + 24) % 24 if -1e9 < hour < 1e9 else 0


cdef class Pyramid:
    """Four rings of buckets, and the usual range by hour of the day."""

    def __init__(self, Arena arena):
        cdef int i
        self.tiers = <Tier*>arena.structs("tiers", sizeof(Tier), Tier(NAN, 0, 0), TIERS)
        self.rows = <float*>arena.allocate("rows", TIERS * BUCKETS * COLUMNS, "f4", True)
        blank = {"low": [NAN] * 24, "high": [NAN] * 24, "overall_low": NAN, "overall_high": NAN}
        blank |= {"hour": NAN, "hour_low": INFINITY, "hour_high": -INFINITY}
        self.day = <UsualDay*>arena.structs("day", sizeof(UsualDay), blank)
        for i in range(TIERS * BUCKETS * COLUMNS):
            self.rows[i] = NAN

    cdef void add(self, double value, double time) noexcept nogil:
        """Put a point into the bucket of each tier that holds its time."""
        cdef Tier* tier
        cdef float* row
        cdef double steps
        cdef int number, column
        cdef float point = single(value)
        cdef double low, high
        low, high = self.usual_at(hour_of_day(self.day.hour))
        for number in range(TIERS):
            tier = &self.tiers[number]
            steps = floor(time / WIDTHS[number]) - tier.number
            if not -BUCKETS < steps <= 0:
                # When the clock was set by more than the ring holds, the coarsest ring keeps its past.
                steps = min(steps, BUCKETS) if 0 < steps and (steps < BUCKETS or number < TIERS - 1) else 1
                tier.number, tier.points = floor(time / WIDTHS[number]), 0
                while steps >= 1:
                    tier.place, steps = (bounded(tier.place, BUCKETS) + 1) % BUCKETS, steps - 1
                    for column in range(COLUMNS):
                        self.rows[(number * BUCKETS + tier.place) * COLUMNS + column] = NAN
            row = &self.rows[(number * BUCKETS + bounded(tier.place, BUCKETS)) * COLUMNS]
            tier.points += 1
            if tier.points == 1:
                row[<int>LOWEST] = row[<int>MEAN] = row[<int>HIGHEST] = point
            row[<int>LOWEST], row[<int>HIGHEST] = min(row[<int>LOWEST], point), max(row[<int>HIGHEST], point)
            row[<int>MEAN] += (point - row[<int>MEAN]) / tier.points
            if not (row[<int>USUAL_LOW] <= low or isnan(low)):
                row[<int>USUAL_LOW] = single(low)
            if not (row[<int>USUAL_HIGH] >= high or isnan(high)):
                row[<int>USUAL_HIGH] = single(high)

    cdef void learn(self, double value, double time, const Profile* profile) noexcept nogil:
        """Count a point toward the usual range of its hour of the day. NaN only lets the time pass."""
        cdef UsualDay* day = self.day
        cdef int hour
        day.overall_low, day.overall_high = profile.low, profile.high
        if floor(time / HOUR) != day.hour:
            hour = hour_of_day(day.hour)
            if day.hour_low <= day.hour_high:
                if isnan(day.low[hour]):  # An hour's range starts as the whole range, and closes in over some days.
                    day.low[hour], day.high[hour] = profile.low, profile.high
                day.low[hour] = min(day.hour_low, day.low[hour] + NARROWING * (day.hour_low - day.low[hour]))
                day.high[hour] = max(day.hour_high, day.high[hour] + NARROWING * (day.hour_high - day.high[hour]))
            day.hour, day.hour_low, day.hour_high = floor(time / HOUR), INFINITY, -INFINITY
        if not isnan(value) and profile.age >= DAY:
            day.hour_low, day.hour_high = min(day.hour_low, value), max(day.hour_high, value)

    cdef (double, double) usual_at(self, int hour) noexcept nogil:
        if isnan(self.day.low[hour]):
            return self.day.overall_low, self.day.overall_high
        return self.day.low[hour], self.day.high[hour]

    def tier(self, int number):
        """The time at which a tier's oldest bucket begins, and the bytes of its float32 rows, oldest first."""
        cdef Tier* tier = &self.tiers[bounded(number, TIERS)]
        cdef bytes ring = (<char*>&self.rows[bounded(number, TIERS) * BUCKETS * COLUMNS])[:4 * BUCKETS * COLUMNS]
        cdef int oldest = 4 * COLUMNS * (bounded(tier.place, BUCKETS) + 1)
        return (tier.number - BUCKETS + 1) * WIDTHS[bounded(number, TIERS)], ring[oldest:] + ring[:oldest]

    def usual_day(self):
        """The low and the high ends of the usual range, for each hour of the day (UTC)."""
        return [self.usual_at(hour) for hour in range(24)]
