"""The kernels of the named Gauss rules and of fixed nodes, as one translation unit."""

include "base/imports.pyx"
include "base/common.pyx"
include "base/buffers.pyx"
include "base/double_double.pyx"
include "base/extended.pyx"

include "rules/classical.pyx"
include "rules/masses.pyx"
include "rules/radau.pyx"
include "rules/finish.pyx"
