"""The eigenproblem of a band matrix, or of a band pencil."""

from typing import Literal, overload

from numpy.typing import ArrayLike

from .._input import checks
from .._input.band import read_band_pencil
from .._input.request import read_request
from .._runtime.types import Array
from .batch import solve_bands
from .solve import Wanted, as_returned


@overload
def eigh_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    eigvals_only: Literal[False] = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    mass: ArrayLike | None = ...,
    workers: int | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eigh_banded(
    a_band: ArrayLike,
    lower: bool,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    mass: ArrayLike | None = ...,
    workers: int | None = ...,
) -> Array: ...
@overload
def eigh_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    *,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    mass: ArrayLike | None = ...,
    workers: int | None = ...,
) -> Array: ...
@overload
def eigh_banded(
    a_band: ArrayLike,
    lower: bool = ...,
    eigvals_only: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    mass: ArrayLike | None = ...,
    workers: int | None = ...,
) -> Array | tuple[Array, Array]: ...
def eigh_banded(
    a_band: ArrayLike,
    lower: bool = False,
    eigvals_only: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    *,
    mass: ArrayLike | None = None,
    workers: int | None = None,
) -> Array | tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a symmetric or Hermitian band matrix, or band pencil.

    With b diagonals on either side of the main one, each pair takes O(n b^2) time. An eigenvalue
    whose gap is at least ``2**-43`` of the norm is right to its last digit.

    Parameters
    ----------
    a_band : array_like, shape (..., u + 1, n)
        The upper triangle, as ``a_band[u + i - j, j] = A[i, j]``, or the lower one, as
        ``a_band[i - j, j] = A[i, j]``. This is the storage of ``scipy.linalg.eig_banded``. The
        remaining entries are never read. Leading dimensions form a batch.
    lower : bool
        Whether `a_band` and `mass` hold lower triangles.
    eigvals_only : bool
        Return the eigenvalues alone, in O(n b) memory. Unless they are a selection of at most 256,
        they are then accurate only relative to the norm.
    select : {'a', 'v', 'i'}
        All eigenvalues, those with values in ``(low, high]``, or those with indices from ``low``
        to ``high`` inclusive, counted from zero.
    select_range : (low, high)
        The range for ``select='v'``, where bounds may be infinite, or for ``select='i'``.
    mass : array_like, shape (..., m + 1, n) or (n,), optional
        A positive definite M, to solve ``A v = w M v``. It is stored like `a_band`, with any number
        of rows, and its batch dimensions broadcast with those. A vector is its diagonal.
    workers : int, optional
        Most threads to use; by default, the available cores. The result does not depend on it.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending. float32 for float32 or complex64 input, else float64.
    v : ndarray, shape (..., n, k)
        Unless `eigvals_only`, eigenvectors in the columns, in Fortran order. They are orthonormal,
        in the product of `mass` if there is one. In each, the first entry within ``2**-20`` of the
        largest magnitude is real and positive.

    Raises
    ------
    ValueError
        For wrong shapes, NaN or infinity, masked entries, or an invalid option; or if a range of
        values holds different numbers of eigenvalues within a batch.
    TypeError
        If a diagonal has an imaginary part above rounding noise, or an option has the wrong type.
    OverflowError
        If an eigenvalue is too large for the result's type.
    MemoryError
        If the eigenvectors cannot be allocated.
    numpy.linalg.LinAlgError
        If `mass` is not positive definite, or no method converges. This is a ValueError too.

    Examples
    --------
    A hinged beam on five points, and a rod of linear elements with their consistent mass:

    >>> from rootsolve import eigh_banded
    >>> w, v = eigh_banded([[5, 6, 6, 6, 5], [-4] * 5, [1] * 5], lower=True)
    >>> w.round(4)
    array([ 0.0718,  1.    ,  4.    ,  9.    , 13.9282])
    >>> stiffness, mass = [[-1] * 3, [2] * 3], [[1] * 3, [4] * 3]
    >>> w, v = eigh_banded(stiffness, mass=mass, select="i", select_range=(0, 0))
    >>> w.round(4), v[:, 0].round(4)
    (array([0.1082]), array([0.2149, 0.3039, 0.2149]))
    """
    given = read_band_pencil(a_band, checks.flag("lower", lower), mass)
    eigvals_only = checks.flag("eigvals_only", eigvals_only)
    request = read_request(
        given.a.shape[-1],
        eigvals_only,
        select,
        select_range,
        0.0,
        "auto",
        "transformed",
        workers,
        True,
    )
    first, size = request.window
    selection: tuple[str, object] = "a", None
    if request.bounds:
        selection = "v", request.bounds
    elif _is_by_index(select):
        selection = "i", (first, first + size - 1)
    vector_type = given.vector_type if request.vectors else None
    wanted = Wanted(*selection, given.value_type, vector_type, request.workers)

    values, vectors = as_returned(*solve_bands(given.a, given.mass, wanted), wanted)
    return values if vectors is None else (values, vectors)


def eigvalsh_banded(
    a_band: ArrayLike,
    lower: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    *,
    mass: ArrayLike | None = None,
    workers: int | None = None,
) -> Array:
    """Eigenvalues of a symmetric or Hermitian band matrix, or band pencil.

    A selection of at most 256 has the digits of `eigh_banded`. More are accurate relative to the
    norm.

    Parameters
    ----------
    a_band, lower, select, select_range, mass, workers
        As for `eigh_banded`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending.

    Raises
    ------
    ValueError, TypeError, OverflowError, numpy.linalg.LinAlgError
        As for `eigh_banded`.

    Examples
    --------
    >>> from rootsolve import eigvalsh_banded
    >>> eigvalsh_banded([[5, 6, 6, 6, 5], [-4] * 5, [1] * 5], True, "v", (0.5, 9))
    array([1., 4., 9.])
    """
    return eigh_banded(a_band, lower, True, select, select_range, mass=mass, workers=workers)


def _is_by_index(select: str | int) -> bool:
    """For a valid `select`."""
    return select[0] in "iI" if isinstance(select, str) else select == 2
