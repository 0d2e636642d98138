"""Rank-one changes of a known eigendecomposition: one merge, and its fast product."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._input import checks
from ._input.matrix import restore_phases
from ._runtime import threads
from ._runtime.memory import new_vectors
from ._runtime.tuning import TUNING
from ._runtime.types import Array, Floats, Keep
from ._solver.tree import tree_vectors
from ._solver.tree.cuppen import SECONDS_PER_ROOT

if TYPE_CHECKING:
    from ._kernels._cuppen import Tree


@overload
def eigh_rank_one(
    d: ArrayLike,
    z: ArrayLike,
    rho: float = ...,
    *,
    eigvals_only: Literal[False] = False,
    method: str = ...,
    workers: int | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh_rank_one(
    d: ArrayLike,
    z: ArrayLike,
    rho: float = ...,
    *,
    eigvals_only: Literal[True],
    method: str = ...,
    workers: int | None = ...,
) -> Array: ...
@overload
def eigh_rank_one(
    d: ArrayLike,
    z: ArrayLike,
    rho: float = ...,
    *,
    eigvals_only: bool,
    method: str = ...,
    workers: int | None = ...,
) -> Any: ...
def eigh_rank_one(
    d: ArrayLike,
    z: ArrayLike,
    rho: float = 1.0,
    *,
    eigvals_only: bool = False,
    method: str = "transformed",
    workers: int | None = None,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of ``diag(d) + rho * outer(z, z.conj())``.

    Parameters
    ----------
    d : array_like, shape (n,)
        The diagonal, in any order; values may repeat.
    z : array_like, shape (n,)
        Any real or complex vector.
    rho : float
        Of either sign, or zero.
    eigvals_only : bool
        Return the eigenvalues alone, in O(n) memory.
    method, workers
        As for `eigh_tridiag`.

    Returns
    -------
    w : ndarray, shape (n,)
        The eigenvalues, ascending.
    v : ndarray, shape (n, n)
        Unless `eigvals_only`, orthonormal eigenvectors in the columns; complex if z is.

    Raises
    ------
    ValueError, TypeError, OverflowError, MemoryError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> from rootsolve import eigh_rank_one
    >>> eigh_rank_one([5, 1, 1], [0, 1, 1], rho=-2, eigvals_only=True).round(12)
    array([-3.,  1.,  5.])
    """
    workers, rho = checks.options(method, workers), checks.scalar("rho", rho)
    d, z = checks.lone_diagonal("d", d), checks.numeric("z", z, allow_complex=True)
    if type(eigvals_only) is not bool:
        eigvals_only = checks.flag("eigvals_only", eigvals_only)
    dtype = checks.result_type(d, z)
    d = checks.vector("d", d)
    n, z = len(d), checks.vector("z", z, len(d))
    advice = "Ask for the eigenvalues alone with eigvals_only=True."
    vectors = None if eigvals_only else new_vectors((n, n), _vector_type(dtype, z), advice)
    values: Array = np.empty(0, dtype)
    if n:
        keep: Keep = "values" if eigvals_only else "vectors"
        z, exponent = _normalised(z) if z.dtype.kind == "c" else (z, 0)  # abs(z) may overflow
        z, phases = _remove_phases(z)
        tree, values = _solve(d, z, exponent, rho, keep, method, workers)
        values = checks.representable(values, dtype)
        if vectors is not None:
            rows, out = np.arange(n, dtype=np.intp), vectors[::-1] if rho < 0 else vectors
            tree_vectors.write_rows(tree, rows, out, workers, TUNING.unit_rows)
            restore_phases(vectors, phases)
    return values if vectors is None else (values, vectors.T)


def eigh_update(
    w: ArrayLike,
    v: ArrayLike,
    u: ArrayLike,
    rho: float = 1.0,
    *,
    method: str = "transformed",
    workers: int | None = None,
) -> tuple[Array, Array]:
    """The eigendecomposition of ``v @ diag(w) @ v.T + rho * outer(u, u)``, in O(n**2) time.

    With complex v or u the update is Hermitian: the second v and the second u are conjugated.

    Parameters
    ----------
    w : array_like, shape (n,)
        The old eigenvalues, in any order.
    v : array_like, shape (n, n)
        Their orthonormal eigenvectors in the columns. Orthonormality is not checked.
    u : array_like, shape (n,)
        Any real or complex vector.
    rho : float
        Of either sign, or zero.
    method, workers
        As for `eigh_tridiag`.

    Returns
    -------
    w, v : ndarray
        The new eigenvalues, ascending, and eigenvectors, which are complex if v or u is. The
        arguments are left as they were.

    Raises
    ------
    ValueError, TypeError, OverflowError, MemoryError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> from rootsolve import eigh_tridiag, eigh_update
    >>> w, v = eigh_tridiag([2, 2, 2], [-1, -1])
    >>> w, v = eigh_update(w, v, [1, 0, 0], rho=3)
    >>> ((v * w) @ v.T).diagonal().round(12)
    array([5., 2., 2.])
    """
    workers, rho = checks.options(method, workers), checks.scalar("rho", rho)
    w = checks.lone_diagonal("w", w)
    v, u = checks.numeric("v", v, allow_complex=True), checks.numeric("u", u, allow_complex=True)
    dtype = checks.result_type(w, v, u)
    w = checks.vector("w", w)
    n = len(w)
    if v.shape != (n, n):
        raise ValueError(
            f"v must have shape ({n}, {n}), with all eigenvectors and one for each entry of w, "
            f"but has shape {v.shape}"
        )
    u, old = checks.vector("u", u, n), _transposed(v)
    advice = "eigh_rank_one with eigvals_only=True needs none."
    vectors = new_vectors((n, n), _vector_type(dtype, v, u), advice)
    if not n:
        return np.empty(0, dtype), vectors
    u, exponent = _normalised(u)
    with np.errstate(all="ignore"):  # einsum, unlike BLAS, leaves no threads spinning
        z, phases = _remove_phases(np.einsum("ji,i->j", old, u.conj()).conj())
        if not np.isfinite(z).all():
            raise ValueError("v must have orthonormal columns, but its product with u overflows")
        if phases is not None:
            old = old * phases[:, None]
    tree, values = _solve(w, z, exponent, rho, "vectors", method, workers)
    result = checks.representable(values, dtype)
    out = (vectors[::-1] if rho < 0 else vectors).T
    tree_vectors.multiply(tree, old.real, True, out.real, workers)
    if phases is not None:
        tree_vectors.multiply(tree, old.imag, True, out.imag, workers)
    return result, vectors.T


def _transposed(v: Array) -> Array:
    """v.T in finite doubles, with no copy of doubles in either order."""
    if v.dtype.kind == "c":
        return checks.finite_complex("v", v).T
    old = checks.doubles(v.T) if v.flags.f_contiguous else checks.doubles(v).T
    checks.require_finite("v", old.T)
    return old


def _vector_type(dtype: type[np.floating[Any]], *arrays: Array) -> Any:
    is_complex = any(array.dtype.kind == "c" for array in arrays)
    return np.result_type(dtype, np.complex64) if is_complex else dtype


def _exponent(x: Floats) -> int:
    return math.frexp(abs(x).max())[1]


def _normalised(x: Array) -> tuple[Array, int]:
    """x over a power of two that brings its largest part near 1, and that power's exponent."""
    parts = np.ascontiguousarray(x).view(np.float64)
    exponent = _exponent(parts)
    with np.errstate(under="ignore"):
        return np.ldexp(parts, -exponent).view(x.dtype), exponent


def _remove_phases(z: Array) -> tuple[Floats, Array | None]:
    """A real vector, and the unit phases that turn it and its eigenvectors into those of z."""
    if z.dtype.kind != "c":
        return z, None
    with np.errstate(under="ignore"):
        sizes = np.hypot(z.real, z.imag)
        # A subnormal entry over its rounded size would not be a unit. It deflates anyway.
        normal = sizes >= np.finfo(np.float64).smallest_normal
        return sizes, np.where(normal, z, 1) / np.where(normal, sizes, 1)


def _solve(
    d: Floats,
    z: Floats,
    z_exponent: int,
    rho: float,
    keep: Keep,
    method: str,
    workers: int | None,
) -> tuple[Tree, Floats]:
    """Solve for the vector z * 2**z_exponent. With rho < 0 the tree's columns run backwards."""
    sign, shift = -1.0 if rho < 0 else 1.0, _exponent(z)
    fraction, rho_exponent = math.frexp(abs(rho) if z.any() else 0.0)
    rho_exponent += 2 * (z_exponent + shift)
    # Without a rank-one term the diagonal is the answer, and no scaling may round it.
    exponent = max(rho_exponent, _exponent(d) if d.any() else rho_exponent) if fraction else 0
    slots = np.argsort(sign * d, kind="stable")
    with np.errstate(under="ignore"):
        poles, z = np.ldexp(sign * d[slots], -exponent), np.ldexp(z[slots], -shift)
    rho = math.ldexp(fraction, rho_exponent - exponent)
    workers = threads.team_size(workers, len(d) * SECONDS_PER_ROOT)
    tree = _kernels.cuppen.solve_rank_one(
        poles, z, rho, slots, exponent, keep, method, TUNING, workers
    )
    values = np.empty(len(d))
    tree.finish(values)
    return tree, values if sign > 0 else 0.0 - values[::-1].copy()
