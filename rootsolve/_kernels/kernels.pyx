"""All kernels as one translation unit, compiled once per instruction set.

Each part uses only the parts above it. The Python layer validates; the kernels trust it.
"""

cimport cython
from libc.math cimport (
    INFINITY, M_PI, copysign, exp, fabs, frexp, hypot, isfinite, ldexp, log, sin, sqrt
)
from libc.stdint cimport uintptr_t
from libc.stdlib cimport calloc, free, malloc, qsort
from libc.string cimport memcpy, memset

from .simd cimport (
    LANES, TILE, any_lane, at_most, choose, flush_subnormals, lane, lane_numbers, lane_sum, larger,
    less, load, load_upto, magnitude, mask, over_root, prefer_huge_pages, prefetch, reciprocal,
    restore_subnormals, smaller, splat, square_root, store, store_upto, vec
)

import numpy as np

include "common.pyx"
include "arena.pyx"
include "buffers.pyx"
include "scaling.pyx"

# Cauchy sums in linear time
include "chebyshev.pyx"
include "boxes.pyx"
include "field.pyx"

# One merge
include "factor.pyx"
include "deflation.pyx"
include "iteration.pyx"
include "secular.pyx"
include "zhat.pyx"
include "boundary.pyx"
include "merge.pyx"

# The tree
include "leaves.pyx"
include "tree.pyx"
include "storage.pyx"

# Vectors from the tree
include "zolotarev.pyx"
include "tile.pyx"
include "product.pyx"
include "rows.pyx"
include "block.pyx"

# Routes without a tree
include "single.pyx"
include "sturm.pyx"
include "twisted.pyx"
include "overlap.pyx"
include "ql.pyx"
