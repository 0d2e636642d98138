"""The bands of a sparse matrix, which is neither changed nor made dense.

Entries stored at one place are added, and stored zeros are zeros. SciPy's own methods for that work
in place, and others call them, so the stored arrays are read directly.
"""

from typing import Any

import numpy as np

from .._runtime.types import Array
from ._arguments import need_numbers
from ._bands import Bands, Near
from ._handover import need

_FIRST_ENTRIES = 8  # most general matrices have a far entry among these


def read_sparse(matrix: Any) -> Bands:
    need_numbers(matrix.dtype)
    need(len(matrix.shape) == 2 and matrix.shape[0] == matrix.shape[1] > 0)
    if matrix.format not in ("dia", "csr", "csc", "coo"):
        matrix = matrix.tocoo()
    if matrix.format != "dia":
        _glance(matrix)
    double = np.complex128 if matrix.dtype.kind == "c" else np.float64
    with np.errstate(all="ignore"):
        if matrix.format == "dia":
            return _from_diagonals(matrix, double).hermitian(matrix.dtype)
        if matrix.format in ("csr", "csc"):
            return _from_lines(matrix, double).hermitian(matrix.dtype)
        n = matrix.shape[0]
        return _from_entries(n, matrix.row, matrix.col, matrix.data, double).hermitian(matrix.dtype)


def _glance(matrix: Any) -> None:
    """Decline on the first far place. A small solve of SciPy's would feel the full reading."""
    n, is_coo = matrix.shape[0], matrix.format == "coo"
    across = matrix.col if is_coo else matrix.indices[: matrix.indptr[1]]
    lines = matrix.row[:_FIRST_ENTRIES].tolist() if is_coo else [0] * _FIRST_ENTRIES
    for i, j in zip(lines, across[:_FIRST_ENTRIES].tolist(), strict=False):
        if 1 < abs(i - j) < n - 1:
            there = (across == j) & (matrix.row == i) if is_coo else across == j
            need(sum(matrix.data[: len(across)][there].tolist()) == 0)
            return


def _from_diagonals(matrix: Any, double: type) -> Near:
    """`data[i, j]` belongs to column j, and is padding where its row does not exist."""
    n = matrix.shape[0]
    near = Near(*np.zeros((3, n), double))
    places = {0: near.diagonal, -1: near.below[:-1], 1: near.above[:-1]}
    if n > 2:
        places |= {n - 1: near.below[-1:], 1 - n: near.above[-1:]}
    for offset, stored in zip(matrix.offsets.tolist(), matrix.data, strict=True):
        values = stored[max(offset, 0) : max(n + min(offset, 0), 0)]
        if offset in places:
            places[offset][: len(values)] += values
        else:
            need(not np.count_nonzero(values))
    return near


def _from_lines(matrix: Any, double: type) -> Near:
    """A line is a row of CSR, or a column of CSC."""
    n, starts = matrix.shape[0], matrix.indptr
    lines = np.arange(n).repeat(starts[1:] - starts[:-1])
    across, data = matrix.indices[: len(lines)], matrix.data[: len(lines)]
    rows, columns = (lines, across) if matrix.format == "csr" else (across, lines)
    return _from_entries(n, rows, columns, data, double)


def _from_entries(n: int, rows: Array, columns: Array, data: Array, double: type) -> Near:
    offsets = np.subtract(columns, rows, dtype=np.intp)
    places = np.minimum(rows, columns)
    outer = abs(offsets) > 1
    if outer.any():
        _need_far_zeros(n, rows[outer], columns[outer], data[outer], double)
        corners = outer & (abs(offsets) == n - 1)
        offsets[corners], places[corners] = -np.sign(offsets[corners]), n - 1
        near = corners | ~outer
        offsets, places, data = offsets[near], places[near], data[near]
    sums: Array = np.zeros(3 * n, double)
    np.add.at(sums, (offsets + 1) * n + places, data.astype(double, copy=False))
    return Near(*sums.reshape(3, n))


def _need_far_zeros(n: int, rows: Array, columns: Array, data: Array, double: type) -> None:
    distances = abs(rows - columns)
    far = (distances > 1) & (distances < n - 1) & (data != 0)
    if not far.any():
        return
    first = far.argmax()  # one place nearly always settles it, without a sort
    need(data[(rows == rows[first]) & (columns == columns[first])].sum(dtype=double) == 0)
    places, which = np.unique(np.stack([rows[far], columns[far]]), axis=1, return_inverse=True)
    sums: Array = np.zeros(places.shape[1], double)
    np.add.at(sums, which.ravel(), data[far].astype(double))
    need(not sums.any())
