from edgecpd.kernels.effects cimport Effect
from edgecpd.kernels.stream cimport Finding

cpdef enum Decision:
    NOTHING  # No change is probable.
    RAISE
    # Each of the rest is a reason not to raise a probable change. docs/alerts.md explains them.
    SLOW_EVIDENCE
    NO_SURPRISE
    MAY_BE_STEP
    SAME_CHANGE
    GAP
    TOO_SMALL
    ORDINARY_HOLD
    NEVER_VARIED
    CYCLE
    SAME_EVENT
    UNRELATED

cdef enum:
    # What stands for a finding's model where none of the filter's found it.
    NO_MODEL = -1
    RELATION_MODEL = -2


cdef struct Candidate:
    # A change that a rule has found.
    Finding finding
    Effect effect
