"""The eigenproblem of a ring: a tridiagonal matrix whose last row is coupled to its first."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._banded.batch import Member, solve_members
from ._banded.problem import Problem
from ._banded.ring import FEW_PAIRS, ring_problem
from ._banded.solve import FEWER_VECTORS, Wanted, window_of
from ._input import checks
from ._input.request import Request, Window, read_request
from ._input.ring import Ring, read_ring
from ._runtime.memory import new_vectors
from ._runtime.types import Array, Floats
from ._solver.tree.ring import solve_rings
from ._solver.windows import keep_inside, window_from_counts

_SMALL_RING = 256  # up to this many rows, the recursion finds all pairs as soon as a band gives few


@overload
def eigh_periodic(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh_periodic(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
) -> Array: ...
@overload
def eigh_periodic(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
) -> Array | tuple[Array, Array]: ...
def eigh_periodic(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    *,
    method: str = "transformed",
    workers: int | None = None,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a symmetric or Hermitian periodic tridiagonal matrix.

    The results are accurate relative to the norm of the matrix. A selection of up to 32 pairs from
    more than 256 rows takes O(n) time for each, and has the last digits, as in `eigh_banded`.

    Parameters
    ----------
    d : array_like, shape (..., n)
        The real diagonal. Leading dimensions form a batch and broadcast with those of `e`.
    e : array_like, shape (..., n)
        The real or complex couplings, ``e[i] = T[(i + 1) % n, i]``, so that the last is the upper
        right corner. Their conjugates stand opposite. Entries that coincide are added: for n = 2,
        ``T[1, 0] = e[0] + conj(e[1])``, and for n = 1, ``T[0, 0] = d[0] + 2 * e[0].real``.
    eigvals_only : bool
        Return the eigenvalues alone, in O(n log n) time and O(n) memory.
    select, select_range, method, workers
        As for `eigh_tridiag`. Any other selection costs as much as all eigenvalues.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending. float32 for float32 or complex64 input, else float64.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, eigenvectors in the columns, in Fortran order; complex if e is. They
        are orthonormal for repeated eigenvalues too. Their signs, or phases, follow no rule.

    Raises
    ------
    ValueError
        For wrong shapes, NaN or infinity, masked entries, or an invalid option; or if a range of
        values holds different numbers of eigenvalues within a batch.
    TypeError, OverflowError, MemoryError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    Warns
    -----
    UserWarning
        If d and e are both columns, of shape (n, 1), which makes them n rings of one row.

    Examples
    --------
    The six levels of benzene, and of the same ring around half a quantum of flux:

    >>> from rootsolve import eigh_periodic
    >>> w, v = eigh_periodic([0] * 6, [-1] * 6)
    >>> w.round(4)
    array([-2., -1., -1.,  1.,  1.,  2.])
    >>> eigh_periodic([2] * 6, [-1, -1, -1, -1, 1j, 1j], eigvals_only=True).round(4)
    array([0.2679, 0.2679, 2.    , 2.    , 3.7321, 3.7321])
    """
    ring = read_ring(d, e)
    batch, n = ring.d.shape[:-1], ring.d.shape[-1]
    request = read_request(
        n, eigvals_only, select, select_range, 0.0, "auto", method, workers, False
    )
    window, values = request.window, None if ring.d.size else np.empty(ring.d.shape)
    is_large = values is None and n > _SMALL_RING
    if request.bounds and is_large:
        window = _window_by_counts(ring, request)
    elif request.bounds:
        if values is None:
            values = solve_rings(ring, window, request, None)
        window = _window_between(values, request.bounds, ring.value_type)

    if is_large and 0 < window.size <= FEW_PAIRS:
        values, vectors = _solve_as_bands(ring, window, request)
    else:
        shape = (*batch, window.size, n)
        vectors = new_vectors(shape, ring.vector_type, FEWER_VECTORS) if request.vectors else None
        if not window.size:
            values = np.empty(shape[:-1])
        else:
            if values is None or (vectors is not None and vectors.size):
                values = solve_rings(ring, window, request, vectors)
            if window.size < n:
                values = _values_in(values, window)
    result = checks.representable(values, ring.value_type)
    if request.bounds:
        result = keep_inside(result, request.bounds)
    return result if vectors is None else (result, vectors.swapaxes(-1, -2))


def _band_of(ring: Ring, member: Member) -> Problem:
    return ring_problem(np.stack([ring.d[member], ring.e[member]]))


def _solve_as_bands(ring: Ring, window: Window, request: Request) -> tuple[Floats, Array | None]:
    vector_type = ring.vector_type if request.vectors else None
    wanted = Wanted("v", request.bounds, ring.value_type, vector_type, request.workers)
    if isinstance(window.first, int):
        wanted = wanted._replace(
            select="i", select_range=(window.first, window.first + window.size - 1)
        )
    *batch, n = ring.d.shape
    values, vectors = solve_members(lambda member: _band_of(ring, member), tuple(batch), n, wanted)
    return values.astype(np.float64, copy=False), vectors


def _window_by_counts(ring: Ring, request: Request) -> Window:
    """The eigenvalues that round into (low, high], in O(n) time."""
    batch, wanted = (
        ring.d.shape[:-1],
        Wanted("v", request.bounds, ring.value_type, None, request.workers),
    )
    windows = [window_of(_band_of(ring, member), wanted) for member in np.ndindex(batch)]
    first, stop = np.array([(x.start, x.stop) for x in windows]).T
    return window_from_counts(first, stop, batch)


def _values_in(values: Floats, window: Window) -> Floats:
    if isinstance(window.first, int):
        return values[..., window.first : window.first + window.size].copy()
    first = np.reshape(window.first, (*values.shape[:-1], 1))
    return np.take_along_axis(values, first + np.arange(window.size), -1)


def _window_between(values: Floats, bounds: tuple[float, float], dtype: Any) -> Window:
    """The eigenvalues that round into (low, high], in the result's type."""
    if not values.size:
        return Window(0, 0)
    largest = np.finfo(dtype).max
    with np.errstate(all="ignore"):  # an eigenvalue that overflows is still above -inf
        rounded = values.clip(-largest, largest).astype(dtype).reshape(-1, values.shape[-1])
        first, stop = ((rounded <= bound).sum(axis=1) for bound in np.array(bounds, dtype))
    return window_from_counts(first, stop, values.shape[:-1])
