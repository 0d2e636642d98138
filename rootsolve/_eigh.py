"""The replacements for SciPy's eigh_tridiagonal and eigvalsh_tridiagonal."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._input import checks
from ._input.matrix import read_matrix, restore_phases
from ._input.request import read_request
from ._runtime.memory import new_vectors
from ._runtime.types import Array
from ._solver.batch import solve_batch
from ._solver.refined.phases import restore_oriented
from ._solver.routes import choose_route, without_loose_tol
from ._solver.windows import find_window, keep_inside


@overload
def eigh_tridiag(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
    refine: bool = ...,
    mass: ArrayLike | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh_tridiag(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
    refine: bool = ...,
    mass: ArrayLike | None = ...,
) -> Array: ...
@overload
def eigh_tridiag(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    check_finite: bool = ...,
    tol: float = ...,
    lapack_driver: str = ...,
    *,
    method: str = ...,
    workers: int | None = ...,
    refine: bool = ...,
    mass: ArrayLike | None = ...,
) -> Any: ...
def eigh_tridiag(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    check_finite: bool = True,
    tol: float = 0.0,
    lapack_driver: str = "auto",
    *,
    method: str = "transformed",
    workers: int | None = None,
    refine: bool = True,
    mass: ArrayLike | None = None,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a symmetric or Hermitian tridiagonal matrix.

    Takes the arguments of ``scipy.linalg.eigh_tridiagonal``.

    Parameters
    ----------
    d : array_like, shape (..., n)
        The real diagonal. Leading dimensions form a batch and broadcast with those of `e`.
    e : array_like, shape (..., n - 1)
        The subdiagonal. If it is complex, the matrix is Hermitian and not complex symmetric: the
        superdiagonal is its conjugate.
    eigvals_only : bool
        Return the eigenvalues alone, in O(n log n) time and O(n) memory.
    select : {'a', 'v', 'i'}
        All eigenvalues, those with values in ``(low, high]``, or those with indices from ``low``
        to ``high`` inclusive, counted from zero.
    select_range : (low, high)
        The range for ``select='v'``, where bounds may be infinite, or for ``select='i'``.
    check_finite : bool
        Has no effect: the input is always checked.
    tol : float
        Absolute accuracy of the eigenvalues; it counts only with a selection or 'stebz'. Rounding
        error relative to the matrix is always met. A smaller positive value has every selected
        eigenvalue refined, even without vectors.
    lapack_driver : {'auto', 'stevd', 'stemr', 'stebz', 'stev', 'sterf'}
        LAPACK is never called, and all take the fastest route; 'stebz' refines every eigenvalue.
        Without `refine`, 'stebz' is bisection, and 'stev' and 'sterf' are the QL iteration.
    method : {'transformed', 'bns'}
        The iteration for the secular equations. Both are equally accurate.
    workers : int, optional
        Most threads to use; by default, the available cores. The result does not depend on it.
    refine : bool
        Give every isolated eigenvalue, and each entry of its vector, to the last digits, however
        small. Without vectors, only small eigenvalues and small subsets are refined. False is pure
        divide and conquer: accurate relative to the norm, with no sign rule, and often slower.
    mass : array_like, shape (..., n), optional
        A positive diagonal M, to solve ``T v = w M v``. The vectors are then M-orthonormal.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending. float32 for float32 input, else float64.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, orthonormal eigenvectors in the columns, in Fortran order. In each,
        the first entry within ``2**-20`` of the largest magnitude is real and positive.

    Raises
    ------
    ValueError
        For wrong shapes, NaN or infinity, masked entries, or an invalid option.
    TypeError
        If `d` has an imaginary part above rounding noise, or an option has the wrong type.
    OverflowError
        If an eigenvalue is too large for the result's type.
    MemoryError
        Before any work, if the eigenvectors cannot be allocated.
    numpy.linalg.LinAlgError
        If an iteration does not converge. No input is known to cause this.

    Notes
    -----
    If `d`, ``abs(e)`` and any `mass` read exactly the same backwards, and `e` has no zero, each
    refined vector of a real matrix is exactly even or odd, up to the signs of `e`.

    Examples
    --------
    >>> from rootsolve import eigh_tridiag
    >>> w, v = eigh_tridiag([2, 2, 2], [-1, -1])
    >>> w.round(4)
    array([0.5858, 2.    , 3.4142])
    >>> w, v = eigh_tridiag([2, 2, 2], [-1, -1], select="i", select_range=(0, 0))
    >>> v[:, 0].round(4)
    array([0.5   , 0.7071, 0.5   ])
    """
    matrix = read_matrix(d, e, True, mass)
    shape = matrix.d.shape
    n = shape[-1]
    request = read_request(
        n, eigvals_only, select, select_range, tol, lapack_driver, method, workers, refine
    )
    if request.tol:
        request = without_loose_tol(matrix, request)
    window = find_window(matrix, request) if request.bounds else request.window

    size = window.size
    shape = shape[:-1] + (size, n)  # noqa: RUF005
    vectors = new_vectors(shape, matrix.vector_type) if request.vectors else None
    if 0 in shape:
        values = np.empty(shape[:-1])
    elif len(shape) > 2:
        values = solve_batch(matrix, window, request, vectors)
    else:
        values = choose_route(matrix, size, request)(matrix, window, request, vectors)

    result = checks.representable(values, matrix.value_type)
    if request.bounds:
        result = keep_inside(result, request.bounds)
    if vectors is None:
        return result
    if not request.refine:
        if matrix.factors is not None:
            with np.errstate(under="ignore"):
                np.multiply(vectors, matrix.factors[..., None, :], out=vectors, casting="same_kind")
        restore_phases(vectors, matrix.phases)
    elif matrix.phases is not None and vectors.size:
        restore_oriented(vectors, matrix.phases, request.workers)
    return result, vectors.swapaxes(-1, -2)


def eigvalsh_tridiag(
    d: ArrayLike,
    e: ArrayLike,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    check_finite: bool = True,
    tol: float = 0.0,
    lapack_driver: str = "auto",
    *,
    method: str = "transformed",
    workers: int | None = None,
    refine: bool = True,
    mass: ArrayLike | None = None,
) -> Array:
    """Eigenvalues of a symmetric or Hermitian tridiagonal matrix.

    Takes the arguments of ``scipy.linalg.eigvalsh_tridiagonal``.

    Parameters
    ----------
    d, e, select, select_range, check_finite, tol, lapack_driver, method, workers, refine, mass
        As for `eigh_tridiag`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.

    Raises
    ------
    ValueError, TypeError, OverflowError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> from rootsolve import eigvalsh_tridiag
    >>> eigvalsh_tridiag([2, 2, 2], [-1, -1], select="v", select_range=(1, float("inf"))).round(4)
    array([2.    , 3.4142])
    """
    options = (True, select, select_range, check_finite, tol, lapack_driver)
    values: Array = eigh_tridiag(
        d, e, *options, method=method, workers=workers, refine=refine, mass=mass
    )
    return values
