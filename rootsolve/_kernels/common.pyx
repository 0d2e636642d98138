# What every part needs: the vector type, the C library and the unit of rounding.
#
# Loops that step by a constant of the header are written `for i from a <= i < b by LANES`: Cython
# only turns range() into C where it knows the sign of the step.

cimport cython
from libc.math cimport (
    INFINITY, M_PI, copysign, exp, fabs, frexp, hypot, isfinite, ldexp, log, sin, sqrt
)
from libc.stdint cimport uint64_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc, qsort
from libc.string cimport memcpy, memset

from .simd cimport (
    LANES, TILE, any_lane, at_most, choose, flush_subnormals, lane, lane_numbers, lane_sum, larger,
    less, load, load_upto, magnitude, mask, over_root, prefer_huge_pages, prefetch, reciprocal,
    restore_subnormals, smaller, splat, square_root, store, store_upto, vec
)

import numpy as np


cdef extern from "<float.h>":
    const double EPS "DBL_EPSILON"
    const double LARGEST "DBL_MAX"

cdef extern from *:
    const bint CHECKED "ROOTSOLVE_CHECKED"  # the Meson option `checks`
    # In a block scaled to 1, couplings and tolerances stop here. A root can lie eps**3 times
    # closer to its pole than that, and the square of the distance must not underflow.
    const double FLOOR "0x1p-300"

lanes = LANES


cdef int not_converged(const char* what) except -1 with gil:
    raise np.linalg.LinAlgError(f"{what.decode()} did not converge")


cdef int out_of_memory(Py_ssize_t size) except -1 with gil:
    raise MemoryError(f"could not allocate {size:,} bytes of workspace")


cdef inline Py_ssize_t vectors_for(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef inline vec indices_upto(Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The index of each lane of load_upto(array + start, stop - start)."""
    return smaller(lane_numbers() + <double>start, splat(stop - 1))
