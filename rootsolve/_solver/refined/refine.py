"""Calling the compiled driver, _kernels/driver.pyx, for eigenpairs to the last digit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Request, Window
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats
from ..tree.cuppen import SECONDS_PER_ROOT
from .from_tree import FROM_TREE
from .options import ALL_DIGITS, Options

if TYPE_CHECKING:
    from ..._kernels._refinement import Blocks

SECONDS_PER_STEP = 3e-9  # roughly, for one row of one pair in any step of a solve
_SET_UP_STEPS = 4  # the pairs that a window costs beyond those in it


def reduce(matrix: Matrix, window: Window, even_odd: bool = True) -> Blocks:
    """Halve, split and scale the matrix, and find each block's share of the window."""
    return _kernels.refinement.Blocks(matrix, *window, even_odd)


def team_for(matrix: Matrix, size: int, workers: int | None) -> int:
    """The threads for all steps of a solve for that many pairs of each matrix."""
    seconds = (size + _SET_UP_STEPS) * SECONDS_PER_STEP
    if size > TUNING.few_rows:
        seconds += 2 * SECONDS_PER_ROOT
    return threads.team_size(workers, matrix.d.size * seconds)


def solve_refined(
    options: Options, matrix: Matrix, window: Window, request: Request, out: Array | None
) -> Floats:
    """A route, once its options are given."""
    d, (first, size), kernels = matrix.d, window, _kernels.refinement
    values = np.empty(size if d.ndim == 1 else (len(d), size))
    workers = 1
    if d.size * (size + _SET_UP_STEPS) > TUNING.serial_steps:
        workers = team_for(matrix, size, request.workers)
    shifting = options.accuracy == ALL_DIGITS  # otherwise an offset lets the tree deflate more
    blocks = kernels.Blocks(matrix, first, size, True, shifting)
    kernels.solve(blocks, options, FROM_TREE[request.method], workers, values, out)
    return values
