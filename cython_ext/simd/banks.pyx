"""The hypothesis banks. This one source is built once for each instruction set."""

include "weights.pxi"
include "noise.pxi"
include "conjugate.pxi"
include "hypotheses.pxi"
include "anchored.pxi"
include "learning_bank.pxi"
include "learning_posterior.pxi"
