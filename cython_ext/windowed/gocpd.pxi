# GOCPD's Algorithm 1: find the best split of the window by ternary search, and accept one that keeps passing a test.

cdef double LATTICE_ROUNDING = 1e-10  # of a channel's range: a standard deviation below it is the filter's rounding
cdef double SPIKE = 4.0               # mean steps: 4.5 standard deviations of white noise
cdef Py_ssize_t SPIKE_HISTORY = 8     # the fewest values that can say what a usual step is


cdef struct Channel:
    Lattice lattice
    double* series          # (capacity,) its values, in `unit`, less `anchor`
    int64_t* before         # (capacity,) how many of them precede each row of the window
    double unit
    double anchor           # its first value, in `unit`
    double smallest         # its smallest step other than 0, or infinity
    double second           # and the next smallest
    double range            # its greatest distance from `anchor`
    double floor            # the least variance that a model may have
    double whole            # the log likelihood of the series, unsplit


cdef struct Rule:
    bint printed            # the paper's Eq. 1 and 4, or else the likelihood ratio
    Py_ssize_t warm_up
    Py_ssize_t min_segment
    Py_ssize_t patience
    double threshold        # on the log likelihood ratio
    double nu_before        # Eq. 4's ν₁
    double nu_after         # Eq. 4's ν₂
    double min_noise
    bint despike


cdef class Gocpd(Window):
    """Channels have their own models and share the split. Each closes up its missing values."""

    cdef const double[:, :, ::1] table
    cdef Rule rule
    cdef Channel* tracks  # (channels,)
    cdef double* space    # (capacity,)

    def __init__(self, Arena arena, table, Py_ssize_t capacity, Py_ssize_t channels, Rule rule):
        # Dropping rows means filtering the rest again, so a quarter go at once.
        super().__init__(arena, capacity, channels, rule.warm_up, capacity // 4)
        self.table, self.rule = table, rule
        cdef Py_ssize_t processes = self.table.shape[2], channel
        if self.table.shape[0] <= capacity or self.table.shape[1] != TERMS or processes > MAX_PROCESSES:
            raise ValueError("the table does not fit the window")
        self.tracks = <Channel*> arena.scratch(channels * sizeof(Channel) // sizeof(double) + 1)
        self.space = arena.scratch(capacity)
        for channel in range(channels):
            self.tracks[channel].lattice.table = &self.table[0, 0, 0]
            self.tracks[channel].lattice.processes = processes
            self.tracks[channel].lattice.errors = arena.scratch(capacity * processes)
            self.tracks[channel].lattice.prefixes = arena.scratch(capacity + 1)
            self.tracks[channel].lattice.suffixes = arena.scratch(capacity + 1)
            self.tracks[channel].series = arena.scratch(capacity)
            self.tracks[channel].before = <int64_t*> arena.scratch(capacity)
        self.replaced()

    def model(self, Py_ssize_t channel):
        """The channel's best process, its series, the scale of its correlations, and the series' anchor and unit."""
        cdef Channel* track = self.tracks + channel
        series = np.array([track.series[i] for i in range(track.lattice.size)])
        return track.lattice.best, series, scale_of(track) if len(series) else NAN, track.anchor, track.unit

    cdef void appended(self) noexcept nogil:
        cdef Py_ssize_t channel
        for channel in range(self.channels):
            if self.despiked(channel) or unit_for(self.largest(channel)) != self.tracks[channel].unit:
                self.refilter(channel)
            else:
                self.take(channel, self.counters.rows - 1)

    cdef bint despiked(self, Py_ssize_t channel) noexcept nogil:
        """If the newest value shows that the one before was a lone spike, put that midway between its neighbours."""
        cdef Channel* track = self.tracks + channel
        cdef Py_ssize_t size = track.lattice.size, row = self.counters.rows - 1, spike, i
        if not self.rule.despike or size < SPIKE_HISTORY or isnan(self.values[row, channel]):
            return False
        cdef double earlier = track.series[size - 2], suspect = track.series[size - 1], usual = 0
        cdef double later = self.values[row, channel] / track.unit - track.anchor
        for i in range(1, size - 1):
            usual += fabs(track.series[i] - track.series[i - 1]) / (size - 2)
        if not min(fabs(suspect - earlier), fabs(suspect - later)) > SPIKE * max(usual, fabs(later - earlier)):
            return False
        spike = self.previous(channel, row)
        self.values[spike, channel] = (
            self.values[self.previous(channel, spike), channel] / 2 + self.values[row, channel] / 2
        )
        return True

    cdef Py_ssize_t previous(self, Py_ssize_t channel, Py_ssize_t row) noexcept nogil:
        """The last earlier row with a value of the channel. There must be one."""
        row -= 1
        while isnan(self.values[row, channel]):
            row -= 1
        return row

    cdef void replaced(self) noexcept nogil:
        cdef Py_ssize_t channel
        for channel in range(self.channels):
            self.refilter(channel)

    cdef void refilter(self, Py_ssize_t channel) noexcept nogil:
        cdef Channel* track = self.tracks + channel
        cdef Py_ssize_t row
        track.unit = unit_for(self.largest(channel))
        track.lattice.size = 0
        track.smallest = track.second = INFINITY
        track.range = 0
        for row in range(self.counters.rows):
            self.take(channel, row)

    cdef void take(self, Py_ssize_t channel, Py_ssize_t row) noexcept nogil:
        cdef Channel* track = self.tracks + channel
        cdef Py_ssize_t size = track.lattice.size
        cdef double value = self.values[row, channel] / track.unit, step, least
        track.before[row] = size
        if isnan(value):
            return
        if not size:
            track.anchor = value
        track.series[size] = value = value - track.anchor
        track.range = max(track.range, fabs(value))
        step = fabs(value - track.series[size - 1]) if size else 0
        if 0 < step < track.second:
            track.smallest, track.second = min(step, track.smallest), max(step, track.smallest)
        push(&track.lattice, value)

        # Sensors quantise, so noise is at least half a code. The second smallest step is taken for a code, because a
        # lone step in a constant series is a change.
        least = max(
            track.second / 2 if isfinite(track.second) else 0,
            min(self.rule.min_noise / track.unit, 1e100),
            LATTICE_ROUNDING * track.range,
            least_spread(fabs(track.anchor)),
        )
        track.floor = least * least
        track.whole = log_likelihood(track.lattice.prefixes[size + 1], size + 1, track.floor)

    cdef Py_ssize_t test(self) noexcept nogil:
        cdef Py_ssize_t previous = self.counters.candidate, channel
        cdef Py_ssize_t low = self.rule.min_segment, high = self.counters.rows - self.rule.min_segment
        if self.rule.printed:  # Proposition 2: the best split never moves back
            low = min(max(low, previous), high)
        for channel in range(self.channels):
            score_suffixes(&self.tracks[channel].lattice)
        cdef Py_ssize_t split = self.search(low, high)
        if not self.rule.printed:  # a step's peak can be too narrow for the search: catch it as it enters, and keep it
            split = self.better(self.better(split, high), min(max(low, previous), high))
        if self.rule.printed:  # Algorithm 1's count outlasts a failed test
            self.counters.streak += split == previous and self.distant(split)
        elif self.convincing(split):
            self.counters.streak = self.counters.streak + 1 if split == previous else 1
        else:
            self.counters.streak = 0
        self.counters.candidate = split
        if self.counters.streak < self.rule.patience:
            return 0
        self.counters.streak = 0
        return split

    cdef Py_ssize_t search(self, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
        """The split with the greatest gain, both ends included, if the gain has one peak."""
        cdef Py_ssize_t third, split, best
        while high - low > 2:
            third = (high - low) // 3
            if self.gain(low + third) < self.gain(high - third):
                low += third + 1
            else:
                high -= third + 1
        best = low
        for split in range(low + 1, high + 1):
            best = self.better(best, split)
        return best

    cdef Py_ssize_t better(self, Py_ssize_t split, Py_ssize_t other) noexcept nogil:
        return other if self.gain(other) > self.gain(split) else split

    cdef bint convincing(self, Py_ssize_t split) noexcept nogil:
        """Whether a split gains enough, and more than those too recent for the search.

        Until a step is `min_segment` old, any earlier split gains by confining it to a short segment.
        """
        cdef double gain = self.gain(split)
        cdef Py_ssize_t after
        for after in range(LEAST_POINTS, self.rule.min_segment):
            if self.gain_with(self.counters.rows - after, LEAST_POINTS) > gain:
                return False
        return gain > self.rule.threshold

    cdef double gain(self, Py_ssize_t split) noexcept nogil:
        return self.gain_with(split, self.rule.min_segment)

    cdef double gain_with(self, Py_ssize_t split, Py_ssize_t min_segment) noexcept nogil:
        """The log likelihood gained by a split; as printed (Eq. 1), that of each part's average value."""
        cdef double total = 0, earlier, later
        cdef Py_ssize_t channel, before, after
        cdef Channel* track
        for channel in range(self.channels):
            track = self.tracks + channel
            before = track.before[split]
            after = track.lattice.size - before
            if min(before, after) < min_segment:
                continue
            earlier = log_likelihood(track.lattice.prefixes[before], before, track.floor)
            later = log_likelihood(track.lattice.suffixes[after], after, track.floor)
            if self.rule.printed:
                total += earlier / before + later / after - 2 * track.whole / track.lattice.size
            else:
                total += earlier + later - track.whole
        return total

    cdef bint distant(self, Py_ssize_t split) noexcept nogil:
        """Eq. 4: whether both parts lie far from the model of the whole window."""
        cdef double earlier = 0, later = 0
        cdef Py_ssize_t channel, before, after, all_before = 0, all_after = 0
        cdef Channel* track
        for channel in range(self.channels):
            track = self.tracks + channel
            before = track.before[split]
            after = track.lattice.size - before
            if min(before, after) < self.rule.min_segment:
                continue
            earlier += whitened_squares(&track.lattice, track.series, before, self.space) / scale_of(track)
            later += whitened_squares(&track.lattice, track.series + before, after, self.space) / scale_of(track)
            all_before += before
            all_after += after
        return earlier > pow(self.rule.nu_before, all_before) and later > pow(self.rule.nu_after, all_after)

    cdef Prediction predict(self, Py_ssize_t channel) noexcept nogil:
        cdef Channel* track = self.tracks + channel
        if not track.lattice.size:
            return Prediction(NAN, NAN)
        cdef Prediction expected = extrapolate(&track.lattice, scale_of(track))
        return Prediction((track.anchor + expected.mean) * track.unit, expected.deviation * track.unit)


cdef inline double log_likelihood(double variance, Py_ssize_t size, double floor) noexcept nogil:
    """Of errors with this variance, under the most likely variance that the floor allows, less its constant."""
    cdef double allowed = max(variance, floor)
    return -0.5 * size * (log(allowed) + variance / allowed)


cdef inline double scale_of(const Channel* track) noexcept nogil:
    """The variance that multiplies the best process's correlations, for a channel that has values."""
    cdef const Lattice* lattice = &track.lattice
    cdef double volume = term(lattice, lattice.size - 1, VOLUME)[lattice.best]
    return max(lattice.whole.squares[lattice.best], track.floor / volume) / lattice.size
