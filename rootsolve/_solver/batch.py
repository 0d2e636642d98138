"""Many matrices of one size, shared among threads and vector lanes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _kernels
from .._input.matrix import Matrix
from .._input.request import Request, Window
from .._runtime import threads
from .._runtime.tuning import TUNING
from .._runtime.types import Array, Floats, Indices
from .diagonal import diagonal_route
from .routes import general_route, is_small, without_loose_tol
from .small import team_for_small

_SECONDS_PER_ENTRY = 1e-8  # roughly, in small matrices


def share_batch(
    solve: Callable[[Any, int | None], object],
    shape: tuple[int, ...],
    size: int,
    allowed: int | None,
    stacked: bool,
) -> None:
    """Call `solve` with each slice of the matrices if `stacked`, else with each index, and with the
    workers that it may use. `shape` is that of the diagonals, and `size` pairs are wanted."""
    count, n = shape
    workers = threads.team_size(allowed, count * n * min(size + 8, 200) * _SECONDS_PER_ENTRY)
    if count < workers or n > TUNING.part_rows:
        workers = 1  # the threads go to one matrix at a time
    else:
        allowed = 1
    parts: Sequence[int | slice] = range(count)
    if stacked:
        length = max(1, min(TUNING.part_rows // n, -(-count // workers)))
        parts = [slice(i, i + length) for i in range(0, count, length)]
    threads.run(lambda part: solve(part, allowed), parts, workers)


def solve_batch(matrix: Matrix, window: Window, request: Request, vectors: Array | None) -> Floats:
    """Return the eigenvalues, and write any eigenvectors along the last axis of `vectors`."""
    stack, size = matrix.stacked(), window.size
    count, n = stack.d.shape
    values = np.empty((count, size))
    out = None if vectors is None else vectors.reshape(count, size, n)
    if request.refine and is_small(n, size):
        workers = team_for_small(stack, request.workers)
        failed = _kernels.refinement.solve_small(stack, *window, workers, values, out)
        if failed is not None:
            _solve_members(stack, np.flatnonzero(failed), window, request, values, out)
    else:
        _solve_members(stack, None, window, request, values, out)
    return values.reshape(*matrix.d.shape[:-1], size)


def _solve_members(
    stack: Matrix,
    chosen: Indices | None,
    window: Window,
    request: Request,
    values: Floats,
    out: Array | None,
) -> None:
    """The general way, for all matrices of the stack or for those chosen."""
    n, size = stack.d.shape[-1], window.size

    def solve(part: Any, workers: int | None) -> None:
        index = part if chosen is None else chosen[part]
        members, wanted = stack.part(index), window.part(index)
        own, rows = request._replace(workers=workers), None if out is None else out[index]
        own = without_loose_tol(members, own) if own.tol else own
        found = general_route(members, size, own)(members, wanted, own, rows)
        if members.d.ndim > 1 and n > 1:
            _redo_nearly_diagonal(members, wanted, own, found, rows)
        values[index] = found
        if out is not None and isinstance(index, np.ndarray):  # such rows are copies
            out[index] = rows

    count = len(values if chosen is None else chosen)
    share_batch(solve, (count, n), size, request.workers, _can_stack(n, window, request))


def _redo_nearly_diagonal(
    stack: Matrix, window: Window, request: Request, values: Floats, out: Array | None
) -> None:
    """Those members take another route when they are alone, and must get the same bits here."""
    for m in _kernels.refinement.may_be_diagonal(stack.d, stack.e):
        if route := diagonal_route(member := stack.part(m), request):
            values[m] = route(member, window.part(m), request, None if out is None else out[m])


def _can_stack(n: int, window: Window, request: Request) -> bool:
    """Whether several matrices can go through their route together."""
    if request.tol or (request.vectors and n > TUNING.small_matrix):
        return False
    return request.refine or (
        isinstance(window.first, int) and request.driver not in ("stev", "sterf")
    )
