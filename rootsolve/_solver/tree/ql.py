"""The QL iteration on each unreduced block, for lapack_driver 'stev' and 'sterf' without refine."""

from itertools import pairwise

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Request, Window
from ..._runtime import threads
from ..._runtime.memory import new_vectors
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats


def solve_by_ql(matrix: Matrix, window: Window, request: Request, out: Array | None) -> Floats:
    """The route for the whole spectrum of a single matrix."""
    n = window.size
    values, couplings, exponents = _kernels.cuppen.scaled_blocks(matrix.d, matrix.e)
    vectors = None if out is None else new_vectors((n, n), np.float64)
    if vectors is not None:
        vectors.fill(0)
        np.fill_diagonal(vectors, 1)
    for start, stop in pairwise([0, *(np.flatnonzero(couplings == 0) + 1).tolist()]):
        if stop - start > 1:
            part = slice(start, stop)
            _solve_block(
                values[part], couplings[part], None if vectors is None else vectors[part, part]
            )
    scaled = values.copy()  # these still differ where the results round to one subnormal
    _kernels.cuppen.unscale_values(values, exponents)
    order = np.lexsort((scaled, values))
    if out is not None and vectors is not None:
        with np.errstate(under="ignore"):
            for rows in threads.chunks(range(n), 1 + TUNING.task_rows // n):
                out[rows.start : rows.stop] = vectors[order[rows.start : rows.stop]]
    return values[order]


def _solve_block(d: Floats, e: Floats, vectors: Floats | None) -> None:
    n = len(d)
    if abs(d[0]) > abs(d[-1]):  # QL keeps small eigenvalues where the matrix grows downwards
        d[:], e[:-1] = d[::-1], e[-2::-1]
        if vectors is not None:
            np.fill_diagonal(vectors, 0)
            np.fill_diagonal(vectors[::-1], 1)
    if vectors is None:
        with np.errstate(under="ignore"):
            e *= e
    steps = n if vectors is None else n * (1 + n // 16)  # per eigenvalue
    for part in threads.chunks(range(n), 1 + TUNING.task_steps // steps):
        threads.checkpoint()
        _kernels.cuppen.ql_steps(d, e, vectors, part.start, part.stop)
