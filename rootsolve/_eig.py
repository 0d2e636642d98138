"""The non-symmetric tridiagonal matrices whose eigenvalues are real.

Their readers and solvers are imported on first use: they would add a third to `import rootsolve`.
"""

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._input import checks
from ._input.request import Request, Window, read_request
from ._runtime.memory import new_vectors
from ._runtime.types import Array, Floats, Indices
from ._solver.batch import share_batch, solve_batch
from ._solver.routes import choose_route, is_small
from ._solver.small import team_for_small
from ._solver.windows import find_window, keep_inside

if TYPE_CHECKING:
    from ._input.generator import Generator
    from ._input.unsymmetric import Unsymmetric

_ADVICE = "Ask for fewer with select, or for none with eigvals_only=True."


@overload
def eig_tridiag(
    lower: ArrayLike,
    d: ArrayLike | None,
    upper: ArrayLike,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    left: Literal[False] = False,
    workers: int | None = ...,
) -> tuple[Array, Array]: ...
@overload
def eig_tridiag(
    lower: ArrayLike,
    d: ArrayLike | None,
    upper: ArrayLike,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    left: Literal[True],
    workers: int | None = ...,
) -> tuple[Array, Array, Array]: ...
@overload
def eig_tridiag(
    lower: ArrayLike,
    d: ArrayLike | None,
    upper: ArrayLike,
    eigvals_only: Literal[True],
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    left: Literal[False] = False,
    workers: int | None = ...,
) -> Array: ...
@overload
def eig_tridiag(
    lower: ArrayLike,
    d: ArrayLike | None,
    upper: ArrayLike,
    eigvals_only: bool = ...,
    select: str | int = ...,
    select_range: ArrayLike | None = ...,
    *,
    left: bool = ...,
    workers: int | None = ...,
) -> Any: ...
def eig_tridiag(
    lower: ArrayLike,
    d: ArrayLike | None,
    upper: ArrayLike,
    eigvals_only: bool = False,
    select: str | int = "a",
    select_range: ArrayLike | None = None,
    *,
    left: bool = False,
    workers: int | None = None,
) -> Any:
    """Eigenvalues and eigenvectors of a real tridiagonal matrix with ``lower * upper >= 0``.

    Such a matrix has real eigenvalues. Isolated ones, and each entry of their vectors, are right
    to the last digits, even where no double could hold the scale that makes the matrix symmetric.

    Parameters
    ----------
    lower, upper : array_like, shape (..., n - 1)
        ``lower[i]`` is ``T[i + 1, i]``, and ``upper[i]`` is ``T[i, i + 1]``. Leading dimensions
        are a batch, and broadcast with those of `d`.
    d : array_like, shape (..., n), or None
        The diagonal. None means that every row sums to zero, exactly, as in the generator of a
        Markov chain. Prefer that to a computed diagonal, whose rounding swamps weak rates and slow
        modes. `lower` and `upper` must then have one sign throughout a matrix. Each closed class
        of states has an eigenvalue of exactly 0, with its stationary law as the left vector and
        the chances of ending there as the right one.
    eigvals_only, select, select_range, workers
        As for `eigh_tridiag`.
    left : bool
        Return the left eigenvectors too, unless `eigvals_only`.

    Returns
    -------
    w : ndarray, shape (..., k)
        The eigenvalues, ascending. float32 for float32 input, else float64.
    vl : ndarray, shape (..., n, k)
        With `left`, the columns with ``vl.T @ T == w[:, None] * vl.T``.
    vr : ndarray, shape (..., n, k)
        Unless `eigvals_only`, the columns with ``T @ vr == vr * w``. Each vector has unit length,
        and its first entry within ``2**-20`` of the largest magnitude is positive.

    Raises
    ------
    ValueError
        If some ``lower[i] * upper[i]`` is negative, if `d` is None and the rates have both signs,
        or as for `eigh_tridiag`.
    TypeError, OverflowError, MemoryError
        As for `eigh_tridiag`. The diagonals must be real, but for rounding noise in `d`.
    numpy.linalg.LinAlgError
        If a vector is wanted that does not exist: only one of ``lower[i]`` and ``upper[i]`` is
        zero, and the rows on its two sides share the eigenvalue. Or if `d` is None, and a vector
        is wanted whose eigenvalue is not zero but below 1e-500 of the largest rate.

    Notes
    -----
    Left and right vectors may be large in different rows, so ``vl[:, k] @ vr[:, k]`` can underflow.
    For the spectral projector, take z from ``eigh_tridiag(d, sign(upper) * sqrt(lower * upper))``.
    Its entry (i, j) is ``z[i] * z[j] * exp(s[i] - s[j])``, where s is the running sum of
    ``log(lower / upper) / 2``, from 0.

    Examples
    --------
    A queue with three states, and its stationary law:

    >>> from rootsolve import eig_tridiag
    >>> w, vl, vr = eig_tridiag([2, 2], None, [1, 1], left=True)
    >>> float(w[-1]), (7 * vl[:, -1] / vl[:, -1].sum()).round(12)
    (0.0, array([4., 2., 1.]))

    Two pairs of states with a weak link, which sets the slowest rate of relaxation:

    >>> w = eig_tridiag([1, 1e-40, 1], None, [1, 3e-40, 1], eigvals_only=True)
    >>> print(f"{w[-2]:.12e}", w[-1])
    -2.000000000000e-40 0.0
    """
    from ._input.generator import Generator, read_generator
    from ._input.unsymmetric import read_unsymmetric

    problem = read_generator(lower, upper) if d is None else read_unsymmetric(lower, d, upper)
    *batch, n = problem.shape
    request = read_request(
        n, eigvals_only, select, select_range, 0.0, "auto", "transformed", workers, True
    )
    sides = (1 + checks.flag("left", left)) * request.vectors
    if not request.bounds:
        window = request.window
    elif isinstance(problem, Generator):
        from ._solver.refined.generator import find_generator_window

        window = find_generator_window(problem, request)
    else:
        window = find_window(problem.symmetric, request)

    vectors = new_vectors((sides, *batch, window.size, n), problem.value_type, _ADVICE)
    if 0 in (*batch, window.size):
        values = np.empty((*batch, window.size))
    elif sides or isinstance(problem, Generator):
        values = np.empty((*batch, window.size))
        rest = _solve_small(problem, window, request, values, vectors)
        _solve_members(problem, rest, window, request, values, vectors)
    elif batch:
        values = solve_batch(problem.symmetric, window, request, None)
    else:
        route = choose_route(problem.symmetric, window.size, request)
        values = route(problem.symmetric, window, request, None)

    result = checks.representable(values, problem.value_type)
    if request.bounds:
        result = keep_inside(result, request.bounds)
    return (result, *vectors.swapaxes(-1, -2)) if sides else result


def _solve_small(
    problem: "Unsymmetric | Generator",
    window: Window,
    request: Request,
    values: Floats,
    vectors: Array,
) -> Indices:
    """Side by side, if they are small. Returns the numbers of the matrices that are left."""
    from ._input.generator import Generator

    count, n = values.size // window.size, problem.shape[-1]
    if n == 1:
        values[:], vectors[:] = 0 if isinstance(problem, Generator) else problem.symmetric.d, 1
        return np.arange(0)
    if not is_small(n, window.size, symmetric=False):
        return np.arange(count)
    chain = isinstance(problem, Generator)
    matrix = problem.symmetric() if isinstance(problem, Generator) else problem.symmetric
    stacks = vectors.reshape(len(vectors), count, window.size, n)
    right, left, *_ = *stacks[::-1], None, None
    workers = team_for_small(matrix, request.workers)
    failed = _kernels.refinement.solve_small(matrix, *window, workers, values, right, left, chain)
    if failed is None:
        return np.arange(0)
    stacks[:, failed] = 0  # the general way may count on that
    return np.flatnonzero(failed)


def _solve_members(
    problem: "Unsymmetric | Generator",
    numbers: Indices,
    window: Window,
    request: Request,
    values: Floats,
    vectors: Array,
) -> None:
    """One matrix at a time. Along the first axis of `vectors`, left ones precede right ones."""
    if not len(numbers):
        return
    from ._input.generator import Generator
    from ._solver.refined.generator import solve_generator
    from ._solver.refined.unsymmetric import NoVectorError, solve_unsymmetric

    batch, n = problem.shape[:-1], problem.shape[-1]

    def solve(position: int, workers: int | None) -> None:
        number = int(numbers[position])
        wanted, own = window.part(number), request._replace(workers=workers)
        index = np.unravel_index(number, batch)
        member, sides = problem.member(index), [side[index] for side in vectors]
        try:
            with np.errstate(all="ignore"):
                if isinstance(member, Generator):
                    values[index] = solve_generator(member, wanted, own, sides)
                else:
                    if len(sides) == 2:
                        solve_unsymmetric(member.transposed(), wanted, own, sides[0])
                    values[index] = solve_unsymmetric(member, wanted, own, sides[-1])[0]
        except NoVectorError as error:
            raise np.linalg.LinAlgError(
                f"the eigenvalue {error.value}{checks.member(index)} {error.cause}. Use "
                "eigvals_only=True, or select other eigenvalues"
            ) from None

    if batch:
        share_batch(solve, (len(numbers), n), window.size, request.workers, False)
    else:
        solve(0, request.workers)
