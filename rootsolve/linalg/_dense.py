"""The band of a dense matrix, or of a batch of them."""

import numpy as np

from .. import _kernels
from .._runtime.types import Array
from ._arguments import read_array
from ._bands import NOT_A_BAND, Band, from_both_triangles, from_triangle
from ._handover import Declined, need

_DOUBLES = np.dtype(np.float64), np.dtype(np.complex128)


def read_square(name: str, value: object, lower: bool) -> Array:
    """The argument as an array. One entry spares most general lists a second conversion."""
    if isinstance(value, list) and len(value) > 3:
        row, column = (value[-2], 0) if lower else (value[0], -2)
        if isinstance(row, list) and len(row) > 3:
            is_nonzero = isinstance(row[column], int | float | complex) and row[column]
            need(not is_nonzero, f"{name} {NOT_A_BAND}")
    a = read_array(name, value, 2)
    if not a.size or a.shape[-1] != a.shape[-2]:
        raise Declined(f"{name} is empty, or not square")
    return a


def read_triangle(name: str, a: Array, lower: bool, check_finite: bool, widest: int) -> Band:
    """The matrix that LAPACK would see. SciPy's `check_finite` covers the other triangle too."""
    doubles = _doubles(name, a, lower, widest)
    return from_triangle(_diagonals(name, doubles, lower, check_finite, widest), lower)


def read_both_triangles(name: str, a: Array, widest: int) -> Band:
    doubles = _doubles(name, a, True, widest)
    lower, transposed = (_diagonals(name, doubles, x, False, widest) for x in (True, False))
    return from_both_triangles(name, lower, transposed, a.dtype)


def _doubles(name: str, a: Array, lower: bool, widest: int) -> Array:
    """Full matrices and grids show in the first column, and are not converted."""
    if a.dtype in _DOUBLES:
        return a
    far = a[..., widest + 1 : -1, 0] if lower else a[..., 0, widest + 1 : -1]
    need(not np.count_nonzero(far), f"{name} {NOT_A_BAND}")
    with np.errstate(all="ignore"):
        return a.astype(_DOUBLES[a.dtype.kind == "c"])


def _diagonals(name: str, a: Array, lower: bool, check_finite: bool, widest: int) -> Array:
    found = _kernels.banded.dense_diagonals(a, lower, widest, check_finite)
    if isinstance(found, str):
        raise Declined(f"{name} {found}")
    return found
