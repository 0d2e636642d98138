# The C functions and vector primitives that every translation unit may use.

cimport cython
from libc.math cimport (
    INFINITY, M_PI, NAN, copysign, exp, exp2, fabs, frexp, hypot, isfinite, ldexp, log, log2, sin,
    sqrt
)
from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc, qsort
from libc.string cimport memcpy, memset

from .exact cimport (
    TAGS, exponent_of, from_ordinal, fused, leftover, minus_product, ordinal_of, power_of_two,
    power_ratio, product_error, rough_ratio, tag_of, tagged, tally_flip, tally_of, transpose
)
from .simd cimport (
    LANES, TILE, any_lane, at_most, choose, flush_subnormals, keep_subnormals, lane, lane_numbers,
    lane_sum, larger, less, load, load_upto, magnitude, mask, over_root, prefer_huge_pages,
    prefetch, reciprocal, restore_subnormals, smaller, splat, square_root, store, store_upto, vec
)

import numpy as np
