"""Cuppen's divide and conquer.

The recursion treats a range of equally deep subproblems at once, so Python's cost is per level.
It carries the end rows of each one's eigenvectors and leaves a tree of factors, from which
tree_vectors.py forms whatever is wanted.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Floats, Indices, Keep

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree

SECONDS_PER_ROOT = 3e-7  # roughly, at each level


def divide_and_conquer(tree: Tree, depth: int, subproblems: range, workers: int) -> None:
    """Solve the subproblems: tear each in two, solve the halves, and merge them."""
    if depth == tree.depth:
        tree.solve_leaves(subproblems.start, subproblems.stop, workers)
    else:
        tree.tear(depth, subproblems.start, subproblems.stop)
        halves = range(2 * subproblems.start, 2 * subproblems.stop)
        divide_and_conquer(tree, depth + 1, halves, workers)
        tree.merge(depth, subproblems.start, subproblems.stop, workers)


def solve_tree(
    d: Floats,
    e: Floats,
    keep: Keep,
    method: str,
    workers: int | None,
    first_row: Floats | None = None,
    slots: Indices | None = None,
    local: bool = False,
) -> tuple[Tree, Floats]:
    """Return the solved tree and the eigenvalues of one matrix, or of a stack of them."""
    tree = _kernels.cuppen.new_tree(d, e, d.shape[-1], keep, method, TUNING, local)
    workers = threads.team_size(workers, d.size * tree.depth * SECONDS_PER_ROOT)
    divide_and_conquer(tree, 0, range(tree.count), workers)
    values = np.empty(d.shape)
    tree.finish(values, first_row, slots)
    return tree, values
