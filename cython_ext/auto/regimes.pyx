"""Bayesian online change point detection for one signal: the posterior over where its regime began, and which model."""

cimport cython
from libc.math cimport M_PI, NAN, exp, fabs, log

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.hypotheses cimport Totals
from edgecpd.kernels.lineage cimport Node

cdef double CANDIDATE = 0.05  # A change that becomes this probable, and then a tenth as probable, was a false start.
cdef double MOST_CAUTION = 12.0  # False starts lower the log of the hazard by no more than this.
cdef double MOST_HAZARD = 0.05

cdef Record BLANK_RECORD
cdef Beliefs BLANK_BELIEFS


@cython.final
cdef class RegimeFilter:
    """Args:
        arena: For what must outlive the hypotheses.
        cache: For the rest, as was given to the bank.
        segmented: Whether to keep a segmentation.
    """

    def __init__(self, Arena arena, Arena cache, Hypotheses bank, FilterConstants constants, bint segmented=True):
        cdef int slots = bank.models * bank.stride
        self.arena = arena
        self.bank, self.constants, self.lineage = bank, constants, Lineage(arena) if segmented else None
        self.record = <Record*>arena.structs("filter", sizeof(Record), BLANK_RECORD)
        self.beliefs = <Beliefs*>cache.structs("beliefs", sizeof(Beliefs), BLANK_BELIEFS)
        self.first_index = cache.integers("first_index", slots)
        self.parent, self.node = cache.integers("parent", slots), cache.integers("node", slots)

    def take(self, const double[::1] values, int64_t index, Signal signal):
        """`update`, for Python."""
        return self.update(&values[0], index, signal)

    cdef double update(self, const double* values, int64_t index, Signal signal) noexcept nogil:
        """Learn from a value and the inputs that follow it. Returns the log density with which it was predicted."""
        cdef Beliefs* beliefs = self.beliefs
        cdef Record* record = self.record
        cdef bint first = not beliefs.total > 0, later = not first and index > beliefs.first_index
        cdef int model, slot
        if first:
            record.last, record.earlier = values[0], values[0]
        # A regime begins near the last value or, if that was an outlier, near the one before.
        cdef double step = min(fabs(values[0] - record.last), fabs(values[0] - record.earlier))
        cdef double jump = min(step / (self.constants.jump * signal.unit), 1e20)
        cdef double first_density = 1 / (M_PI * self.constants.jump * (1 + jump * jump))
        cdef Observation sample = Observation(values, signal.unit, signal.floor, signal.centre)
        cdef double youth = self.constants.youth / (record.filtered + 1.0)
        cdef double hazard = min(self.constants.hazard * (1 + youth * youth), MOST_HAZARD)
        if record.caution:
            hazard *= exp(-record.caution)
        cdef double birth = 1.0 if first else hazard * max(beliefs.established, 1e-100)

        for model in range(self.bank.models):
            slot = self.bank.next_slot(model)
            self.first_index[slot] = index if later else beliefs.first_index
            self.parent[slot], self.node[slot] = record.segment if later else beliefs.parent, 0
        self.bank.update(&sample, beliefs.tick, 0.0 if first else (1 - birth) / beliefs.total, birth * first_density)
        beliefs.tick += 1
        cdef Totals totals = self.bank.survey(beliefs.tick, max(beliefs.since, beliefs.tick - HORIZON))
        beliefs.total, beliefs.changed = totals.total, totals.changed / totals.total
        beliefs.established = totals.established / totals.total
        record.filtered, record.last, record.earlier = record.filtered + 1, values[0], record.last
        if totals.leader >= 0 and self.lineage is not None:
            self.follow_leader(bounded(totals.leader, self.bank.models * self.bank.stride))
        self.grow_cautious()
        return log(totals.total / signal.unit + 1e-300)

    cdef void follow_leader(self, int slot) noexcept nogil:
        """Make the most probable hypothesis the last segment, which the next hypotheses will follow."""
        cdef int64_t* node = self.node + slot
        if node[0] == 0 or node[0] != self.record.segment and self.lineage.find(node[0]) == NULL:
            node[0] = self.lineage.add(self.parent[slot], self.first_index[slot], slot // self.bank.stride)
        self.record.segment = node[0]

    cdef void grow_cautious(self) noexcept nogil:
        """A signal that the models fit badly makes many false starts. Each lowers its hazard for a while."""
        cdef Record* record = self.record
        if self.beliefs.changed > CANDIDATE:
            record.candidate_open = True
        elif record.candidate_open and self.beliefs.changed < CANDIDATE / 10:
            record.candidate_open = False
            record.caution = min(record.caution + self.constants.caution_step, MOST_CAUTION)
        record.caution = max(record.caution - self.constants.caution_fade, 0.0)

    cpdef void skip(self, Signal signal) noexcept nogil:
        """Pass over a missing sample. The bank must have no inputs."""
        cdef Observation sample = Observation(&self.record.last, signal.unit, signal.floor, signal.centre)
        self.bank.skip(&sample)

    cpdef Mixture predict(self, double value, Signal signal) noexcept nogil:
        """The prediction of the next value, or NaN if no hypothesis can give one. The bank must have no inputs."""
        cdef Observation sample = Observation(&value, signal.unit, signal.floor, signal.centre)
        return self.bank.predict(&sample, self.beliefs.total) if self.beliefs.total > 0 else Mixture(NAN, NAN, NAN)

    cpdef void acknowledge(self) noexcept nogil:
        """From now on, a regime that has already begun is no change."""
        self.beliefs.since, self.beliefs.changed = max(self.beliefs.since, self.beliefs.tick - 1), 0.0

    cpdef void restart(self) noexcept nogil:
        """Drop every hypothesis. Those that come next carry on the last segment."""
        cdef Node* node = NULL if self.lineage is None else self.lineage.find(self.record.segment)
        self.bank.clear()
        self.beliefs.total, self.beliefs.changed = 0.0, 0.0
        self.beliefs.since = self.beliefs.tick + 3  # Three glitches at the start are no regime to change from.
        if node != NULL:
            self.beliefs.first_index, self.beliefs.parent = node.first_index, node.parent

    cpdef void begin_regime(self, int64_t index) noexcept nogil:
        """Drop every hypothesis, and record that a segment began at `index`, which the filter did not find itself."""
        cdef Node* node = self.lineage.find(self.record.segment)
        cdef int64_t parent = self.record.segment if node == NULL or node.first_index < index else node.parent
        self.record.segment = self.lineage.add(parent, index, 0)
        self.restart()

    cdef Origin likeliest_start(self, int64_t since) noexcept nogil:
        """The most probable start after the tick `since`, summed over models, and the best model from there."""
        cdef Origin best = Origin(0, self.beliefs.first_index, 0)
        cdef const double* weight = self.bank.weight
        cdef const double* start = self.bank.start
        cdef double mass, best_mass = 0.0, best_weight = 0.0, heaviest = 0.0
        cdef int slot, other, slots = self.bank.models * self.bank.stride
        for slot in range(slots):
            if start[slot] > since:
                heaviest = max(heaviest, weight[slot])
        for slot in range(slots):
            # A start whose hypotheses are all this light has less mass than the heaviest has alone.
            if not since < start[slot] <= self.beliefs.tick or weight[slot] * self.bank.models < heaviest:
                continue
            mass = 0.0
            for other in range(slots):
                if start[other] == start[slot]:
                    mass += weight[other]
            if mass > best_mass or mass == best_mass and weight[slot] > best_weight:
                best_mass, best_weight = mass, weight[slot]
                best = Origin(<int64_t>max(start[slot], 0.0), self.first_index[slot], slot // self.bank.stride)
        return best

    cpdef Origin origin(self) noexcept nogil:
        """Where a regime that would be a change most probably began."""
        return self.likeliest_start(max(self.beliefs.since, self.beliefs.tick - HORIZON))

    cdef int64_t run_length(self, int64_t index) noexcept nogil:
        """The most probable run length at the sample `index`."""
        return index - self.likeliest_start(-1).index

    cdef double model_probability(self, int model) noexcept nogil:
        cdef double mass = 0.0
        cdef int slot
        if not self.beliefs.total > 0:
            return self.bank.priors[model]
        for slot in range(model * self.bank.stride, model * self.bank.stride + self.bank.capacity):
            mass += self.bank.weight[slot]
        return mass / self.beliefs.total

    @property
    def changed(self):
        """The probability that a regime has begun since the last acknowledgement."""
        return self.beliefs.changed

    def hypotheses(self):
        """(first index, model, probability) of each hypothesis held. While there is none, the prior stands in."""
        if not self.beliefs.total > 0:
            return [(self.beliefs.first_index, model, self.bank.priors[model]) for model in range(self.bank.models)]
        return [
            (self.first_index[slot], slot // self.bank.stride, self.bank.weight[slot] / self.beliefs.total)
            for slot in range(self.bank.models * self.bank.stride)
            if self.bank.weight[slot] > 0
        ]

    def segmentation(self):
        """(first index, model) of the recent segments, latest first."""
        return self.lineage.ancestors(self.record.segment)
