"""The joint posterior over the start of the current regime and its model, and the most probable segmentation.

These are Eq. 5, 6 and 9 of Knoblauch and Damoulas (2018), with two corrections. Eq. 5a drops its factor
P(m | y, r), which counts the model posterior twice. Eq. 9 maximises the joint probability of a whole segmentation.
"""

from libc.math cimport exp, log, log1p

from edgecpd.kernels.arena cimport bounded
from edgecpd.kernels.bank cimport IMPOSSIBLE, Question, Survey

cdef double NEGLIGIBLE = -60.0  # a log probability that no prediction notices

cdef Beliefs BLANK


cdef class Posterior:
    """Drives the banks: for each sample `begin` and then `weigh`, or else `skip`.

    Args:
        banks, priors: A bank and a prior probability for each model.
        hazard: (rate, None) for a constant hazard, or (rate, (slope, offset)) for a logistic one.
        min_support: How many inliers a regime needs to count as a change.
    """

    def __init__(self, Arena arena, banks, priors, hazard, double min_support):
        cdef Bank bank
        self.arena, self.models, self.count = arena, tuple(banks), len(banks)
        if not 1 <= self.count <= MAX_MODELS or len(priors) != self.count:
            raise ValueError(f"a posterior has 1 to {MAX_MODELS} models, and a prior for each")
        slots = 0
        for model, bank in enumerate(self.models):
            self.banks[model], self.channels, slots = <void*>bank, bank.channels, max(slots, bank.capacity)
        rate, curve = hazard
        slope, offset = curve or (0.0, 0.0)
        self.hazard, self.min_support = Hazard(rate, curve is not None, slope, offset), min_support
        self.log_priors = arena.constants([log(prior / sum(priors)) for prior in priors])
        self.lineage, self.beliefs = Lineage(arena), <Beliefs*>arena.structs("beliefs", sizeof(Beliefs), BLANK)
        self.predictions = <Prediction*>arena.scratch(slots * self.channels * sizeof(Prediction) // 8)

    cdef void restart(self) noexcept nogil:
        """Drop every hypothesis, so that the next sample is certain to begin a regime."""
        cdef int model, slot
        if self.beliefs.held:
            self.leader(&model, &slot)
            self.remember(model, slot)
        for model in range(self.count):
            (<Bank>self.banks[model]).clear()
        self.beliefs.held, self.beliefs.since, self.beliefs.changed = 0, self.beliefs.tick, 0.0

    cdef void begin(self, const Sample* sample, bint count_dropped) noexcept nogil:
        """Give each model a hypothesis that starts at the sample, in place of its least probable one."""
        cdef Beliefs* beliefs = self.beliefs
        cdef double log_weight, log_birth = 0.0, bonus = 0.0, birth = self.hazard.rate * beliefs.ending
        cdef int model, slot
        self.shift, self.dropped = 0.0, 0.0
        if beliefs.held:
            log_birth, self.shift = log(birth), -beliefs.log_total
            bonus = beliefs.best_score - log(beliefs.ending) if beliefs.ending != 1.0 else beliefs.best_score
            if not self.hazard.logistic:
                self.shift += log1p(-birth)
        for model in range(self.count):
            if self.hazard.logistic:
                (<Bank>self.banks[model]).survive(&self.hazard, beliefs.tick)
            slot = bounded((<Bank>self.banks[model]).weakest[0], (<Bank>self.banks[model]).capacity)
            if count_dropped:
                self.dropped += exp((<Bank>self.banks[model]).log_weight[slot] + self.shift)
            log_weight = log_birth + self.log_priors[model] - self.shift
            start_hypothesis(<Bank>self.banks[model], slot, beliefs, sample, log_weight, bonus)

    cdef double weigh(self, const Sample* sample) noexcept nogil:
        """Learn from the sample, and return its log predictive density."""
        cdef Beliefs* beliefs = self.beliefs
        cdef Question question
        cdef Survey part, whole = Survey(0.0, 0.0, 0.0, IMPOSSIBLE, -1)
        cdef int model, best_model = 0
        beliefs.tick += 1
        beliefs.held = 1
        question = Question(beliefs.tick, IMPOSSIBLE, max(beliefs.since, beliefs.tick - HORIZON), self.min_support)
        for model in range(self.count):
            question.peak = max(question.peak, (<Bank>self.banks[model]).observe(sample, self.shift))
        for model in range(self.count):
            part = (<Bank>self.banks[model]).survey(&self.hazard, &question)
            whole.total += part.total
            whole.changed += part.changed
            whole.ending += part.ending
            if part.best_score > whole.best_score:
                whole.best_score, whole.best_slot, best_model = part.best_score, part.best_slot, model
        beliefs.log_total = question.peak + log(whole.total)
        beliefs.changed, beliefs.ending = whole.changed / whole.total, max(whole.ending / whole.total, 1e-200)
        beliefs.best_score = max(whole.best_score - beliefs.log_total, -1e100)
        if whole.best_slot >= 0:
            self.remember(best_model, bounded(whole.best_slot, (<Bank>self.banks[best_model]).capacity))
        return beliefs.log_total - log1p(-self.dropped) if self.dropped > 0 else beliefs.log_total

    cdef void skip(self, const Sample* sample) noexcept nogil:
        cdef int model
        for model in range(self.count):
            (<Bank>self.banks[model]).skip(sample)

    cdef void remember(self, int model, int slot) noexcept nogil:
        """Make a hypothesis the parent of the next ones."""
        cdef int64_t* node = (<Bank>self.banks[model]).node + slot
        if node[0] == 0 or node[0] != self.beliefs.parent and self.lineage.find(node[0]) == NULL:
            node[0] = self.lineage.add(
                (<Bank>self.banks[model]).parent[slot], (<Bank>self.banks[model]).first_index[slot], model
            )
        self.beliefs.parent = node[0]

    cdef void leader(self, int* best_model, int* best_slot) noexcept nogil:
        """The hypothesis that ends the most probable segmentation."""
        cdef double score, best = 3 * IMPOSSIBLE
        cdef int model, slot
        best_model[0], best_slot[0] = 0, 0
        for model in range(self.count):
            for slot in range((<Bank>self.banks[model]).capacity):
                score = (<Bank>self.banks[model]).log_weight[slot] + (<Bank>self.banks[model]).bonus[slot]
                if score > best:
                    best, best_model[0], best_slot[0] = score, model, slot

    cdef Origin origin(self) noexcept nogil:
        """Where a regime that is news most probably began."""
        return likeliest_start(self, max(self.beliefs.since, self.beliefs.tick - HORIZON))

    cdef int64_t run_length(self, int64_t index) noexcept nogil:
        """The most probable run length at the sample `index`."""
        return index - likeliest_start(self, -1).index if self.beliefs.held else index

    cdef void acknowledge(self) noexcept nogil:
        """From now on, a regime that has already begun is no news."""
        self.beliefs.since, self.beliefs.changed = self.beliefs.tick - 1, 0.0

    cdef double probability(self, int model, int slot) noexcept nogil:
        """The probability of a hypothesis, or 0 if it is negligible."""
        cdef double log_weight = (<Bank>self.banks[model]).log_weight[slot] - self.beliefs.log_total * self.beliefs.held
        return exp(log_weight) if log_weight > NEGLIGIBLE else 0.0

    cdef void moments(self, const Sample* sample, double* mean, double* variance) noexcept nogil:
        """The mean and variance of each channel's next value.

        A t distribution with under 3 degrees of freedom, whose variance may be infinite, counts as if it had 3.
        """
        cdef double weight, total = 0.0, offset, dof
        cdef Prediction* prediction
        cdef int model, slot, channel
        cdef bint predicted
        for channel in range(self.channels):
            mean[channel], variance[channel] = 0.0, 0.0
        for model in range(self.count):
            predicted = False
            for slot in range((<Bank>self.banks[model]).capacity):
                weight = self.probability(model, slot)
                if weight == 0:
                    continue
                if not predicted:
                    (<Bank>self.banks[model]).predict(sample, self.predictions)
                predicted, prediction = True, &self.predictions[slot * self.channels]
                total += weight
                for channel in range(self.channels):
                    offset, dof = prediction[channel].mean - mean[channel], max(prediction[channel].dof, 3.0)
                    mean[channel] += offset * (weight / total)
                    variance[channel] += weight * offset * offset * (1 - weight / total)
                    variance[channel] += weight * prediction[channel].scale ** 2 * dof / (dof - 2)
        for channel in range(self.channels):
            variance[channel] /= total or 1.0

    cdef void add_model_posterior(self, double* out, double share) noexcept nogil:
        cdef double log_weight
        cdef int model, slot
        for model in range(self.count):
            if not self.beliefs.held:
                out[model] += share * exp(self.log_priors[model])
                continue
            for slot in range((<Bank>self.banks[model]).capacity):
                log_weight = (<Bank>self.banks[model]).log_weight[slot] - self.beliefs.log_total
                if log_weight > NEGLIGIBLE:
                    out[model] += share * exp(log_weight)

    def hypotheses(self):
        """(first index, model, probability) of each hypothesis held."""
        cdef Bank bank
        return [
            (bank.first_index[slot], model, exp(bank.log_weight[slot] - self.beliefs.log_total))
            for model, bank in enumerate(self.models)
            for slot in range(bank.capacity)
            if bank.log_weight[slot] > IMPOSSIBLE / 2
        ]

    def segmentation(self):
        """(first index, model) of the recent segments of the most probable segmentation, latest first."""
        cdef int model, slot
        if not self.beliefs.held:
            return []
        self.leader(&model, &slot)
        cdef Bank bank = self.models[model]
        return [(bank.first_index[slot], model), *self.lineage.ancestors(bank.parent[slot])]


cdef inline void start_hypothesis(
    Bank bank, int slot, const Beliefs* beliefs, const Sample* sample, double log_weight, double bonus
) noexcept nogil:
    bank.log_weight[slot], bank.bonus[slot], bank.support[slot] = log_weight, bonus, 0.0
    bank.start[slot], bank.first_index[slot] = beliefs.tick, sample.index if beliefs.tick else 0
    bank.parent[slot], bank.node[slot] = beliefs.parent, 0
    bank.open(slot)


cdef Origin likeliest_start(Posterior self, int64_t since) noexcept nogil:
    """The most probable start after the tick `since`, summed over models, and the best model from there."""
    cdef Origin best = Origin(0, 0, 0)
    cdef double start, mass, best_mass = -1.0, log_weight, best_weight = IMPOSSIBLE, floor = IMPOSSIBLE
    cdef int model, slot
    for model in range(self.count):
        for slot in range((<Bank>self.banks[model]).capacity):
            if (<Bank>self.banks[model]).start[slot] > since:
                floor = max(floor, (<Bank>self.banks[model]).log_weight[slot])
    floor -= log(self.count)  # a start whose hypotheses are all below this has less mass than the best one alone
    for model in range(self.count):
        for slot in range((<Bank>self.banks[model]).capacity):
            start = (<Bank>self.banks[model]).start[slot]
            log_weight = (<Bank>self.banks[model]).log_weight[slot]
            if not since < start <= self.beliefs.tick or log_weight < floor:
                continue
            mass = mass_at(self, start, floor)
            if mass > best_mass or mass == best_mass and log_weight > best_weight:
                best_mass, best_weight = mass, log_weight
                best = Origin(<int64_t>max(start, 0.0), (<Bank>self.banks[model]).first_index[slot], model)
    return best


cdef double mass_at(Posterior posterior, double start, double log_unit) noexcept nogil:
    cdef double mass = 0.0
    cdef int model, slot
    for model in range(posterior.count):
        for slot in range((<Bank>posterior.banks[model]).capacity):
            if (<Bank>posterior.banks[model]).start[slot] == start:
                mass += exp((<Bank>posterior.banks[model]).log_weight[slot] - log_unit)
    return mass
