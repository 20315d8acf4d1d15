# The gradient of the log evidence with respect to the hyperparameters, carried through the recursion.
#
# A hypothesis's weight is the mass that it was born with, times its chance of lasting, times the marginal likelihood of
# its segment. The last has a gradient in closed form, from the regression as it stands. So only the gradient of the
# first two is carried, and no tangent of the covariance, as Eq. 23 of Sellier and Dellaportas (2023) would need.
#
# A bank's "terms" are the logs of its prior: for each row, the weights' variances, then the noise and its dof.

from lanes cimport LANES, at, clamp, lane, lanes, lanes_exp, lanes_log, largest_lane, splat
from libc.math cimport exp, log
from libc.stdint cimport int64_t
from regression cimport diagonal_field, field, regression_fields, slot_state

from edgecpd.kernels.arena cimport Arena
from edgecpd.kernels.bank cimport BLOCK, Hazard, padded
from edgecpd.kernels.features cimport Features

cpdef enum:  # the gradient starts with the hazard's
    LOG_RATE, SLOPE, OFFSET, HAZARD_PARAMETERS

cdef enum:  # what a hypothesis recalls of each row's prior, before the inverse of each weight's variance
    FIRST_RESIDUAL_SUM, FIRST_DOF, FIRST_LOG_PRECISION, RECALLED

cdef double NEARLY_GAUSSIAN = 1e9  # degrees of freedom: unlike infinitely many, they let the residual sum grow
cdef double WEIGHTLESS = -40.0  # a log probability that adds nothing to a gradient


cdef inline lanes log_precision(lanes dof, lanes residual_sum) noexcept nogil:
    """ψ(dof/2) - log(residual_sum), to about 1e-9: six steps of the digamma's recurrence, and then its series."""
    cdef lanes x = 0.5 * dof
    cdef lanes u = x * (x + 5.0)
    cdef lanes steps = (2.0 * x + 5.0) * ((3.0 * u + 20.0) * u + 24.0) / (u * (u + 4.0) * (u + 6.0))
    cdef lanes v = splat(1.0) / (x + 6.0)
    cdef lanes v2 = v * v
    cdef lanes series = 0.5 * v + v2 * (1.0 / 12 - v2 * (1.0 / 120 - v2 * (1.0 / 252 - v2 * (1.0 / 240))))
    return lanes_log((x + 6.0) / residual_sum) - series - steps


cdef class LearningBank(ConjugateBank):
    """A bank, with the paper's likelihood, whose hypotheses can each tell the gradient of their log weight.

    Args:
        parameters: The length of the gradient.
        jacobian: Three equal lists: a term, a parameter, and the derivative of the one by the other.
    """
    cdef int parameters, term_count, links
    cdef int64_t* link_terms
    cdef int64_t* link_parameters
    cdef double* link_slopes
    cdef double* first_terms  # before any online step
    cdef double* terms  # work space: a value for each term,
    cdef double* sums  # and a vector
    cdef Py_ssize_t recalled_fields
    cdef double* recalled
    cdef double* carried  # for each hypothesis, the gradient of all but its segment's likelihood

    def __init__(self, Arena arena, int capacity, regression, int parameters, jacobian):
        cdef Features features
        regression, terms = regression._replace(dof=[min(count, NEARLY_GAUSSIAN) for count in regression.dof]), []
        features, _, variances, noise, dof, _ = regression
        for row in range(features.rows):
            terms += [*variances[features.offsets[row]:features.offsets[row + 1]], noise[row], dof[row]]
        self.parameters, self.term_count, self.links = parameters, len(terms), len(jacobian[2])
        for indices, limit in zip(jacobian, (self.term_count, parameters)):
            if len(indices) != self.links or not all(0 <= index < limit for index in indices):
                raise ValueError("the Jacobian does not fit the bank")
        self.link_terms, self.link_parameters = arena.indices(jacobian[0]), arena.indices(jacobian[1])
        self.link_slopes = arena.constants(jacobian[2])
        self.first_terms = arena.constants([log(max(term, 1e-100)) for term in terms])
        self.terms, self.sums = arena.scratch(self.term_count), arena.scratch(self.term_count * BLOCK)
        self.recalled_fields = features.offsets[features.rows] + RECALLED * features.rows
        self.recalled = arena.floats("priors", self.recalled_fields * padded(capacity))
        self.carried = arena.floats("gradients", <Py_ssize_t>parameters * padded(capacity))
        ConjugateBank.__init__(self, arena, capacity, regression, None)

    cdef void open(self, int slot) noexcept nogil:
        cdef double* recalled = slot_state(self.recalled, self.recalled_fields, slot)
        cdef double* prior = self.prior
        cdef int row, j, size
        ConjugateBank.open(self, slot)
        for row in range(self.features.rows):
            size = self.features.offsets[row + 1] - self.features.offsets[row]
            recalled[FIRST_RESIDUAL_SUM * BLOCK], recalled[FIRST_DOF * BLOCK] = prior[RESIDUAL_SUM], prior[DOF]
            recalled[FIRST_LOG_PRECISION * BLOCK] = lane(
                log_precision(splat(prior[DOF]), splat(prior[RESIDUAL_SUM])), 0
            )
            for j in range(size):
                recalled[(RECALLED + j) * BLOCK] = 1.0 / prior[NOISE_FIELDS + diagonal_field(size, j)]
            recalled += (RECALLED + size) * BLOCK
            prior += NOISE_FIELDS + regression_fields(size)

    cdef void move_prior(self, const double* moves) noexcept nogil:
        """Give the hypotheses yet to be opened the prior that results from moving each parameter this far."""
        cdef double* prior = self.prior
        cdef double* terms = self.terms
        cdef int row, j, size
        for j in range(self.term_count):
            terms[j] = self.first_terms[j]
        for j in range(self.links):
            terms[self.link_terms[j]] += self.link_slopes[j] * moves[self.link_parameters[j]]
        for row in range(self.features.rows):
            size = self.features.offsets[row + 1] - self.features.offsets[row]
            for j in range(size):
                prior[NOISE_FIELDS + diagonal_field(size, j)] = exp(terms[j])
            prior[RESIDUAL_SUM], prior[DOF] = exp(terms[size] + terms[size + 1]), exp(terms[size + 1])
            prior[GAMMA_RATIO] = gamma_ratio(prior[DOF])
            terms += size + 2
            prior += NOISE_FIELDS + regression_fields(size)

    cdef void carry(self, const Hazard* hazard, double tick, int newborn, const double* inherited) noexcept nogil:
        """Every hypothesis has lasted one more sample, except the newborn, whose gradient is `inherited`."""
        cdef int slot = 0, k
        cdef double* carried
        cdef lanes run, gate = splat(1.0), odds
        while slot < self.capacity:
            carried, run = slot_state(self.carried, self.parameters, slot), self.run(slot, tick)
            if hazard.logistic:
                gate = logistic(hazard, run)
            odds = hazard.rate * gate / (1.0 - hazard.rate * gate)
            field(carried, LOG_RATE)[0] = field(carried, LOG_RATE)[0] - odds
            field(carried, SLOPE)[0] = field(carried, SLOPE)[0] - odds * (1.0 - gate) * run
            field(carried, OFFSET)[0] = field(carried, OFFSET)[0] - odds * (1.0 - gate)
            slot += LANES
        carried = slot_state(self.carried, self.parameters, newborn)
        for k in range(self.parameters):
            carried[k * BLOCK] = inherited[k]

    cdef inline lanes run(self, int slot, double tick) noexcept nogil:
        """The run lengths, kept finite in empty slots."""
        return clamp(tick - at(self.start + slot)[0], 1e18)

    cdef void add_gradient(
        self, const Hazard* ending, double tick, double log_total, double steepest, lanes* gradient
    ) noexcept nogil:
        """Add up the hypotheses' gradients, by probability. Given a hazard, it is that of also ending here."""
        cdef int slot = 0, k
        cdef lanes* sums = <lanes*>self.sums
        cdef lanes weight, run, gate
        for k in range(self.term_count):
            sums[k] = splat(0.0)
        while slot < self.capacity:
            weight = at(self.log_weight + slot)[0] - log_total
            if ending != NULL and ending.logistic:
                run = self.run(slot, tick)
                gate = logistic(ending, run)
                weight = weight + lanes_log(gate)
            if largest_lane(weight) > WEIGHTLESS:
                weight = lanes_exp(weight)
                if ending != NULL and ending.logistic:
                    gradient[SLOPE] = gradient[SLOPE] + weight * (1.0 - gate) * run
                    gradient[OFFSET] = gradient[OFFSET] + weight * (1.0 - gate)
                for k in range(self.parameters):
                    gradient[k] = gradient[k] + weight * field(slot_state(self.carried, self.parameters, slot), k)[0]
                self.add_segments(slot, weight, steepest)
            slot += LANES
        for k in range(self.links):
            gradient[self.link_parameters[k]] += self.link_slopes[k] * sums[self.link_terms[k]]

    cdef inline void add_segments(self, int slot, lanes weight, double steepest) noexcept nogil:
        """Add the slope of each segment's log marginal likelihood in each term to `sums`."""
        cdef double* state = slot_state(self.state, self.fields, slot)
        cdef double* recalled = slot_state(self.recalled, self.recalled_fields, slot)
        cdef double* prior = self.prior
        cdef lanes* sums = <lanes*>self.sums
        cdef lanes* variances = <lanes*>self.work
        cdef lanes precision = splat(0.0), dof, slope, shift
        cdef int row, j, size
        for row in range(self.features.rows):
            size = self.features.offsets[row + 1] - self.features.offsets[row]
            if row == 0 or not self.shared_noise:
                precision, dof = field(state, DOF)[0] / field(state, RESIDUAL_SUM)[0], field(recalled, FIRST_DOF)[0]
                slope = 0.5 * (dof - precision * field(recalled, FIRST_RESIDUAL_SUM)[0])
                sums[size] = sums[size] + weight * clamp(slope, steepest)
                slope = slope + 0.5 * dof * (
                    log_precision(field(state, DOF)[0], field(state, RESIDUAL_SUM)[0])
                    - field(recalled, FIRST_LOG_PRECISION)[0]
                )
                sums[size + 1] = sums[size + 1] + weight * clamp(slope, steepest)
            state += NOISE_FIELDS * BLOCK
            covariance_diagonal(state, size, variances)
            for j in range(size):
                shift = field(state, j)[0] - prior[NOISE_FIELDS + j]
                slope = 0.5 * (variances[j] + shift * shift * precision) * field(recalled, RECALLED + j)[0] - 0.5
                sums[j] = sums[j] + weight * clamp(slope, steepest)
            state += regression_fields(size) * BLOCK
            recalled += (RECALLED + size) * BLOCK
            prior += NOISE_FIELDS + regression_fields(size)
            sums += size + 2


cdef inline void covariance_diagonal(double* state, int n, lanes* out) noexcept nogil:
    cdef double* column = state + n * BLOCK
    cdef lanes u
    cdef int i, j
    for j in range(n):
        out[j] = field(column, j)[0]
        for i in range(j):
            u = field(column, i)[0]
            out[i] = out[i] + u * u * out[j]
        column += (j + 1) * BLOCK
