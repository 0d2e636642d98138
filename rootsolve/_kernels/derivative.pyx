"""The kernels for derivatives of eigenpairs, as one translation unit."""

include "base/imports.pxi"
include "base/common.pyx"
include "base/arena.pyx"
include "base/buffers.pyx"

include "derivative/eigenpairs.pyx"
include "derivative/neighbours.pyx"
include "derivative/singular.pyx"
include "derivative/gradient.pyx"
