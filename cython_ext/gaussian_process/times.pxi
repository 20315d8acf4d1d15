# The Gaussian process over time: Eq. 3.

cdef enum:
    GAPS = 32  # how many of the latest intervals between samples give the usual one

cdef double NEW_RATE = 2.0  # when all of them are this many times longer or shorter than the unit, the unit follows
cdef double LONGEST_GAP = 1e9  # time units: longer gaps are taken as this, which keeps earlier times distinct


cdef struct Clock:
    int64_t gap_count
    int64_t index  # of the last sample
    int64_t first_index  # of the first sample that had its time
    double time  # NaN if it had none
    double usual  # seconds from one index to the next; 0 until two times have differed
    double unit  # seconds; 0 likewise
    double[GAPS] gaps


cdef Clock BLANK_CLOCK
BLANK_CLOCK.time = NAN


cdef class TimeBank(ProcessBank):
    """The input is the time since the last sample, so that no precision is lost to the size of an epoch time.

    Args:
        time_unit: The seconds in which lengthscales are measured, or 0 for the median interval of the first samples.
    """
    cdef double time_unit
    cdef Clock* clock
    cdef double elapsed

    def __init__(self, Arena arena, int capacity, int channels, process, robust, double time_unit):
        ProcessBank.__init__(self, arena, capacity, channels, process, robust, 1)
        self.time_unit, self.clock = time_unit, <Clock*>arena.structs("clock", sizeof(Clock), BLANK_CLOCK)

    cdef Bank sandbox(self):
        return TimeBank(Arena(), 1, self.channels, self.single_point(), self.likelihood, self.time_unit)

    cdef void adopt(self, Bank source, int slot) noexcept nogil:
        ProcessBank.adopt(self, source, slot)
        self.clock[0] = (<TimeBank>source).clock[0]

    cdef void clear(self) noexcept nogil:
        ProcessBank.clear(self)
        self.clock.time = NAN

    cdef const double* locate(self, const Sample* sample, int row) noexcept nogil:
        """A sample with no time, or one before the last, comes at the usual interval."""
        cdef Clock* clock = self.clock
        cdef double steps = max(sample.index - clock.index, 1), gap = sample.time - clock.time
        cdef double unit = self.time_unit or clock.unit
        if not gap >= 0:
            self.elapsed = steps * clock.usual / unit if clock.usual > 0 else steps
        elif unit > 0:
            self.elapsed = gap / unit
        else:
            self.elapsed = steps if gap > 0 else 0.0
        self.elapsed = min(self.elapsed, LONGEST_GAP)
        return &self.elapsed

    cdef double observe(self, const Sample* sample, double shift) noexcept nogil:
        cdef double peak = ProcessBank.observe(self, sample, shift)
        self.windows.move_origin(self.locate(sample, 0)[0])
        read_time(self.clock, sample)
        return peak


cdef void read_time(Clock* clock, const Sample* sample) noexcept nogil:
    """Samples that share a time share the interval to the next, as when ten a second are logged to the second."""
    cdef double gap = (sample.time - clock.time) / max(sample.index - clock.first_index, 1)
    if 0 < gap < INFINITY:
        note_gap(clock, gap)
    if sample.time != clock.time:
        clock.first_index = sample.index
    clock.index, clock.time = sample.index, sample.time


cdef void note_gap(Clock* clock, double gap) noexcept nogil:
    cdef double[GAPS] gaps
    cdef int i, count, longer = 0, shorter = 0
    clock.gaps[<uint64_t>clock.gap_count % GAPS] = gap
    count = <int>min(<uint64_t>clock.gap_count, GAPS - 1) + 1
    clock.gap_count += 1
    for i in range(count):
        gaps[i] = clock.gaps[i] if clock.gaps[i] > 0 else gap  # restored state may hold NaN
        longer += gaps[i] > clock.unit * NEW_RATE
        shorter += gaps[i] < clock.unit / NEW_RATE
    clock.usual = middle(gaps, count)
    if clock.gap_count <= GAPS or longer == GAPS or shorter == GAPS:
        clock.unit = clock.usual
