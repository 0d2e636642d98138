"""The bands of a dense matrix, or of a batch of them."""

from typing import Literal

import numpy as np

from .._runtime.types import Array
from ._arguments import read_array
from ._bands import Bands, Near, need_finite
from ._handover import need

Part = Literal["lower", "upper", "both"]

_BLOCK_ENTRIES = 2**18  # compared at a time; their mask stays in the second-level cache
_MIRRORED: dict[Part, Part] = {"lower": "upper", "upper": "lower", "both": "both"}


def read_square(value: object, lower: bool) -> Array:
    """The argument as an array. One entry spares most general lists a second conversion."""
    if isinstance(value, list) and len(value) > 3:
        row, column = (value[2], 0) if lower else (value[0], 2)
        if isinstance(row, list) and len(row) > 3:
            need(not (isinstance(row[column], int | float | complex) and row[column]))
    a = read_array(value, 2)
    need(a.size and a.shape[-1] == a.shape[-2])
    return a


def read_triangle(a: Array, lower: bool, check_finite: bool) -> Bands:
    """The matrix that LAPACK would see. SciPy's `check_finite` covers the other triangle too."""
    _need_far_zeros(a, "lower" if lower else "upper", check_finite)
    near = _near_entries(a)
    if check_finite:
        need_finite(*near)
    return near.triangle(lower)


def read_both_triangles(a: Array) -> Bands:
    _need_far_zeros(a, "both", False)
    return _near_entries(a).hermitian(a.dtype)


def _near_entries(a: Array) -> Near:
    below, above = np.zeros((2, *a.shape[:-1]), a.dtype)
    below[..., :-1], above[..., :-1] = a.diagonal(-1, -2, -1), a.diagonal(1, -2, -1)
    if a.shape[-1] > 2:
        below[..., -1], above[..., -1] = a[..., 0, -1], a[..., -1, 0]
    return Near(below, a.diagonal(0, -2, -1).copy(), above)


def _need_far_zeros(a: Array, part: Part, check_finite: bool) -> None:
    """Far entries must be zero in `part` and, with `check_finite`, finite elsewhere."""
    n = a.shape[-1]
    if n <= 3:
        return
    # Full matrices, wider bands and grids all show in the first column.
    need(not np.count_nonzero(a[..., 0, 2:-1] if part == "upper" else a[..., 2:-1, 0]))
    if abs(a.strides[-2]) < abs(a.strides[-1]):  # read along memory
        a, part = a.swapaxes(-1, -2), _MIRRORED[part]
    step = max(1, _BLOCK_ENTRIES * n // a.size)
    for start in range(0, n, step):
        block = a[..., start : start + step, :]
        far = block != 0
        rows = np.arange(block.shape[-2])[:, None]
        far[..., rows, (rows + np.arange(start - 1, start + 2)) % n] = False
        if far.any():
            need(part != "both")
            left = np.tri(len(rows), n, start, bool)
            need(not (far & (left if part == "lower" else ~left)).any())
            if check_finite:
                need_finite(block)
