"""`eigsh`, for a few eigenpairs of a sparse or dense matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from .._runtime.types import Floats
from ._arguments import Selection, is_among, is_integer, is_real, need_flags, read_array
from ._bands import Bands, positive_diagonal
from ._dense import read_both_triangles, read_square
from ._handover import Declined, need, or_scipy
from ._pencil import Pairs, Pencil, make_pencil
from ._search import find_pairs
from ._sparse import read_sparse
from ._which import make_wanted

# A ring's eigenvalues err by eps times its norm, and those of SciPy's shift and invert by eps times
# the rows where the vector lives. Beyond this ratio, as with a hard wall, SciPy's are much better.
_RING_GRADING = 2.0**12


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
) -> Any:
    """A few eigenvalues and eigenvectors of a symmetric or Hermitian matrix.

    Solved here if `A` is tridiagonal or a ring, and any `M` is diagonal and positive. Triangles
    that agree to 8 eps of each entry are averaged. Every other call goes to
    ``scipy.sparse.linalg.eigsh``.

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
    eigenvalue. A ring goes to SciPy if shift and invert is much more accurate, which takes a norm
    over 4096 times both its smallest nonzero row and a wanted eigenvalue.

    Examples
    --------
    >>> from scipy.sparse import diags
    >>> from rootsolve.linalg import eigsh
    >>> a = diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(99, 99))
    >>> w, v = eigsh(a, k=3, sigma=2)
    >>> w.round(4)
    array([1.9372, 2.    , 2.0628])
    """
    need(Minv is None and OPinv is None)
    bands = _read_matrix(A)
    n, is_complex = len(bands.d), A.dtype.kind == "c"
    need_flags(return_eigenvectors)
    need(is_integer(k) and 0 < k < n - is_complex)
    need(is_among(which, "LM", "SM", "LA", "SA", "BE"))
    need(which != "BE" or (k > 1 and not is_complex))
    need(sigma is None or (is_real(sigma) and math.isfinite(sigma)))
    need(is_among(mode, "normal") or (is_among(mode, "buckling", "cayley") and not is_complex))
    _need_valid_steering(n, k + is_complex, is_complex, v0, ncv, maxiter, tol, rng)
    wanted = make_wanted(int(k), which, None if sigma is None else float(sigma), mode)

    double = np.dtype(np.complex128 if is_complex else np.float64)
    pencil = make_pencil(bands, None if M is None else _read_mass(M, A), double)
    buckles = wanted.is_shifted and mode == "buckling"
    if buckles:
        need(pencil.solve(Selection("i", (0, 0)), False).values[0] > 0)
    pairs = find_pairs(pencil, wanted, return_eigenvectors, is_complex)
    if wanted.is_shifted and bands.is_ring:
        _need_mild_grading(pencil, pairs.values)
    if buckles:
        pairs = _normalized_by_matrix(pairs)
    return pairs.returned(double if A.dtype.kind in "iu" else np.dtype(A.dtype.char))


def _read_matrix(matrix: Any) -> Bands:
    """ARPACK multiplies by the whole matrix, so both triangles count."""
    if issparse(matrix):
        return read_sparse(matrix)
    need(isinstance(matrix, np.ndarray) and matrix.ndim == 2)
    return read_both_triangles(read_square(matrix, True))


def _read_mass(mass: Any, matrix: Any) -> Floats:
    diagonal = positive_diagonal(_read_matrix(mass))
    need(mass.shape == matrix.shape)
    need(mass.dtype.char in (matrix.dtype.char, matrix.dtype.char.lower()))  # or SciPy warns
    return diagonal


def _need_valid_steering(
    n: int, least: int, is_complex: bool, v0: Any, ncv: Any, maxiter: Any, tol: Any, rng: Any
) -> None:
    need(ncv is None or (is_integer(ncv) and ncv > least))
    need(maxiter is None or (is_real(maxiter) and 1 <= maxiter < math.inf))
    need(is_real(tol))
    if v0 is not None:
        start = read_array(v0, 1)
        need(start.shape == (n,) and (is_complex or start.dtype.kind != "c"))
        need(start.any() and np.isfinite(start).all())
    if rng is not None:
        try:
            np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise Declined from None


def _need_mild_grading(ring: Pencil, values: Floats) -> None:
    d, e = map(abs, ring.bands)
    rows = np.maximum(d, np.maximum(e, np.roll(e, 1)))
    norm = float(rows.max())
    need(norm / _RING_GRADING <= max(rows.min(initial=norm, where=rows > 0), abs(values).min()))


def _normalized_by_matrix(pairs: Pairs) -> Pairs:
    """v' A v = w v' M v."""
    need((pairs.values > 0).all())
    if pairs.vectors is None:
        return pairs
    with np.errstate(all="ignore"):
        return Pairs(pairs.values, pairs.vectors / np.sqrt(pairs.values))
