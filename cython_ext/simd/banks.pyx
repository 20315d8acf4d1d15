"""The hypothesis banks. This one source is built once for each instruction set."""

include "weights.pxi"
include "conjugate.pxi"
include "anchored.pxi"
include "learning.pxi"
