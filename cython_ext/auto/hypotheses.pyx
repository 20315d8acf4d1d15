"""The interface of `auto`'s bank of hypotheses. simd/anchored.pyx implements it once for each instruction set."""

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.bank cimport padded


cdef class Hypotheses:
    """For each model, `capacity` guesses at where the current regime began, each with its own regression."""

    def __init__(self, Arena arena, int capacity, priors):
        self.arena = arena
        self.models, self.capacity, self.stride = len(priors), capacity, padded(capacity)
        self.priors = arena.constants([prior / sum(priors) for prior in priors])
        self.weakest = arena.integers("weakest", self.models)
        self.weight = arena.floats("weight", self.models * self.stride)
        self.start = arena.floats("start", self.models * self.stride)
        self.support = arena.floats("support", self.models * self.stride)
        self.clear()

    cdef void clear(self) noexcept nogil:
        """Empty every slot. A slot of padding stays too young to be replaced."""
        cdef int slot
        for slot in range(self.models * self.stride):
            self.weight[slot], self.support[slot] = 0.0, 0.0
            self.start[slot] = -1e300 if slot % self.stride < self.capacity else 1e300
        for slot in range(self.models):
            self.weakest[slot] = 0

    cdef int next_slot(self, int model) noexcept nogil:
        """The slot in which `update` will start a model's next hypothesis."""
        return model * self.stride + bounded(self.weakest[model], self.capacity)

    cdef void update(self, const Observation* sample, double tick, double scale, double birth) noexcept nogil:
        """Multiply each weight by `scale` and by the sample's density per noise unit, and learn from the sample.

        Then start a hypothesis at the sample for each model, sharing the weight `birth` among them by their priors.
        """

    cdef void skip(self, const Observation* sample) noexcept nogil:
        """Let one sample's time pass with no value, which makes predictions less sure."""

    cdef Totals survey(self, double tick, double since) noexcept nogil:
        """Sum the weights, and choose the slots to replace next. A regime is a change if it began after `since`."""
        return Totals(1.0, 0.0, 1.0, -1)

    cdef Mixture predict(self, const Observation* sample, double total) noexcept nogil:
        """The prediction of the sample, from which nothing is learned. `total` is the sum of the weights."""
        return Mixture(0.0, 0.0, 0.0)
