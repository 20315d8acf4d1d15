# The passes over a bank's weights, which are the same for every model.

from lanes cimport (
    LANES, at, if_less, lane_sum, lanes, lanes_exp, lanes_log, larger, largest_lane, slot_of_largest, smaller, splat,
)

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, IMPOSSIBLE, Bank, Hazard, Question, Survey, spared


cdef inline lanes logistic(const Hazard* hazard, lanes run) noexcept nogil:
    return splat(1.0) / (1.0 + lanes_exp(smaller(-hazard.slope * run - hazard.offset, splat(400.0))))


cdef class VectorBank(Bank):
    cdef double* lane_numbers

    def __init__(self, Arena arena, int capacity, int channels):
        Bank.__init__(self, arena, capacity, channels)
        self.lane_numbers = arena.scratch(BLOCK)
        for number in range(BLOCK):
            self.lane_numbers[number] = number

    cdef void survive(self, const Hazard* hazard, double tick) noexcept nogil:
        cdef int slot = 0
        cdef lanes staying
        while slot < self.capacity:
            staying = 1.0 - hazard.rate * logistic(hazard, tick - at(self.start + slot)[0])
            at(self.log_weight + slot)[0] = at(self.log_weight + slot)[0] + lanes_log(staying)
            slot += LANES

    cdef Survey survey(self, const Hazard* hazard, const Question* question) noexcept nogil:
        cdef lanes zero = splat(0.0), never = splat(3 * IMPOSSIBLE)
        cdef lanes total = zero, changed = zero, ending = zero
        cdef lanes best = never, best_slot = zero, weakest = never, weakest_slot = zero
        cdef lanes slots = at(self.lane_numbers)[0]
        cdef lanes log_weight, weight, start, support, score, gate
        cdef int slot = 0
        while slot < self.capacity:
            log_weight = at(self.log_weight + slot)[0]
            start, support = at(self.start + slot)[0], at(self.support + slot)[0]
            weight = lanes_exp(log_weight - question.peak)
            score = log_weight + at(self.bonus + slot)[0]
            total = total + weight
            changed = changed + if_less(
                splat(question.since), start, if_less(support, splat(question.min_support), zero, weight), zero
            )
            if hazard.logistic:
                gate = logistic(hazard, question.tick - start)
                weight, score = weight * gate, score + lanes_log(gate)
            ending = ending + weight
            best_slot, best = if_less(best, score, slots, best_slot), larger(score, best)
            score = if_less(start, splat(question.tick - spared(self.capacity)), -log_weight, never)
            weakest_slot, weakest = if_less(weakest, score, slots, weakest_slot), larger(score, weakest)
            slots = slots + <double>LANES
            slot += LANES
        self.weakest[0] = slot_of_largest(weakest, weakest_slot)
        return Survey(
            lane_sum(total), lane_sum(changed), lane_sum(ending), largest_lane(best), slot_of_largest(best, best_slot)
        )
