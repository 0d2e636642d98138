"""`eigh_tridiagonal` and `eigvalsh_tridiagonal`, with SciPy's types and refusals."""

from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from .._eigh import eigh_tridiag
from .._runtime.types import Array
from ._arguments import lapack_type, need_flags, read_array, read_selection
from ._handover import Declined, need, or_scipy


@overload
def eigh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[False] = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
) -> Array: ...
@overload
def eigh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
) -> Array | tuple[Array, Array]: ...
@or_scipy
def eigh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    check_finite: bool = True,
    tol: float = 0.0,
    lapack_driver: str = "auto",
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a real symmetric tridiagonal matrix.

    This is `rootsolve.eigh_tridiag` with the types and errors of ``scipy.linalg.eigh_tridiagonal``,
    which gets every call that is faulty or has a single row. So a complex `e` is refused.

    Parameters
    ----------
    d, e, eigvals_only, select, select_range, check_finite, tol, lapack_driver
        As for `rootsolve.eigh_tridiag`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, orthonormal eigenvectors in the columns.

    Raises
    ------
    ValueError, TypeError
        From SciPy, for a wrong shape or option, complex numbers, NaN or infinity.
    MemoryError
        If the eigenvectors cannot be allocated.

    Examples
    --------
    >>> from rootsolve.linalg import eigh_tridiagonal
    >>> w, v = eigh_tridiagonal([2, 2], [-1])
    >>> w
    array([1., 3.])
    """
    need_flags(eigvals_only, check_finite)
    result: Array | tuple[Array, Array] = _solve(
        d, e, eigvals_only, select, select_range, tol, lapack_driver
    )
    return result


@or_scipy
def eigvalsh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    check_finite: bool = True,
    tol: float = 0.0,
    lapack_driver: str = "auto",
) -> Array:
    """Eigenvalues of a real symmetric tridiagonal matrix.

    Solved here where `eigh_tridiagonal` would be. Every other call goes to
    ``scipy.linalg.eigvalsh_tridiagonal``.

    Parameters
    ----------
    d, e, select, select_range, check_finite, tol, lapack_driver
        As for `rootsolve.eigh_tridiag`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.

    Raises
    ------
    ValueError, TypeError
        As for `eigh_tridiagonal`.

    Examples
    --------
    >>> from rootsolve.linalg import eigvalsh_tridiagonal
    >>> eigvalsh_tridiagonal([2, 2], [-1], select="i", select_range=(1, 1))
    array([3.])
    """
    need_flags(check_finite)
    result: Array = _solve(d, e, True, select, select_range, tol, lapack_driver)
    return result


def _solve(
    d: object,
    e: object,
    eigvals_only: bool,
    select: Any,
    select_range: Any,
    tol: float,
    driver: str,
) -> Any:
    d, e = read_array("d", d, 1), read_array("e", e, 1)
    dtype = lapack_type(d, e)
    need(dtype.kind == "f", "the matrix is complex")
    need(d.size and e.size, "the matrix has fewer than two rows, or the batch is empty")
    selection = read_selection(d.shape[-1], select, select_range, dtype)
    if selection.select == "v":  # any other stays as it is, for the check of the driver
        select_range = selection.select_range
    d, e = d.astype(dtype, copy=False), e.astype(dtype, copy=False)
    try:
        return eigh_tridiag(d, e, eigvals_only, select, select_range, True, tol, driver)
    except (ValueError, TypeError, OverflowError) as error:
        raise Declined(str(error)) from None
