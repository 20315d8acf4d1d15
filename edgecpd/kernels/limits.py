"""How the kernels tame extreme values. Whatever prepares values for them, or shows them, does the same."""

LARGEST = 1e300  # larger values are taken as this, so that their sums and differences stay finite
FARTHEST = 1e6  # standard units: a standardised value is taken at no more than this distance
STILL_SCALE = 1e-3  # for a channel that has not moved yet: noise of a thousandth of the reading is usual for a sensor
