"""The routes of refine=False, whose results are accurate relative to the norm of each block."""

from typing import cast

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Request, Window
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Keep
from ..refined.options import BY_BISECTION, EIGENVALUES, UNREFINED, Options
from ..refined.refine import solve_refined
from . import tree_vectors
from .cuppen import solve_tree


def solve_by_tree(matrix: Matrix, window: Window, request: Request, out: Array | None) -> Floats:
    """Pure Cuppen. The matrices of a stack must share their window."""
    d, e, first = matrix.d, matrix.e, cast(int, window.first)
    n, stop = d.shape[-1], first + window.size
    if d.ndim == 1 and n <= TUNING.leaf:
        return _kernels.cuppen.solve_single_leaf(d, e, first, stop, out)
    keep: Keep = "values" if out is None else "vectors"
    tree, values = solve_tree(d, e, keep, request.method, request.workers)
    if out is not None:
        if tree_vectors.panels_beat_columns(n, window.size):
            tree_vectors.write_vectors(tree, first, out, request.workers)
        else:
            columns = np.arange(first, stop, dtype=np.intp)
            tree_vectors.write_columns(tree, columns, out, request.workers)
    return values if window.size == n else values[..., first:stop].copy()


def solve_by_bisection(
    matrix: Matrix, window: Window, request: Request, out: Array | None
) -> Floats:
    """The eigenvalues from Sturm counts, and any vectors from the tree."""
    if out is not None:
        solve_by_tree(matrix, window, request, out)
    options = Options(EIGENVALUES, UNREFINED, BY_BISECTION)
    return solve_refined(options, matrix, window, request, None)
