"""`eigh` and `eigvalsh`, for dense matrices."""

import math
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._eigh import eigh_tridiag
from .._runtime.types import Array
from ._arguments import (
    EVERYTHING,
    Selection,
    by_value,
    is_among,
    is_integer,
    is_real,
    lapack_type,
    need_flags,
)
from ._bands import FEWEST_ROWS
from ._dense import read_square, read_triangle
from ._handover import Declined, need, or_scipy
from ._pencil import make_pencil

# By whether there is a b, and whether there is a subset.
_DRIVERS = {
    (False, False): ("ev", "evd", "evr", "evx"),
    (False, True): ("evr", "evx"),
    (True, False): ("gv", "gvd", "gvx"),
    (True, True): ("gvx",),
}


@overload
def eigh(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    *,
    lower: bool = ...,
    eigvals_only: Literal[False] = ...,
    overwrite_a: bool = ...,
    overwrite_b: bool = ...,
    type: int = ...,
    check_finite: bool = ...,
    subset_by_index: Any = ...,
    subset_by_value: Any = ...,
    driver: str | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    *,
    lower: bool = ...,
    eigvals_only: Literal[True],
    overwrite_a: bool = ...,
    overwrite_b: bool = ...,
    type: int = ...,
    check_finite: bool = ...,
    subset_by_index: Any = ...,
    subset_by_value: Any = ...,
    driver: str | None = ...,
) -> Array: ...
@overload
def eigh(
    a: ArrayLike,
    b: ArrayLike | None = ...,
    *,
    lower: bool = ...,
    eigvals_only: bool = ...,
    overwrite_a: bool = ...,
    overwrite_b: bool = ...,
    type: int = ...,
    check_finite: bool = ...,
    subset_by_index: Any = ...,
    subset_by_value: Any = ...,
    driver: str | None = ...,
) -> Array | tuple[Array, Array]: ...
@or_scipy
def eigh(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    lower: bool = True,
    eigvals_only: bool = False,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    type: int = 1,
    check_finite: bool = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: str | None = None,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a dense symmetric or Hermitian matrix.

    Solved here if `a` is tridiagonal or a ring, and any `b` is diagonal and positive. From 48 rows
    on, both may be bands with up to ``sqrt(n) / 2`` subdiagonals, or both rings. Every other call
    goes to ``scipy.linalg.eigh``.

    Parameters
    ----------
    a : array_like, shape (..., n, n)
        The matrix. A batch is solved here if each of its members would be.
    b : array_like, shape (..., n, n), optional
        The positive definite matrix of a generalized problem.
    lower : bool
        Read the lower triangles of `a` and `b`, or else the upper ones.
    eigvals_only : bool
        Return the eigenvalues alone.
    overwrite_a, overwrite_b : bool
        Allow SciPy to overwrite the argument. A solve here never does.
    type : {1, 2, 3}
        With `b`, solve ``a v = w b v``, ``a b v = w v`` or ``b a v = w v``.
    check_finite : bool
        Refuse NaN and infinity, also in the triangle that is not read.
    subset_by_index : (low, high), optional
        Only the eigenvalues with indices from ``low`` to ``high`` inclusive, counted from zero.
    subset_by_value : (low, high), optional
        Only those in ``(low, high]``.
    driver : str, optional
        SciPy's LAPACK driver. It must suit the problem, but has no effect on a solve here.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, the eigenvectors in the columns. They are orthonormal, or with `b`
        orthonormal in the product of `b`, or for ``type=3`` in that of its inverse.

    Raises
    ------
    ValueError, TypeError
        From SciPy, for a wrong shape or option, NaN or infinity.
    numpy.linalg.LinAlgError
        From SciPy, if `b` is not positive definite or LAPACK fails.
    MemoryError
        If the eigenvectors cannot be allocated.

    Examples
    --------
    >>> from rootsolve.linalg import eigh
    >>> w, v = eigh([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])
    >>> w.round(4)
    array([0.5858, 2.    , 3.4142])
    """
    need_flags(lower, eigvals_only, overwrite_a, overwrite_b, check_finite)
    subsets = subset_by_index, subset_by_value
    result: Array | tuple[Array, Array] = _solve(
        a, b, lower, not eigvals_only, type, check_finite, subsets, driver
    )
    return result


@or_scipy
def eigvalsh(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    lower: bool = True,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    type: int = 1,
    check_finite: bool = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: str | None = None,
) -> Array:
    """Eigenvalues of a dense symmetric or Hermitian matrix.

    Solved here where `eigh` would be. Every other call goes to ``scipy.linalg.eigvalsh``.

    Parameters
    ----------
    a, b, lower, overwrite_a, overwrite_b, type, check_finite
        As for `eigh`.
    subset_by_index, subset_by_value, driver
        As for `eigh`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.

    Raises
    ------
    ValueError, TypeError, numpy.linalg.LinAlgError
        As for `eigh`.

    Examples
    --------
    >>> from rootsolve.linalg import eigvalsh
    >>> eigvalsh([[2, -1], [-1, 2]], [[4, 0], [0, 4]])
    array([0.25, 0.75])
    """
    need_flags(lower, overwrite_a, overwrite_b, check_finite)
    subsets = subset_by_index, subset_by_value
    result: Array = _solve(a, b, lower, False, type, check_finite, subsets, driver)
    return result


def _solve(
    a: object,
    b: object,
    lower: bool,
    vectors: bool,
    kind: int,
    check_finite: bool,
    subsets: tuple[Any, Any],
    driver: str | None,
) -> Any:
    left = read_square("a", a, lower)
    n = left.shape[-1]
    widest = math.isqrt(n) // 2 if n >= FEWEST_ROWS else 1
    band, mass = read_triangle("a", left, lower, check_finite, widest), None
    if b is None and subsets[0] is subsets[1] is driver is None and left.dtype == np.float64:
        storage = band.storage
        if storage.shape == (2, n) and not storage[1, -1]:  # a small matrix would feel the rest
            try:
                return eigh_tridiag(storage[0], storage[1, :-1], not vectors)
            except OverflowError as error:
                raise Declined(str(error)) from None
    if b is None:
        dtype = lapack_type(left)
    else:
        right = read_square("b", b, lower)
        need(is_integer(kind) and 1 <= kind <= 3, "type is not 1, 2 or 3")
        _need_matching(left.shape, right.shape)
        dtype, mass = (
            lapack_type(left, right),
            read_triangle("b", right, lower, check_finite, widest),
        )
        need(n >= FEWEST_ROWS or mass.is_diagonal, "b is small, and not diagonal")
    selection = _read_subset(n, *subsets, dtype)
    if driver is not None:
        suits = is_among(driver, *_DRIVERS[b is not None, selection.select != "a"])
        need(suits, "the driver does not suit the problem")
    return make_pencil(band, mass, dtype, kind).solve(selection, vectors).returned(dtype)


def _need_matching(shape: tuple[int, ...], other: tuple[int, ...]) -> None:
    need(shape[-1] == other[-1], "a and b differ in size")
    try:
        np.broadcast_shapes(shape, other)
    except ValueError:
        raise Declined("the batches of a and b do not broadcast") from None


def _read_subset(n: int, indices: Any, values: Any, dtype: np.dtype[Any]) -> Selection:
    if indices is None and values is None:
        return EVERYTHING
    need(indices is None or values is None, "there are two subsets")
    pair = values if indices is None else indices
    is_pair = isinstance(pair, list | tuple | range) and len(pair) == 2  # SciPy refuses an array
    need(is_pair, "the subset is not a list or tuple of two")
    low, high = pair
    if indices is None:
        need(is_real(low) and is_real(high), "subset_by_value does not hold real numbers")
        return by_value(low, high, dtype)
    are_indices = is_integer(low) and is_integer(high) and 0 <= low <= high < n
    need(are_indices, "subset_by_index does not hold ascending indices of eigenvalues")
    return Selection("i", (int(low), int(high)))
