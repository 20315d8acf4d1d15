# The relation of one channel to some others: a row of a Bayesian vector autoregression that also sees their current
# values, set against a model that does not see them.

from libc.math cimport fabs, isnan
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport Sample
from edgecpd.kernels.history cimport WARM_UP
from edgecpd.kernels.posterior cimport Origin, Posterior

cdef enum:
    ABSENT = 32  # samples: a channel that has said nothing for so long is left out until it speaks
    RELATED = 0  # the model that sees the other channels

cdef double CORRELATION_MEMORY = 64.0  # samples
cdef double LEAST_CORRELATION = 0.2  # of the signs of two channels' steps, for them to have had a relation


cdef struct Bond:
    int64_t born  # the posterior's tick when it was last restarted
    int64_t related  # the last tick at which the related model was the more probable
    double last  # of the channel's values


cdef struct Input:
    double quiet  # how many samples in a row it has been missing, flat or warming up
    double unit  # its noise when the relation was last restarted, or 0 if it is left out
    double last
    double correlation  # of the signs of its steps with the channel's


cdef class Relation:
    cdef Posterior posterior
    cdef void** channels  # the inputs and then the channel, borrowed
    cdef int count  # of the inputs
    cdef Bond* bond
    cdef Input* inputs
    cdef double* values
    cdef Origin origin  # left by a step that finds a change,
    cdef double probability

    def __init__(self, Arena arena, Posterior posterior, int count):
        self.posterior, self.count, self.values = posterior, count, arena.scratch(1 + count)
        self.bond = <Bond*>arena.record("bond", sizeof(Bond), 2)
        self.inputs = <Input*>arena.floats("inputs", count * sizeof(Input) // 8)

    cdef bint gather(self) noexcept nogil:
        """Collect the values, and return whether all that are in use are there.

        A glitch on two channels at once, as from their bus or their supply, would look like a strong new relation.
        """
        cdef bint complete = True, usable, restart = False
        cdef bint startled = (<Channel>self.channels[self.count]).is_startled()
        cdef int i, used = 0
        cdef Input* other
        for i in range(self.count):
            other = &self.inputs[i]
            usable = (<Channel>self.channels[i]).filtering() and not isnan((<Channel>self.channels[i]).value)
            other.quiet = 0.0 if usable else other.quiet + 1
            if usable and not other.unit or other.unit and other.quiet > ABSENT:
                other.unit, restart = (<Channel>self.channels[i]).steps.unit if usable else 0.0, True
            complete &= usable or not other.unit
            complete &= not (startled and usable and (<Channel>self.channels[i]).is_startled())
            used += other.unit != 0
            self.values[1 + i] = 0.0
            if usable and other.unit:
                self.values[1 + i] = min(max((<Channel>self.channels[i]).value / other.unit, -1e100), 1e100)
        if restart or not (<Channel>self.channels[self.count]).filtering() and self.posterior.beliefs.held:
            self.posterior.restart()
            self.bond.born = self.posterior.beliefs.tick
        self.values[0] = (<Channel>self.channels[self.count]).value
        return complete and used and not isnan((<Channel>self.channels[self.count]).log_density)

    cdef bint step(self, int64_t index, const Rules* rules) noexcept nogil:
        """Take the sample that the channels have just taken, and return whether their relation has changed."""
        if not self.gather():
            return False
        cdef Bond* bond = self.bond
        cdef Sample sample = (<Channel>self.channels[self.count]).sample(self.values, index, bond.last, bond.last)
        cdef double agreement
        cdef int i
        for i in range(self.count):
            agreement = (self.values[1 + i] - self.inputs[i].last) * (self.values[0] - bond.last)
            agreement = (agreement > 0) - (agreement < 0)
            self.inputs[i].correlation += (agreement - self.inputs[i].correlation) / CORRELATION_MEMORY
            self.inputs[i].last = self.values[1 + i]
        bond.last = self.values[0]
        sample.calm = 1.0
        self.posterior.begin(&sample, False)
        self.posterior.weigh(&sample)
        if 2 * self.posterior.masses[RELATED] > self.posterior.total:
            bond.related = self.posterior.beliefs.tick
        if self.posterior.beliefs.changed <= rules.threshold:
            return False
        self.origin, self.probability = self.posterior.origin(), self.posterior.beliefs.changed
        if not is_convincing(rules, self.probability, self.posterior.beliefs.tick - self.origin.tick):
            return False
        self.posterior.acknowledge()
        return bond.related >= self.origin.tick and self.origin.tick > bond.born + WARM_UP and (
            fabs(self.inputs[self.partner()].correlation) > LEAST_CORRELATION or self.origin.model == RELATED
        )

    cdef int partner(self) noexcept nogil:
        """The input that moves most with the channel, or against it."""
        cdef int i, best = 0
        for i in range(1, self.count):
            if fabs(self.inputs[i].correlation) > fabs(self.inputs[best].correlation):
                best = i
        return best
