"""Small matrices, side by side in the vector lanes. Those that fail there take the general way."""

from collections.abc import Callable

import numpy as np

from .. import _kernels
from .._input.matrix import Matrix
from .._input.request import Request, Window
from .._runtime import threads
from .._runtime.types import Array, Floats

_SECONDS_PER_ENTRY = 4e-9  # roughly


def team_for_small(matrix: Matrix, workers: int | None) -> int:
    d = matrix.d
    return (
        1
        if d.ndim == 1
        else threads.team_size(workers, d.size * (d.shape[-1] + 4) * _SECONDS_PER_ENTRY)
    )


def solve_small(
    general_route: Callable[[Matrix, int, Request], Callable[..., Floats]],
    matrix: Matrix,
    window: Window,
    request: Request,
    out: Array | None,
) -> Floats:
    """The route of one matrix, once the choice of another for a failure is given."""
    values = np.empty(window.size)
    if _kernels.refinement.solve_small(matrix, *window, 1, values, out) is None:
        return values
    return general_route(matrix, window.size, request)(matrix, window, request, out)
