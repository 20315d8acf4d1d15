# The gradient of the log evidence, summed over the banks, and the online updates that follow it.

import numpy as np

from lanes cimport lane_sum, lanes, splat
from libc.math cimport INFINITY, log

from edgecpd.kernels.arena cimport Arena, bounded
from edgecpd.kernels.bank cimport BLOCK, Hazard, Sample
from edgecpd.kernels.posterior cimport Posterior

cdef double STEEPEST = 10.0  # online, a regime's slope in any term is held to this, so that no one regime does harm


cdef class LearningPosterior(Posterior):
    """A posterior over LearningBanks that knows the gradient of its log evidence, and may follow it as it goes.

    Args:
        steps: None, or for each parameter its step size and the least and most that it may move in all. This is Eq. 12
            of Knoblauch and Damoulas (2018). The terms must be linear in the parameters that move.
    """
    cdef int parameters
    cdef bint online
    cdef double* step_sizes
    cdef double* lowest
    cdef double* highest
    cdef double* moved
    cdef double* inherited  # the gradient of the next hypothesis's log weight
    cdef double* sums  # work space: a vector for each parameter,
    cdef double* latest  # and a value

    def __init__(self, Arena arena, banks, priors, hazard, double min_support, steps):
        cdef LearningBank bank
        Posterior.__init__(self, arena, banks, priors, hazard, min_support)
        self.parameters, self.online = (<LearningBank?>banks[0]).parameters, steps is not None
        for bank in banks:
            if not HAZARD_PARAMETERS <= bank.parameters == self.parameters:
                raise ValueError("the banks must share their parameters, which start with the hazard's")
        if self.online:
            columns = np.reshape(steps, (self.parameters, 3)).T
            self.step_sizes, self.lowest = arena.constants(columns[0]), arena.constants(columns[1])
            self.highest = arena.constants(columns[2])
        self.moved, self.inherited = arena.floats("moved", self.parameters), arena.floats("gradient", self.parameters)
        self.sums, self.latest = arena.scratch(self.parameters * BLOCK), arena.scratch(self.parameters)

    cdef void begin(self, const Sample* sample, bint count_dropped) noexcept nogil:
        cdef int model, newborn
        for model in range(self.count):
            newborn = bounded((<LearningBank>self.banks[model]).weakest[0], (<LearningBank>self.banks[model]).capacity)
            (<LearningBank>self.banks[model]).carry(&self.hazard, self.beliefs.tick, newborn, self.inherited)
            if self.online:
                (<LearningBank>self.banks[model]).move_prior(self.moved)
        Posterior.begin(self, sample, count_dropped)

    cdef double weigh(self, const Sample* sample) noexcept nogil:
        cdef double moved, log_density = Posterior.weigh(self, sample)
        cdef int k
        self.differentiate(&self.hazard, self.beliefs.log_total + log(self.beliefs.ending))
        self.latest[LOG_RATE] += 1.0
        for k in range(self.parameters):
            if self.online:
                moved = self.moved[k] + self.step_sizes[k] * (self.latest[k] - self.inherited[k])
                self.moved[k] = min(max(moved, self.lowest[k]), self.highest[k])
            self.inherited[k] = self.latest[k]
        return log_density

    cdef void differentiate(self, const Hazard* ending, double log_total) noexcept nogil:
        cdef lanes* sums = <lanes*>self.sums
        cdef int model, k
        for k in range(self.parameters):
            sums[k] = splat(0.0)
        for model in range(self.count):
            (<LearningBank>self.banks[model]).add_gradient(
                ending, self.beliefs.tick, log_total, STEEPEST if self.online else INFINITY, sums
            )
        for k in range(self.parameters):
            self.latest[k] = lane_sum(sums[k])

    def gradient(self):
        """Of the log evidence of the samples so far."""
        self.differentiate(NULL, self.beliefs.log_total)
        return [self.latest[k] for k in range(self.parameters)]
