# All the channels of `auto`. Each is watched as it would be alone, and their findings are merged into one change.

from libc.math cimport isnan
from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.effects cimport DYNAMICS, combine
from edgecpd.kernels.history cimport SPAN, WARM_UP
from edgecpd.kernels.profiles cimport Expectation, Profile
from edgecpd.kernels.stream cimport Finding, Outlook, Stream


cdef struct Event:
    int64_t count
    int64_t index  # at which the last one began,
    int64_t raised  # and at which it was raised


cdef class CycleProfile(Profile):
    """The cycle of `period`, as a blend sees it."""
    cdef Cycle cycle
    cdef const int64_t* counter  # the index of the next sample

    cdef Expectation expect(self, double ahead) noexcept nogil:
        cdef double value = self.cycle.expected(self.counter[0] - 1 + <int64_t>ahead)
        return Expectation(value, value, value, NAN)


cdef class AutoStream(Stream):
    """Args:
        posteriors: One for each channel.
        relations: For each channel but the first, a posterior and how many of the channels before it are its inputs.
        min_change: One for each channel.
        period: Of the cycle, or 0.
    """
    cdef readonly tuple watched
    cdef tuple relations
    cdef void** channel  # borrowed from `watched`
    cdef void** relation  # borrowed from `relations`; the first is that of channel 1
    cdef Rules rules
    cdef Event* event
    cdef int64_t* events  # for each channel, the number of the last event that it had a finding in

    def __init__(self, Arena arena, report, posteriors, relations, Rules rules, min_change, int period):
        cdef int number, channels = len(posteriors)
        cdef Relation relation
        Stream.__init__(self, arena, channels, len(posteriors[0].models), report)
        self.rules, self.event = rules, <Event*>arena.integers("event", sizeof(Event) // 8)
        self.events = arena.integers("events", channels)
        self.channel, self.relation = <void**>arena.scratch(channels), <void**>arena.scratch(channels)
        kind, more = (SeasonalChannel, [period]) if period else (Channel, [])
        self.watched = tuple([
            kind(arena.within(f"channel{number}"), posteriors[number], rules, min_change[number], *more)
            for number in range(channels)
        ])
        self.relations = tuple([
            Relation(arena.within(f"relation{number + 1}"), *relations[number]) for number in range(channels - 1)
        ])
        for number in range(channels):
            self.channel[number] = <void*>self.watched[number]
        for number, relation in enumerate(self.relations):
            self.relation[number], relation.channels = <void*>relation, self.channel + number + 1 - relation.count
        self.use_blends([self.profile_of(channel) if period else None for channel in self.watched])

    cdef CycleProfile profile_of(self, SeasonalChannel channel):
        cdef CycleProfile profile = CycleProfile()
        profile.cycle, profile.counter = channel.cycle, self.counter
        return profile

    def resume(self):
        cdef double[SPAN] values
        cdef Channel channel
        cdef int number, place, count
        cdef int64_t samples = self.counter[0]
        for number, channel in enumerate(self.watched):
            if self.envelope.extents[number].count == 0 and channel.watch.seen:
                count = channel.history.gather(channel.history.since(0) - 1, 0, values)
                for place in range(count):
                    self.counter[0] = samples - count + place + 1
                    if isinstance(channel, SeasonalChannel):
                        values[place] += (<SeasonalChannel>channel).seasonal(self.counter[0] - 1)
                    self.recall(number, values[place])

    @property
    def ready(self):
        return self.is_ready()

    cdef bint is_ready(self) noexcept nogil:
        cdef int number
        for number in range(self.channels):
            if (<Channel>self.channel[number]).watch.seen >= WARM_UP:
                return True
        return False

    cdef bint step(self, double time, Outlook* outlook) noexcept nogil:
        cdef int64_t index = self.counter[0]
        cdef int number, leader = -1, related = -1
        cdef double log_density = 0.0
        cdef bint predicting
        for number in range(self.channels):
            predicting = outlook != NULL and (<Channel>self.channel[number]).watch.seen >= WARM_UP
            if predicting:
                log_density = (<Channel>self.channel[number]).expect(
                    self.row[number], index, outlook.mean + number, outlook.variance + number
                )
            self.moved[number] = (<Channel>self.channel[number]).step(self.row[number], index, time)
            if self.moved[number] and self.is_new(number, (<Channel>self.channel[number]).finding.index) and leader < 0:
                leader = number
            if predicting and not isnan(self.row[number]):
                log_density += 0.0 if isnan(outlook.log_density[0]) else outlook.log_density[0]
                outlook.log_density[0] = log_density
        for number in range(self.channels - 1):
            if (<Relation>self.relation[number]).step(index, &self.rules):
                if self.is_new(-1, (<Relation>self.relation[number]).origin.index):
                    related = number
        if outlook != NULL:
            self.review(outlook)
        if leader >= 0:
            self.raise_change(leader)
        elif related < 0 or not self.raise_relation(related):
            return False
        self.event[0] = Event(self.event.count + 1, self.finding.index, index)
        if leader >= 0:
            self.events[leader] = self.event.count
        return True

    cdef bint is_new(self, int number, int64_t start) noexcept nogil:
        """Whether a finding is more than a late part of the last event. A channel has one part in each.

        A slow finding is placed less exactly, and so may seem to begin well before the event.
        """
        if self.event.count == 0 or number >= 0 and self.events[number] == self.event.count:
            return True
        cdef int64_t reach = <int64_t>self.rules.merging
        if not self.event.index - 4 * reach <= start <= max(self.event.raised, self.event.index + reach):
            return True
        if number >= 0:
            self.events[number] = self.event.count
        return False

    cdef void raise_change(self, int leader) noexcept nogil:
        cdef int number
        self.finding = (<Channel>self.channel[leader]).finding
        for number in range(self.channels):
            if self.moved[number]:
                self.effects[number] = (<Channel>self.channel[number]).effect
                self.effects[number].strength = 1e300
            else:
                self.effects[number] = (<Channel>self.channel[number]).view(self.finding.index, self.counter[0])
        combine(self.effects, self.channels, self.moved)

    cdef bint raise_relation(self, int number) noexcept nogil:
        cdef int channel, target = number + 1
        cdef int64_t start = (<Relation>self.relation[number]).origin.index
        cdef int partner = target - (<Relation>self.relation[number]).count
        partner += (<Relation>self.relation[number]).partner()
        cdef bint named = False, large = False
        for channel in range(self.channels):
            self.effects[channel] = (<Channel>self.channel[channel]).view(start, self.counter[0])
            named |= self.effects[channel].strength > 2 * self.rules.least_strength
        self.finding = Finding(
            start, (<Channel>self.channel[target]).history.time_of(start),
            (<Relation>self.relation[number]).probability, combine(self.effects, self.channels, self.moved),
            self.models,
        )
        if not named:
            self.finding.kind = DYNAMICS
            for channel in range(self.channels):
                self.moved[channel] = channel == target or channel == partner
                self.effects[channel].shift = self.effects[channel].after[<int>DYNAMICS]
        for channel in range(self.channels):
            large |= self.moved[channel] and self.effects[channel].shift >= (<Channel>self.channel[channel]).min_change
        return large

    cdef void review(self, Outlook* outlook) noexcept nogil:
        cdef int number
        outlook.run_length[0] = self.counter[0]
        for number in range(self.models):
            outlook.model_posterior[number] = 0.0
        for number in range(self.channels):
            outlook.run_length[0] = min(
                outlook.run_length[0], (<Channel>self.channel[number]).posterior.run_length(self.counter[0])
            )
            (<Channel>self.channel[number]).posterior.add_model_posterior(outlook.model_posterior, 1.0 / self.channels)
