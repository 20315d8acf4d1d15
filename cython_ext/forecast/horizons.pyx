"""What a blend has learned at each horizon: the weight of each guess, and the quantiles of its own errors.

It learns from trials. A trial notes every guess for a time ahead, and is scored when the sample for that time comes.
As in regret matching, a guess's weight is in proportion to the error that leaning towards it would have saved, so one
that would not help has none. That is divided by the square of its own mean square error, so that a guess which is
simply right soon has nearly all the weight. The quantiles are moved out after a miss and in after a hit, so that they
come to cover their share whatever the shape of the errors.
"""

from libc.math cimport fabs, log, pow, sqrt

# Weights
cdef double LEAN = 0.05  # a guess's gain is what moving the blend this share of the way towards it would have saved
cdef double LARGEST_GAIN = 100.0  # usual errors: one trial counts for no more than this
cdef double DEEPEST_LOSS = 1.5  # root sums of its square errors: a guess's gains sink no lower, so it can come back
cdef double MEMORY = 3000.0  # trials: how long gains are remembered
cdef double YOUNG_MEMORY = 0.1  # trials for each step of a young stream's age, which forgets its first mistakes
cdef double STILL = 0.9  # a signal is still if it is at exactly its last value in more than this share of trials
cdef double CONVINCING = 2.0  # standard deviations: the lead over the last value that moves a still signal's forecast
cdef double FIRST_TRIAL = 12.0  # steps: errors made before this say little about later ones
# A long horizon's trials take these shares of its length in turn. At one fixed length, a guess can win only because
# the signal's cycle happens to suit that length. None is so much shorter than the one before that it ends first.
cdef double[8] LENGTHS = [1.0, 1.25, 1.5, 1.25, 1.0, 0.75, 0.5, 0.75]
# Intervals
cdef double ERROR_MEMORY = 150.0  # trials: how long errors and ties are remembered
cdef double LARGEST_ERROR = 10.0  # usual errors: one trial adds no more than this to their mean
cdef double RATE = 0.01  # a miss widens a quantile by this share times the horizon's rank, as long ones have few trials
cdef double LEAST_REACH = 0.01, MOST_REACH = 100.0  # scales: a quantile stays within these
cdef double[2] TAILS = [0.05, 0.25]  # the share of errors beyond the outer and the inner quantile
cdef double[2] NORMAL = [1.6449, 0.6745]  # those quantiles of a normal distribution
cdef double MEAN_ABSOLUTE = 0.7979  # the mean absolute value of a normal distribution

cdef double TINY = 1e-300  # added to what decays, so that it never becomes a slow denormal number or a zero divisor

cdef enum:
    VARIED = 3  # the number of the first horizon whose trials vary in length
    BELIEVED = 8  # trials: a horizon that has had fewer leaves its forecasts to a shorter one

cdef Trial NO_TRIAL
cdef Horizon BLANK
BLANK.reach = [[NORMAL[0] / MEAN_ABSOLUTE, NORMAL[1] / MEAN_ABSOLUTE]] * 2


cdef class Horizons:
    """Horizons of 1, RATIO, RATIO² and more steps. The clock counts steps."""

    def __init__(self, Arena arena, int count):
        self.count, self.each = count, <Horizon*>arena.structs("horizons", sizeof(Horizon), BLANK, count)
        self.trials = <Trial*>arena.structs("trials", sizeof(Trial), NO_TRIAL, count * PENDING)
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int number
        for number in range(self.count):
            self.each[number] = BLANK
            self.each[number].next_trial = max(FIRST_TRIAL, steps_of(number))  # none looks further ahead than back

    cdef Trial* open(self, int number, double clock) noexcept nogil:
        """A new trial for the caller to fill, or NULL if the horizon has no room for one."""
        cdef Horizon* horizon = &self.each[number]
        horizon.next_trial = next_turn(horizon.next_trial, clock, (steps_of(number) + 1) / PENDING)
        if horizon.opened - horizon.closed >= PENDING:
            return NULL
        cdef Trial* trial = &self.trials[number * PENDING + <uint64_t>horizon.opened % PENDING]
        horizon.opened += 1
        trial.due = clock + steps_of(number) * (LENGTHS[<uint64_t>horizon.opened % 8] if number >= VARIED else 1.0)
        return trial

    cdef void settle(self, double value, double clock, double usual_step) noexcept nogil:
        """Score the trials that are due against a value. One that a gap has left far behind is dropped."""
        cdef Horizon* horizon
        cdef Horizon* shorter
        cdef Trial* trial
        cdef int number
        for number in range(self.count):
            horizon, shorter = &self.each[number], &self.each[max(number - 1, 0)]
            while 0 < horizon.opened - horizon.closed <= PENDING:
                trial = &self.trials[number * PENDING + <uint64_t>horizon.closed % PENDING]
                if clock < trial.due - 0.5:
                    break
                horizon.closed += 1
                if clock <= trial.due + 1 + steps_of(number) / 2 and not isnan(trial.blend):
                    horizon.scored += 1
                    learn_errors(horizon, trial, value, max(usual_step, shorter.error), RATE * (number + 1))
                    learn_weights(horizon, trial, value, max(horizon.error, usual_step))

    cdef int longest(self) noexcept nogil:
        """The number of the longest horizon that has had enough trials to be believed, or else 0."""
        cdef int number = self.count - 1
        while number > 0 and self.each[number].scored < BELIEVED:
            number -= 1
        return number

    cdef void weigh(self, int number, double* weights) noexcept nogil:
        """Fill in a weight for each guess. They need not add up to 1."""
        cdef Horizon* horizon = &self.each[number]
        cdef int guess
        for guess in range(GUESSES):
            weights[guess] = max(horizon.gains[guess], 0.0) / (horizon.squares[guess] * horizon.squares[guess] + 1e-30)

    cdef bint is_still(self, int number) noexcept nogil:
        """Whether the forecast should be exactly the last value."""
        return keeps_last(&self.each[number])

    cdef double reach(self, int number, int side, double quantile) noexcept nogil:
        """How many scales below (side 0) or above (side 1) lies the bound whose normal quantile is `quantile`.

        It follows the power of the normal quantile that passes through the two quantiles which are tracked.
        """
        cdef double outer = self.each[number].reach[side][0], inner = self.each[number].reach[side][1]
        cdef double power = max(log(outer / inner) / log(NORMAL[0] / NORMAL[1]), 1.0)
        if quantile > NORMAL[0]:  # no trial tells of the far tail, so the power is kept modest there
            power = min(power, 2.0)
        return outer * pow(quantile / NORMAL[0], power)

    cdef double growth(self, int number) noexcept nogil:
        """The power of the horizon with which errors grew up to this one: 0 for noise, and 0.5 for a random walk."""
        if number == 0 or not self.each[number - 1].error > 0:
            return 0.5
        return min(max(log(self.each[number].error / self.each[number - 1].error) / log(RATIO), 0.0), 1.0)


cdef inline bint keeps_last(const Horizon* horizon) noexcept nogil:
    """A signal that hardly ever moves keeps its last value, unless the blend has plainly done better."""
    return horizon.ties > STILL and not horizon.lead > CONVINCING * sqrt(horizon.lead_squares)


cdef void learn_errors(Horizon* horizon, const Trial* trial, double value, double least, double rate) noexcept nogil:
    """`least` is a size of error that is plausible whatever this horizon has seen so far."""
    cdef double error = value - (trial.guesses[0] if keeps_last(horizon) else trial.blend), move
    cdef double share = 1 / min(max(horizon.scored, 1), ERROR_MEMORY)
    cdef double largest = LARGEST_ERROR * max(horizon.error, least)
    cdef double* reach
    cdef int side, tail
    horizon.error += share * (min(fabs(error), largest) + TINY - horizon.error)
    horizon.ties += share * ((value == trial.guesses[0]) + TINY - horizon.ties)
    for side in range(2 if trial.scale > 0 else 0):
        for tail in range(2):
            reach = &horizon.reach[side][tail]
            move = rate * (((error if side else -error) > reach[0] * trial.scale) - TAILS[tail])
            reach[0] = min(max(reach[0] * (1 + move + move * move / 2), LEAST_REACH), MOST_REACH)


cdef inline void learn_weights(Horizon* horizon, const Trial* trial, double value, double unit) noexcept nogil:
    """`unit` is the usual error, in which gains are counted."""
    cdef double error = value - trial.blend, scale = 1 / (unit + TINY), gain, miss
    cdef double kept = 1 - 1 / min(5 + YOUNG_MEMORY * trial.due, MEMORY)
    cdef int guess
    for guess in range(GUESSES):
        gain = capped((fabs(error) - fabs(error - LEAN * (trial.guesses[guess] - trial.blend))) * (scale / LEAN))
        miss = capped((error if isnan(trial.guesses[guess]) else value - trial.guesses[guess]) * scale)
        horizon.squares[guess] = kept * horizon.squares[guess] + miss * miss
        horizon.gains[guess] = max(kept * horizon.gains[guess] + gain, -DEEPEST_LOSS * sqrt(horizon.squares[guess]))
    gain = capped((fabs(value - trial.guesses[0]) - fabs(error)) * scale)
    horizon.lead = kept * horizon.lead + gain
    horizon.lead_squares = kept * horizon.lead_squares + gain * gain


cdef inline double capped(double gain) noexcept nogil:
    """A gain within its limits. A guess that had nothing to say makes the least of losses, which is never denormal."""
    return (0.0 if isnan(gain) else min(max(gain, -LARGEST_GAIN), LARGEST_GAIN)) - 1e-100
