"""Feature maps: from the recent samples to φ, once for all hypotheses.

`recent[lag * channels + channel]` is a standardised value. Lag 0 is the sample being predicted.
"""

from libc.math cimport M_PI, cos, sin, sqrt

cdef enum:
    MAX_SINE_LAGS = 3


cdef class Features:
    """The layout of φ: one row of features for each channel predicted."""

    def __init__(self, int channels, int lags, targets, offsets):
        self.arena, self.channels, self.lags, self.rows = Arena(), channels, lags, len(targets)
        self.targets, self.offsets = self.arena.indices(targets), self.arena.indices(offsets)

    @property
    def sizes(self):
        """How many features each row has."""
        return [self.offsets[row + 1] - self.offsets[row] for row in range(self.rows)]

    cdef void evaluate(self, const double* recent, double* out) noexcept nogil:
        pass


cdef class Linear(Features):
    """Each feature is the mean of some recent values, or 1 where it lists none.

    `rows` maps each channel predicted to its features, and a feature is a list of (lag, channel).
    """
    cdef int64_t* term_offsets
    cdef int64_t* terms

    def __init__(self, int channels, dict rows):
        offsets, term_offsets, terms = [0], [0], []
        for features in rows.values():
            offsets.append(offsets[len(offsets) - 1] + len(features))
            for feature in features:
                for lag, channel in feature:
                    if lag < 0 or not 0 <= channel < channels:
                        raise ValueError(f"there is no channel {channel} at lag {lag}")
                    terms.append(lag * channels + channel)
                term_offsets.append(len(terms))
        Features.__init__(self, channels, max(terms, default=0) // channels, list(rows), offsets)
        self.term_offsets, self.terms = self.arena.indices(term_offsets), self.arena.indices(terms)

    cdef void evaluate(self, const double* recent, double* out) noexcept nogil:
        cdef int64_t feature, term, first, last
        cdef double total
        for feature in range(self.offsets[self.rows]):
            first, last = self.term_offsets[feature], self.term_offsets[feature + 1]
            total = 0.0
            for term in range(first, last):
                total += recent[self.terms[term]]
            out[feature] = 1.0 if first == last else total / (last - first)


cdef class Sines(Features):
    """The Laplace eigenfunctions on [-L, L] of a channel's own lags: Eq. 44 of Sellier and Dellaportas (2023).

    The first lag varies slowest in φ. A value outside the domain is taken at its edge.
    """
    cdef int basis
    cdef double* half_widths
    cdef double* sines

    def __init__(self, int channels, targets, int lags, int basis, half_widths):
        if not 1 <= lags <= MAX_SINE_LAGS or basis < 1 or len(half_widths) != len(targets):
            raise ValueError("the sizes of a sine basis are out of range")
        size = (<object>basis) ** lags
        Features.__init__(self, channels, lags, targets, [row * size for row in range(len(targets) + 1)])
        self.basis, self.half_widths, self.sines = basis, self.arena.constants(half_widths), self.arena.scratch(basis)

    cdef void evaluate(self, const double* recent, double* out) noexcept nogil:
        cdef int row, lag, i, j, filled
        cdef double width, angle, twice_cosine, below, sine, factor
        cdef double* phi
        for row in range(self.rows):
            phi, width = out + self.offsets[row], self.half_widths[row]
            phi[0], filled = 1.0, 1
            for lag in range(1, self.lags + 1):
                angle = min(max(recent[lag * self.channels + self.targets[row]] / width, -1.0), 1.0)
                angle = (angle + 1.0) * (M_PI / 2)
                twice_cosine, below, sine = 2.0 * cos(angle), 0.0, sin(angle) / sqrt(width)
                for j in range(self.basis):
                    self.sines[j] = sine
                    below, sine = sine, twice_cosine * sine - below
                for i in range(filled - 1, -1, -1):
                    factor = phi[i]
                    for j in range(self.basis):
                        phi[i * self.basis + j] = factor * self.sines[j]
                filled *= self.basis
