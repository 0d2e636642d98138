"""`eigsh`, for a few eigenpairs of a sparse or dense matrix."""

import math
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from .._banded.ring import FEW_PAIRS
from .._runtime.types import Array, Floats
from ._arguments import Selection, is_among, is_integer, is_real, need_flags, read_array
from ._bands import Band
from ._dense import read_both_triangles, read_square
from ._handover import Declined, need, or_scipy
from ._pencil import Pairs, Pencil, make_pencil, with_mass
from ._search import find_pairs
from ._sparse import read_sparse
from ._which import make_wanted

_WIDEST = 16  # subdiagonals; beyond, SciPy's one sparse factorization beats our many (measured)

# Many eigenvalues of a ring err by eps times its norm, and those of SciPy's shift and invert by eps
# times the rows where the vector lives. Beyond this ratio, as with a hard wall, SciPy's are better.
_RING_GRADING = 2.0**12

_NOT_DEFINITE = "buckling needs a positive definite A"


@overload
def eigsh(
    A: Any,
    k: int = ...,
    M: Any = ...,
    sigma: float | None = ...,
    which: str = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    return_eigenvectors: Literal[True] = ...,
    Minv: Any = ...,
    OPinv: Any = ...,
    mode: str = ...,
    rng: Any = ...,
) -> tuple[Array, Array]: ...
@overload
def eigsh(
    A: Any,
    k: int,
    M: Any,
    sigma: float | None,
    which: str,
    v0: ArrayLike | None,
    ncv: int | None,
    maxiter: int | None,
    tol: float,
    return_eigenvectors: Literal[False],
    Minv: Any = ...,
    OPinv: Any = ...,
    mode: str = ...,
    rng: Any = ...,
) -> Array: ...
@overload
def eigsh(
    A: Any,
    k: int = ...,
    M: Any = ...,
    sigma: float | None = ...,
    which: str = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    *,
    return_eigenvectors: Literal[False],
    Minv: Any = ...,
    OPinv: Any = ...,
    mode: str = ...,
    rng: Any = ...,
) -> Array: ...
@overload
def eigsh(
    A: Any,
    k: int = ...,
    M: Any = ...,
    sigma: float | None = ...,
    which: str = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    return_eigenvectors: bool = ...,
    Minv: Any = ...,
    OPinv: Any = ...,
    mode: str = ...,
    rng: Any = ...,
) -> Array | tuple[Array, Array]: ...
@or_scipy
def eigsh(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    mode: str = "normal",
    rng: Any = None,
) -> Array | tuple[Array, Array]:
    """A few eigenvalues and eigenvectors of a symmetric or Hermitian matrix.

    Solved here if `A` and any positive definite `M` are tridiagonal matrices or rings, or bands
    with up to 16 and n / 4 subdiagonals. Triangles that agree to 8 eps of each entry are averaged.
    Every other call goes to ``scipy.sparse.linalg.eigsh``.

    Parameters
    ----------
    A : sparse matrix, ndarray or LinearOperator, shape (n, n)
        The matrix, in any sparse format. An operator goes to SciPy.
    k : int
        The number of eigenvalues, below n, or below n - 1 if `A` is complex.
    M : sparse matrix, ndarray or LinearOperator, optional
        The right side of ``A v = w M v``.
    sigma : float, optional
        Makes `which` speak of ``1 / (w - sigma)``, so that 'LM' finds the nearest to `sigma`.
    which : {'LM', 'SM', 'LA', 'SA', 'BE'}
        The largest or smallest in magnitude, the largest or smallest with their signs, or half from
        each end, with any odd one from the top.
    v0, ncv, maxiter, tol, rng
        These steer SciPy's iteration. They must be valid, but have no effect on a solve here.
    return_eigenvectors : bool
        False returns the eigenvalues alone.
    Minv, OPinv : optional
        Inverses for SciPy, which gets every call that has one.
    mode : {'normal', 'buckling', 'cayley'}
        With `sigma` and a real `A`, 'buckling' makes `which` speak of ``w / (w - sigma)``, and
        'cayley' of ``(w + sigma) / (w - sigma)``. Buckling needs a positive definite `A`.

    Returns
    -------
    w : ndarray, shape (k,)
        The eigenvalues, in SciPy's order. For a real `A` with vectors, `sigma` or 'BE', they
        ascend. Otherwise the most wanted comes last, or first if there are complex vectors.
    v : ndarray, shape (n, k)
        With `return_eigenvectors`, the eigenvectors in the columns. They are orthonormal in the
        product of `M`, or for buckling in that of `A`.

    Raises
    ------
    ValueError, TypeError
        From SciPy, for a wrong shape or option.
    RuntimeError
        From SciPy, if ARPACK or a factorization fails.
    MemoryError
        If the eigenvectors cannot be allocated.

    Notes
    -----
    A solve here misses no copy of a repeated eigenvalue, and for 'LM' and 'SM', `sigma` may be an
    eigenvalue. With k above 32, a ring goes to SciPy if shift and invert is much more accurate,
    which takes a norm over 4096 times both its smallest nonzero row and a wanted eigenvalue.

    Examples
    --------
    >>> from scipy.sparse import diags
    >>> from rootsolve.linalg import eigsh
    >>> a = diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(99, 99))
    >>> w, v = eigsh(a, k=3, sigma=2)
    >>> w.round(4)
    array([1.9372, 2.    , 2.0628])
    """
    need(Minv is None and OPinv is None, "Minv or OPinv is given")
    band = _read_matrix("A", A)
    n, is_complex = band.storage.shape[-1], A.dtype.kind == "c"
    need_flags(return_eigenvectors)
    need(is_integer(k) and 0 < k < n - is_complex, "k is not a count that ARPACK takes")
    need(is_among(which, "LM", "SM", "LA", "SA", "BE"), "which is unknown")
    need(which != "BE" or (k > 1 and not is_complex), "which='BE' needs k > 1 and a real A")
    need(sigma is None or (is_real(sigma) and math.isfinite(sigma)), "sigma is not real and finite")
    modes = ("normal",) if is_complex else ("normal", "buckling", "cayley")
    need(is_among(mode, *modes), "the mode is unknown, or needs a real A")
    _need_valid_steering(n, k + is_complex, is_complex, v0, ncv, maxiter, tol, rng)
    wanted = make_wanted(int(k), which, None if sigma is None else float(sigma), mode)

    double = band.storage.dtype
    pencil = _make_pencil(band, None if M is None else _read_mass(M, A), k)
    buckles = wanted.is_shifted and mode == "buckling"
    if buckles:
        need(pencil.solve(Selection("i", (0, 0)), False).values[0] > 0, _NOT_DEFINITE)
    pairs = find_pairs(pencil, wanted, return_eigenvectors, is_complex)
    if wanted.is_shifted and pencil.problem is None:
        _need_mild_grading(pencil, pairs.values)
    if buckles:
        pairs = _normalized_by_matrix(pairs)
    dtype = double if A.dtype.kind in "iu" else np.dtype(A.dtype.char)
    result: Array | tuple[Array, Array] = pairs.returned(dtype)
    return result


def _read_matrix(name: str, matrix: Any) -> Band:
    """ARPACK multiplies by the whole matrix, so both triangles count."""
    is_sparse = issparse(matrix)
    is_dense = isinstance(matrix, np.ndarray) and matrix.ndim == 2
    need(is_sparse or is_dense, f"{name} is an operator, or no matrix")
    widest = min(max(matrix.shape[0] // 4, 1), _WIDEST)
    if is_sparse:
        return read_sparse(name, matrix, widest)
    return read_both_triangles(name, read_square(name, matrix, True), widest)


def _read_mass(mass: Any, matrix: Any) -> Band:
    band = _read_matrix("M", mass)
    need(mass.shape == matrix.shape, "A and M differ in size")
    types = matrix.dtype.char, matrix.dtype.char.lower()
    need(mass.dtype.char in types, "A and M differ in type")  # SciPy warns of that
    need((band.d > 0).all(), "M is not positive definite")
    return band


def _make_pencil(band: Band, mass: Band | None, k: int) -> Pencil:
    """Only many pairs of a ring are not prepared as a band: Cuppen's recursion is faster."""
    double = band.storage.dtype
    if k > FEW_PAIRS and band.is_ring and (mass is None or mass.is_diagonal):
        return make_pencil(band, mass, double)
    return (Pencil(band) if mass is None else with_mass(band, mass, double)).prepared()


def _need_valid_steering(
    n: int, least: int, is_complex: bool, v0: Any, ncv: Any, maxiter: Any, tol: Any, rng: Any
) -> None:
    need(ncv is None or (is_integer(ncv) and ncv > least), "ncv is not a count above k")
    need(maxiter is None or (is_real(maxiter) and 1 <= maxiter < math.inf), "maxiter is invalid")
    need(is_real(tol), "tol is not a real number")
    if v0 is not None:
        start = read_array("v0", v0, 1)
        need(start.shape == (n,) and (is_complex or start.dtype.kind != "c"), "v0 does not fit A")
        need(start.any() and np.isfinite(start).all(), "v0 is zero, or not finite")
    if rng is not None:
        try:
            np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise Declined("rng is invalid") from None


def _need_mild_grading(ring: Pencil, values: Floats) -> None:
    d, e = abs(ring.band.storage)
    rows = np.maximum(d, np.maximum(e, np.roll(e, 1)))
    norm = float(rows.max())
    smallest = max(rows.min(initial=norm, where=rows > 0), abs(values).min())
    need(norm / _RING_GRADING <= smallest, "shift and invert is more accurate on this graded ring")


def _normalized_by_matrix(pairs: Pairs) -> Pairs:
    """v' A v = w v' M v."""
    need((pairs.values > 0).all(), _NOT_DEFINITE)
    if pairs.vectors is None:
        return pairs
    with np.errstate(all="ignore"):
        return Pairs(pairs.values, pairs.vectors / np.sqrt(pairs.values))
