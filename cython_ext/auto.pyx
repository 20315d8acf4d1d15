"""The step of the default method, `auto`. docs/alerts.md describes it in words."""

include "auto/steps.pxi"
include "auto/flat.pxi"
include "auto/cycle.pxi"
include "auto/channel.pxi"
include "auto/relation.pxi"
include "auto/channels.pxi"
