"""A bank holds one model's hypotheses about where the current regime began. This is what every bank shares."""

from libc.math cimport log

from edgecpd.kernels.arena cimport bounded


cdef class Bank:
    """The slots, and the interface that the posterior drives. Subclasses do the arithmetic."""

    def __init__(self, Arena arena, int capacity, int channels):
        cdef int slot, slots = padded(capacity)
        self.arena, self.capacity, self.channels = arena, capacity, channels
        self.log_weight, self.start = arena.floats("log_weight", slots), arena.floats("start", slots)
        self.support, self.bonus = arena.floats("support", slots), arena.floats("bonus", slots)
        self.first_index, self.weakest = arena.integers("first_index", slots), arena.integers("weakest", 1)
        self.parent, self.node = arena.integers("parent", slots), arena.integers("node", slots)
        for slot in range(capacity, slots):  # padding is for ever too young to be replaced
            self.log_weight[slot], self.start[slot] = IMPOSSIBLE, -IMPOSSIBLE
        Bank.clear(self)

    def drill(self, values):
        """For benchmarks: the update alone on one channel, with no alerts or segmentation."""
        cdef Arena arena = Arena()
        cdef double* samples = arena.constants(values)
        cdef Hazard hazard = Hazard(1e-3, False, 0.0, 0.0)
        cdef Question question = Question(0.0, 0.0, 0.0, 0.0)
        cdef Sample sample
        cdef double shift = 0.0
        cdef int slot
        cdef Py_ssize_t t
        if self.channels != 1:
            raise ValueError("a drill takes a bank of one channel")
        Bank.clear(self)
        for t in range(len(values)):
            slot, sample = bounded(self.weakest[0], self.capacity), Sample(samples + t, t, 0.0)
            self.log_weight[slot], self.start[slot] = log(hazard.rate) - shift, t
            self.open(slot)
            question.peak = self.observe(&sample, shift)
            question.tick = t + 1
            shift = -question.peak - log(self.survey(&hazard, &question).total)

    cdef void clear(self) noexcept nogil:
        """Empty every slot."""
        cdef int slot
        for slot in range(self.capacity):
            self.log_weight[slot], self.start[slot] = IMPOSSIBLE, IMPOSSIBLE
        self.weakest[0] = 0

    cdef int strongest(self) noexcept nogil:
        """The slot of the most probable hypothesis."""
        cdef int slot, best = 0
        for slot in range(1, self.capacity):
            if self.log_weight[slot] > self.log_weight[best]:
                best = slot
        return best

    cdef Bank sandbox(self):
        """A bank of the same model with one slot and its own memory, in which to play out futures."""
        raise NotImplementedError

    cdef void adopt(self, Bank source, int slot) noexcept nogil:
        """In a sandbox: become a copy of one hypothesis of the bank that made it."""

    cdef void open(self, int slot) noexcept nogil:
        """Put the prior in a slot. The next sample observed is the first of its regime."""

    cdef void predict(self, const Sample* sample, Prediction* out) noexcept nogil:
        """Predict the next sample into out[slot * channels + channel], learning nothing from its values."""

    cdef double observe(self, const Sample* sample, double shift) noexcept nogil:
        """Add `shift` and the sample's log density to each log weight, and learn from it. Returns the largest."""
        return IMPOSSIBLE

    cdef void skip(self, const Sample* sample) noexcept nogil:
        """Pass over a sample that is wholly missing."""

    cdef void survive(self, const Hazard* hazard, double tick) noexcept nogil:
        """Weigh each hypothesis by its chance of going on, under a logistic hazard."""

    cdef Survey survey(self, const Hazard* hazard, const Question* question) noexcept nogil:
        """Sum up the weights, and choose the slot to replace next."""
        return Survey(0.0, 0.0, 0.0, IMPOSSIBLE, 0)
