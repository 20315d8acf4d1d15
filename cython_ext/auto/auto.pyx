"""The step of the default method, `auto`. Each channel is watched as it would be alone, and the changes are merged."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.channel cimport FLAT, Channel
from edgecpd.kernels.cycle cimport Cycle
from edgecpd.kernels.decisions cimport NOTHING, RAISE, RELATION_MODEL, SAME_EVENT, TOO_SMALL, Decision
from edgecpd.kernels.effects cimport DYNAMICS, combine
from edgecpd.kernels.gaps cimport GapCounter
from edgecpd.kernels.history cimport WARM_UP
from edgecpd.kernels.hypotheses cimport Mixture
from edgecpd.kernels.profiles cimport Expectation, Profile
from edgecpd.kernels.relation cimport Reading, Relation
from edgecpd.kernels.stream cimport Finding, Outlook, Stream


cdef struct StreamConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double merging
    double least_strength


cdef struct Event:
    int64_t count  # How many changes have been raised.
    int64_t index  # The index at which the last one began.
    int64_t raised  # The index at which it was raised.


cdef class CycleProfile(Profile):
    """The cycle of `period`, as a forecast sees it."""
    cdef Cycle cycle
    cdef const int64_t* counter  # The index of the next sample.

    cdef Expectation expect(self, double ahead) noexcept nogil:
        cdef double value = self.cycle.expected(self.counter[0] - 1 + <int64_t>ahead)
        return Expectation(value, value, value, NAN)


cdef class AutoStream(Stream):
    """Args:
        channels: A Channel for each.
        relations: For each channel but the first, its Relation to those just before it.
    """
    cdef StreamConstants constants
    cdef tuple parts  # It keeps alive what the next two point to.
    cdef void** channel
    cdef void** relation  # The first is that of channel 1.
    cdef GapCounter gaps
    cdef Event* event
    cdef int64_t* last_event  # For each channel, the number of the last event that it had a part in.
    cdef Reading* readings  # Work space: one for each channel.

    def __init__(self, Arena arena, report, channels, relations, dict constants):
        cdef Channel channel = channels[0]
        cdef Relation relation
        cdef int number
        Stream.__init__(self, arena, len(channels), channel.filter.bank.models, report)
        self.constants, self.parts, self.gaps = constants, (*channels, *relations), GapCounter(arena, constants)
        self.event = <Event*>arena.structs("event", sizeof(Event), Event(0, 0, 0))
        self.last_event = arena.integers("last_event", self.channels)
        self.channel, self.relation = <void**>arena.scratch(self.channels), <void**>arena.scratch(self.channels)
        self.readings = <Reading*>arena.scratch(self.channels * sizeof(Reading) // 8 + 1)
        for number, channel in enumerate(channels):
            self.channel[number] = <void*>channel
        for number, relation in enumerate(relations):
            self.relation[number] = <void*>relation
        self.use_blends([self.profile_of(channel) for channel in channels])

    cdef CycleProfile profile_of(self, Channel channel):
        cdef CycleProfile profile = CycleProfile()
        profile.cycle, profile.counter = channel.cycle, self.counter
        return None if channel.cycle is None else profile

    def resume(self):
        """Give the forecasts the recent values, if the state is from before they had any of their own."""
        cdef Channel channel
        cdef int number, age, count
        cdef int64_t samples = self.counter[0]
        cdef double value
        for number in range(self.channels):
            channel = <Channel>self.channel[number]
            count = 0 if self.envelope.extents[number].count else channel.history.since(0)
            for age in range(count - 1, -1, -1):
                value = channel.history.entries[channel.history.place(age)].value
                if channel.state.mode == FLAT:
                    value = channel.runs.flat.value
                self.counter[0] = samples - age
                self.recall(number, value + channel.cycle_level(self.counter[0] - 1))

    @property
    def ready(self):
        return any([(<Channel>self.channel[number]).state.seen >= WARM_UP for number in range(self.channels)])

    cdef bint step(self, double time, Outlook* outlook) noexcept nogil:
        cdef int64_t index = self.counter[0]
        cdef int number, leader = -1, related = -1, missed = self.gaps.missed_before(time)
        cdef Decision decision, withheld = NOTHING
        for number in range(self.channels):
            if missed:
                (<Channel>self.channel[number]).skip(missed)
            if outlook != NULL:
                self.trace_prediction(number, outlook)
            decision = (<Channel>self.channel[number]).step(self.row[number], index, time)
            self.moved[number] = decision == RAISE
            if decision != RAISE:
                withheld = withheld or decision
            elif not self.is_new(number, (<Channel>self.channel[number]).candidate.finding.index):
                withheld = SAME_EVENT
            elif leader < 0:
                leader = number
        for number in range(self.channels if self.channels > 1 else 0):
            self.readings[number] = (<Channel>self.channel[number]).reading()
        for number in range(self.channels - 1):
            decision = (<Relation>self.relation[number]).step(
                self.readings + number + 1 - (<Relation>self.relation[number]).count, index
            )
            if decision != RAISE:
                withheld = withheld or decision
            elif self.is_new(-1, (<Relation>self.relation[number]).origin.index):
                related = number
            else:
                withheld = SAME_EVENT
        cdef bint found = leader >= 0 or related >= 0
        if leader >= 0:
            self.describe_change(leader)
            self.last_event[leader] = self.event.count + 1
        elif related >= 0 and not self.describe_relation(related):
            found, withheld = False, TOO_SMALL
        if found:
            self.event[0] = Event(self.event.count + 1, self.finding.index, index)
        if outlook != NULL:
            outlook.withheld[0] = NOTHING if found else withheld
            self.trace_beliefs(outlook)
        return found

    cdef bint is_new(self, int number, int64_t start) noexcept nogil:
        """Whether a change is more than a late part of the last event. A channel has one part in each.

        A change that is slow to show is placed less exactly, and so may seem to begin well before the event.
        """
        if self.event.count == 0 or number >= 0 and self.last_event[number] == self.event.count:
            return True
        cdef int64_t reach = <int64_t>self.constants.merging
        if not self.event.index - 4 * reach <= start <= max(self.event.raised, self.event.index + reach):
            return True
        if number >= 0:
            self.last_event[number] = self.event.count
        return False

    cdef void describe_change(self, int leader) noexcept nogil:
        """Leave one channel's finding, and what every channel did across it."""
        cdef int number
        self.finding = (<Channel>self.channel[leader]).candidate.finding
        for number in range(self.channels):
            if self.moved[number]:
                self.effects[number] = (<Channel>self.channel[number]).candidate.effect
                self.effects[number].strength = 1e300
            else:
                self.effects[number] = (<Channel>self.channel[number]).view(self.finding.index, self.counter[0])
        combine(self.effects, self.channels, self.moved)

    cdef bint describe_relation(self, int number) noexcept nogil:
        """Leave a relation's finding, named after a channel's own change if one is plain. Returns if it is large."""
        cdef int channel, target = number + 1
        cdef int64_t start = (<Relation>self.relation[number]).origin.index
        cdef int partner = target - (<Relation>self.relation[number]).count
        partner += (<Relation>self.relation[number]).partner()
        cdef bint plain = False, large = False
        for channel in range(self.channels):
            self.effects[channel] = (<Channel>self.channel[channel]).view(start, self.counter[0])
            plain |= self.effects[channel].strength > 2 * self.constants.least_strength
        self.finding = Finding(
            start, (<Channel>self.channel[target]).history.time_of(start),
            (<Relation>self.relation[number]).probability, combine(self.effects, self.channels, self.moved),
            RELATION_MODEL,
        )
        for channel in range(self.channels):
            if not plain:
                self.finding.kind, self.moved[channel] = DYNAMICS, channel == target or channel == partner
                self.effects[channel].shift = self.effects[channel].after[<int>DYNAMICS]
            if self.moved[channel]:
                large |= self.effects[channel].shift >= (<Channel>self.channel[channel]).rule.min_change
        return large

    cdef void trace_prediction(self, int number, Outlook* outlook) noexcept nogil:
        if (<Channel>self.channel[number]).state.seen < WARM_UP:
            return
        cdef Mixture mixture = (<Channel>self.channel[number]).predict(self.row[number], self.counter[0])
        outlook.mean[number], outlook.variance[number] = mixture.mean, mixture.variance
        if not isnan(self.row[number]):
            if not isnan(outlook.log_density[0]):
                mixture.log_density += outlook.log_density[0]
            outlook.log_density[0] = mixture.log_density

    cdef void trace_beliefs(self, Outlook* outlook) noexcept nogil:
        """The regime began at the latest of the channels' starts, and a model's probability is its mean over them."""
        cdef int number, model
        outlook.run_length[0] = self.counter[0]
        for model in range(self.models):
            outlook.model_posterior[model] = 0.0
        for number in range(self.channels):
            outlook.run_length[0] = min(
                outlook.run_length[0], (<Channel>self.channel[number]).filter.run_length(self.counter[0])
            )
            for model in range(self.models):
                outlook.model_posterior[model] += (
                    (<Channel>self.channel[number]).filter.model_probability(model) / self.channels
                )
