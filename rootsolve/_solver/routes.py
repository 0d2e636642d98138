"""Every choice of algorithm, made once for each matrix or stack.

A route returns the eigenvalues in the window, infinite where they overflow, and writes their
vectors to the rows of `out`. No choice depends on the number of workers or on the rest of a batch,
so neither does a result.
"""

import math
from collections.abc import Callable
from functools import partial

from .._input.matrix import Matrix
from .._input.request import Request, Window
from .._runtime.tuning import TUNING
from .._runtime.types import EPS, Array, Floats
from .diagonal import diagonal_route
from .refined.options import (
    ALL_DIGITS,
    BY_COUNTS,
    BY_TREE,
    EIGENPAIRS,
    EIGENVALUES,
    MOST_DIGITS,
    WEIGHTS,
    Options,
)
from .refined.refine import solve_refined
from .small import solve_small
from .tree.ql import solve_by_ql
from .tree.unrefined import solve_by_bisection, solve_by_tree

Route = Callable[[Matrix, Window, Request, Array | None], Floats]


def _refining(wanted: int, accuracy: int) -> dict[int, Route]:
    return {x: partial(solve_refined, Options(wanted, accuracy, x)) for x in (BY_COUNTS, BY_TREE)}


_PAIRS = _refining(EIGENPAIRS, ALL_DIGITS)
_VALUES = _refining(EIGENVALUES, ALL_DIGITS)
_SMALL_VALUES = _refining(EIGENVALUES, MOST_DIGITS)


def choose_route(matrix: Matrix, size: int, request: Request) -> Route:
    """For one matrix."""
    if request.refine and is_small(matrix.d.shape[-1], size):
        return _SMALL
    return general_route(matrix, size, request)


def is_small(n: int, size: int, symmetric: bool = True) -> bool:
    """Whether such matrices are tried side by side first. That finds all their eigenvalues."""
    if not symmetric:
        return 2 <= n <= TUNING.small_unsymmetric_rows
    return 2 <= n <= TUNING.small_rows and (2 * n <= TUNING.small_rows or n <= 3 * size)


def general_route(matrix: Matrix, size: int, request: Request) -> Route:
    """The first row that holds decides."""
    n = matrix.d.shape[-1]
    estimator, by_bisection = estimator_for(n, size), request.driver == "stebz" or request.tol > 0
    if route := diagonal_route(matrix, request):
        return route
    if request.refine and request.vectors:
        return _PAIRS[estimator]
    if request.refine and (by_bisection or (size < n and size <= TUNING.exact_subset)):
        return _VALUES[estimator]
    if request.refine:  # refining every eigenvalue would turn n log n into n**2
        return _SMALL_VALUES[estimator]
    if request.driver in ("stev", "sterf"):
        return solve_by_ql
    if by_bisection or (estimator == BY_COUNTS and size < n and not request.vectors):
        return solve_by_bisection
    return solve_by_tree


_SMALL: Route = partial(solve_small, general_route)


def estimator_for(n: int, size: int) -> int:
    """Sturm counts where they find that many eigenvalues sooner than the tree finds all."""
    if size == n:
        return BY_COUNTS if n <= TUNING.few_rows else BY_TREE
    if size <= TUNING.few_values or size <= TUNING.level_cost * math.log2(n / TUNING.free_rows):
        return BY_COUNTS
    return BY_TREE


def options_for(wanted: int, n: int, size: int) -> Options:
    """For callers that refine all that they want."""
    return Options(wanted, ALL_DIGITS, estimator_for(n, size))


def options_for_rule(n: int) -> Options:
    """A long Gauss rule takes most weights from the tree, and chooses which to refine."""
    if n > TUNING.exact_rule:
        return Options(WEIGHTS, MOST_DIGITS, BY_TREE)
    return options_for(WEIGHTS, n, n)


def without_loose_tol(matrix: Matrix, request: Request) -> Request:
    """Every route is accurate to rounding, relative to the matrix. Only a finer `tol` remains."""
    largest = max(abs(matrix.d).max(initial=0), abs(matrix.e).max(initial=0))
    return request if request.tol < EPS / 4 * float(largest) else request._replace(tol=0.0)
