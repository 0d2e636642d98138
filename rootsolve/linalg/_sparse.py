"""The band of a sparse matrix, which is neither changed nor made dense.

Entries stored at one place are added, and stored zeros are zeros. SciPy's own methods for that work
in place, and others call them, so the stored arrays are read directly.
"""

from typing import Any

import numpy as np

from .. import _kernels
from .._runtime.types import Array
from ._arguments import need_numbers
from ._bands import NOT_A_BAND, Band, from_both_triangles
from ._handover import Declined, need


def read_sparse(name: str, matrix: Any, widest: int) -> Band:
    need_numbers(name, matrix.dtype)
    shape = matrix.shape
    need(len(shape) == 2 and shape[0] == shape[1] > 0, f"{name} is empty, or not square")
    if matrix.format not in ("dia", "csr", "csc", "coo"):
        matrix = matrix.tocoo()
    double = np.complex128 if matrix.dtype.kind == "c" else np.float64
    with np.errstate(all="ignore"):
        if matrix.format == "dia":
            lower, transposed = _from_diagonals(name, matrix, double, widest)
        else:
            lower, transposed = _from_entries(name, matrix, double, widest)
    return from_both_triangles(name, lower, transposed, matrix.dtype)


def _from_diagonals(name: str, matrix: Any, double: type, widest: int) -> Array:
    """`data[i, j]` belongs to column j, and is padding where its row does not exist."""
    n, diagonals = matrix.shape[0], []
    for offset, stored in zip(matrix.offsets.tolist(), matrix.data, strict=True):
        values = stored[max(offset, 0) : max(n + min(offset, 0), 0)]
        if values[:1].any() or values.any():
            need(abs(offset) <= widest or abs(offset) == n - 1 > 2, f"{name} {NOT_A_BAND}")
            diagonals.append((offset, values))
    distances = {abs(offset) for offset, _ in diagonals}
    is_ring = n > 3 and n - 1 in distances
    b = max(distances - {n - 1} if is_ring else distances, default=1)
    need(b <= 1 or not is_ring, f"{name} {NOT_A_BAND}")
    triangles: Array = np.zeros((2, max(b, 1) + 1, n), double)
    for offset, values in diagonals:
        if is_ring and abs(offset) == n - 1:
            triangles[int(offset < 0), 1, -1] += values[0]
        else:
            triangles[int(offset > 0), abs(offset), : len(values)] += values
    triangles[1, 0] = triangles[0, 0]
    return triangles


def _from_entries(name: str, matrix: Any, double: type, widest: int) -> Array:
    """The first entry that is too far nearly always settles it, but duplicates may cancel it."""
    found = _gathered(matrix, double, widest)
    if isinstance(found, int) and _may_cancel(matrix, found, widest):
        summed = matrix.astype(double).tocoo(copy=True)
        summed.sum_duplicates()
        found = _gathered(summed, double, widest)
    if isinstance(found, int):
        raise Declined(f"{name} {NOT_A_BAND}")
    return found


def _gathered(matrix: Any, double: type, widest: int) -> Array | int:
    """The arrays of CSR are those of the transpose in CSC."""
    n, is_compressed = matrix.shape[0], matrix.format != "coo"
    rows, columns = (matrix.indices, matrix.indptr) if is_compressed else (matrix.row, matrix.col)
    need(not is_compressed or len(columns) == n + 1, "the sparse matrix is malformed")
    rows, columns = (
        np.ascontiguousarray(x, x.dtype if x.dtype == np.int32 else np.int64)
        for x in (rows, columns)
    )
    values: Array = np.ascontiguousarray(matrix.data, double)
    found = _kernels.banded.sparse_diagonals(n, rows, columns, is_compressed, values, widest)
    return found[::-1] if matrix.format == "csr" and not isinstance(found, int) else found


def _may_cancel(matrix: Any, place: int, widest: int) -> bool:
    """Whether that entry, or those that keep its corner from being a ring's, may add up to 0."""
    if matrix.format == "coo":
        line, across = matrix.row[place], matrix.col[place]
        there = matrix.data[(matrix.col == across) & (matrix.row == line)]
    else:
        line, across = matrix.indptr.searchsorted(place, "right") - 1, matrix.indices[place]
        stored = slice(*matrix.indptr[line : line + 2])
        there = matrix.data[stored][matrix.indices[stored] == across]
    is_corner = abs(int(line) - int(across)) == matrix.shape[0] - 1
    return (is_corner and widest > 1) or sum(there.tolist()) == 0
