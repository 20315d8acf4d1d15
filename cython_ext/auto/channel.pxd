cimport cython
from libc.stdint cimport int64_t

from edgecpd.kernels.cycle cimport Cycle
from edgecpd.kernels.decisions cimport Candidate, Decision
from edgecpd.kernels.effects cimport Effect
from edgecpd.kernels.freezes cimport FreezeRule
from edgecpd.kernels.history cimport History
from edgecpd.kernels.hypotheses cimport Mixture
from edgecpd.kernels.jumps cimport JumpRule
from edgecpd.kernels.regimes cimport RegimeFilter
from edgecpd.kernels.relation cimport Reading
from edgecpd.kernels.rule cimport AlertRule
from edgecpd.kernels.runs cimport FlatRuns
from edgecpd.kernels.steps cimport StepStatistics


cpdef enum Mode:
    WARMING_UP = 0  # Values are kept in the history while their noise is measured.
    FILTERING = 1  # The filter takes each value, and the alert rule decides.
    FLAT = 2  # The signal has one exact value, and the time that it spends away from it decides.


cdef struct ChannelConstants:
    # edgecpd/detect/auto/constants.py describes these.
    double least_moves
    double patience
    double threshold


cdef struct ChannelState:
    int64_t mode  # A Mode.
    int64_t seen  # How many values it has taken.
    int64_t buffered  # While it warms up, how many of the history's entries await the filter.
    int64_t missed  # How many samples have gone by since the last value, by their count and by their times.


@cython.final
cdef class Channel:
    cdef ChannelConstants constants
    cdef ChannelState* state
    cdef History history
    cdef StepStatistics steps
    cdef FlatRuns runs
    cdef readonly RegimeFilter filter
    cdef AlertRule rule
    cdef JumpRule jumps
    cdef Cycle cycle  # This and the next are None without a period.
    cdef FreezeRule freezes
    cdef Candidate candidate  # A step that returns RAISE leaves its change here.
    cdef double value  # A step leaves its value here, less any cycle, or NaN.
    cdef bint filtered  # A step leaves here whether the filter took its value.

    cdef Decision step(self, double value, int64_t index, double time) noexcept nogil
    cdef Decision step_on_cycle(self, double value, int64_t index, double time) noexcept nogil
    cdef void skip(self, int samples) noexcept nogil
    cdef Decision take(self, double value, int64_t index, double time) noexcept nogil
    cdef Decision take_moving(
        self, double value, double last, int64_t ended, int64_t index, double time
    ) noexcept nogil
    cdef Decision take_flat(self, double value, int64_t index, double time) noexcept nogil
    cdef Decision conclude(self, int64_t index) noexcept nogil
    cdef bint has_varied(self) noexcept nogil
    cdef Decision enter_flat(self, double value, int64_t index, double time) noexcept nogil
    cdef void leave_flat(self, int count, bint changed) noexcept nogil
    cdef void refilter(self, int count, int64_t stale) noexcept nogil
    cdef double cycle_level(self, int64_t index) noexcept nogil
    cdef Mixture predict(self, double value, int64_t index) noexcept nogil
    cdef Effect view(self, int64_t start, int64_t index) noexcept nogil
    cdef Reading reading(self) noexcept nogil
