"""`eig_banded` and `eigvals_banded`, for LAPACK's band storage."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.types import Array
from ._arguments import is_integer, lapack_type, need_flags, read_array, read_selection
from ._bands import FEWEST_ROWS, NOT_A_BAND, Band, from_triangle, need_finite
from ._handover import need, or_scipy
from ._pencil import make_pencil


@overload
def eig_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    eigvals_only: Literal[False] = ...,
    overwrite_a_band: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    max_ev: int = ...,
    check_finite: bool = ...,
) -> tuple[Array, Array]: ...
@overload
def eig_banded(
    a_band: ArrayLike,
    lower: bool,
    eigvals_only: Literal[True],
    overwrite_a_band: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    max_ev: int = ...,
    check_finite: bool = ...,
) -> Array: ...
@overload
def eig_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    *,
    eigvals_only: Literal[True],
    overwrite_a_band: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    max_ev: int = ...,
    check_finite: bool = ...,
) -> Array: ...
@overload
def eig_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    eigvals_only: bool = ...,
    overwrite_a_band: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    max_ev: int = ...,
    check_finite: bool = ...,
) -> Array | tuple[Array, Array]: ...
@or_scipy
def eig_banded(
    a_band: ArrayLike,
    lower: bool = False,
    eigvals_only: bool = False,
    overwrite_a_band: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    max_ev: int = 0,
    check_finite: bool = True,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a symmetric or Hermitian band matrix.

    Solved here if the matrix is tridiagonal or a ring, or has at least 48 rows and at most n / 4
    subdiagonals. Stored diagonals of zeros do not count. Every other call goes to
    ``scipy.linalg.eig_banded``.

    Parameters
    ----------
    a_band : array_like, shape (..., u + 1, n)
        The upper triangle, as ``a_band[u + i - j, j] = a[i, j]``, or the lower one, as
        ``a_band[i - j, j] = a[i, j]``. The remaining entries are padding.
    lower : bool
        Whether `a_band` holds the lower triangle.
    eigvals_only : bool
        Return the eigenvalues alone.
    overwrite_a_band : bool
        Allow SciPy to overwrite `a_band`. A solve here never does.
    select, select_range
        As for `rootsolve.eigh_tridiag`.
    max_ev : int
        For SciPy, a bound on the number of eigenvalues in a range of values. A solve here needs
        none, and returns them all.
    check_finite : bool
        Refuse NaN and infinity, also in the padding. As in SciPy, False counts only with
        `eigvals_only` or `overwrite_a_band`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, orthonormal eigenvectors in the columns.

    Raises
    ------
    ValueError, TypeError
        From SciPy, for a wrong shape or option, NaN or infinity.
    numpy.linalg.LinAlgError
        From SciPy, if LAPACK fails.
    MemoryError
        If the eigenvectors cannot be allocated.

    Examples
    --------
    >>> from rootsolve.linalg import eig_banded
    >>> w, v = eig_banded([[0, -1, -1], [2, 2, 2]])
    >>> v[:, 0].round(4)
    array([0.5   , 0.7071, 0.5   ])
    """
    need_flags(lower, eigvals_only, overwrite_a_band, check_finite)
    need(is_integer(max_ev) and max_ev >= 0, "max_ev is not a count")
    checked = check_finite or not (eigvals_only or overwrite_a_band)
    result: Array | tuple[Array, Array] = _solve(
        a_band, lower, not eigvals_only, select, select_range, checked
    )
    return result


@or_scipy
def eigvals_banded(
    a_band: ArrayLike,
    lower: bool = False,
    overwrite_a_band: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    check_finite: bool = True,
) -> Array:
    """Eigenvalues of a symmetric or Hermitian band matrix.

    Solved here where `eig_banded` would be. Every other call goes to
    ``scipy.linalg.eigvals_banded``.

    Parameters
    ----------
    a_band, lower, overwrite_a_band, select, select_range, check_finite
        As for `eig_banded`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.

    Raises
    ------
    ValueError, TypeError, numpy.linalg.LinAlgError
        As for `eig_banded`.

    Examples
    --------
    >>> from rootsolve.linalg import eigvals_banded
    >>> eigvals_banded([[2, 2, 2], [-1, -1, 0]], lower=True).round(4)
    array([0.5858, 2.    , 3.4142])
    """
    need_flags(lower, overwrite_a_band, check_finite)
    result: Array = _solve(a_band, lower, False, select, select_range, check_finite)
    return result


def _solve(
    a_band: object, lower: bool, vectors: bool, select: object, select_range: object, checked: bool
) -> Any:
    stored = read_array("a_band", a_band, 2)
    need(stored.size, "a_band is empty")
    band = _read_storage(stored, lower)
    need_finite("a_band", stored if checked else band.storage)
    dtype = lapack_type(stored)
    selection = read_selection(stored.shape[-1], select, select_range, dtype)
    return make_pencil(band, None, dtype).solve(selection, vectors).returned(dtype)


def _read_storage(stored: Array, lower: bool) -> Band:
    *batch, count, n = stored.shape

    def diagonal(distance: int) -> Array:
        """The stored one at this distance from the main one, without its padding."""
        if lower:
            return stored[..., distance, : n - distance]
        return stored[..., count - 1 - distance, distance:]

    is_ring = count >= n > 3 and bool(np.count_nonzero(diagonal(n - 1)))
    b = min(count - 1, n - 2 if is_ring else n - 1)
    while b > 1 and not np.count_nonzero(diagonal(b)):
        b -= 1
    need(b <= 1 or (not is_ring and n >= max(4 * b, FEWEST_ROWS)), f"a_band {NOT_A_BAND}")
    storage = np.zeros((*batch, max(b, 1) + 1, n), complex if stored.dtype.kind == "c" else float)
    with np.errstate(all="ignore"):
        for distance in range(b + 1):
            storage[..., distance, : n - distance] = diagonal(distance)
        if is_ring:
            storage[..., 1, -1:] = diagonal(n - 1).conj()
    return from_triangle(storage, lower)
