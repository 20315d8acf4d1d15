"""The hypothesis banks of the papers' methods. This one source is built once for each instruction set."""

include "weights.pxi"
include "noise.pxi"
include "conjugate.pxi"
include "learning_bank.pxi"
include "learning_posterior.pxi"
