"""One band pencil, in the simplest form that a permutation gives it.

Rows that no path of entries connects are independent problems. With each connected component in one
piece, the band is no wider, and often tridiagonal: offsets 0 and 2 are two tridiagonal matrices.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _kernels
from .._input import checks
from .._input.band import without_zero_diagonals
from .._runtime.types import Array, Indices

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

_MOVED_ENTRIES = 2**16  # at a time, when vectors are reordered in place


class Problem(NamedTuple):
    a: Array  # in lower band storage, without zero outer diagonals
    mass: Array | None
    pencil: Pencil | None  # None if `a` is tridiagonal and any mass diagonal
    order: Indices | None = None  # row i here is the caller's row order[i]
    edges: Indices | None = None  # where each component starts, and where the last one stops


def is_tridiagonal(a: Array, mass: Array | None) -> bool:
    return a.shape[-2] <= 2 and (mass is None or mass.shape[-2] == 1)


def make_problem(a: Array, mass: Array | None, member: tuple[Any, ...] = ()) -> Problem:
    """From finite lower bands of one type with zero corners. The mass has a positive diagonal."""
    whole = connected_problem(a, mass)
    if whole.pencil is None:
        return whole
    if mass is not None and (rows := whole.pencil.definite_rows()) < whole.pencil.n:
        raise np.linalg.LinAlgError(  # as in SciPy; it is a ValueError too
            f"mass{checks.member(member)} must be positive definite, but its leading "
            f"{rows + 1} by {rows + 1} block is indefinite, or singular to working precision"
        )
    labels = whole.pencil.components()
    if labels is None:
        return whole
    order = np.argsort(labels, kind="stable")
    edges = np.flatnonzero(np.diff(labels[order], prepend=-1, append=-1))
    if (order[1:] > order[:-1]).all():
        return whole._replace(edges=edges)
    mass = None if whole.mass is None else _permuted(whole.mass, order)
    return connected_problem(_permuted(whole.a, order), mass)._replace(order=order, edges=edges)


def connected_problem(a: Array, mass: Array | None) -> Problem:
    """The same without the search for components, and for a mass that is known to be definite."""
    a = without_zero_diagonals(a)
    mass = None if mass is None else without_zero_diagonals(mass)
    return Problem(a, mass, None if is_tridiagonal(a, mass) else scaled_pencil(a, mass))


def scaled_pencil(a: Array, mass: Array | None) -> Pencil:
    doubles = None if mass is None else np.ascontiguousarray(mass).view(np.float64)
    is_complex = a.dtype.kind == "c"
    return _kernels.banded.Pencil(np.ascontiguousarray(a).view(np.float64), doubles, is_complex)


def _permuted(band: Array, order: Indices) -> Array:
    """For an order that keeps that of any two coupled rows."""
    n, result = len(order), np.zeros_like(band)
    for k in range(len(band)):
        distances = order[k:] - order[: n - k]
        columns = np.flatnonzero((distances >= 0) & (distances < len(band)))
        result[k, columns] = band[distances[columns], order[columns]]
    return result


def restore_order(vectors: Array, order: Indices) -> None:
    """Move entry i of each row to the place order[i]."""
    sources, step = np.empty_like(order), max(_MOVED_ENTRIES // len(order), 1)
    sources[order] = np.arange(len(order))
    for start in range(0, len(vectors), step):
        vectors[start : start + step] = vectors[start : start + step].take(sources, axis=1)
