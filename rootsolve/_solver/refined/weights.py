"""Gauss weights, the squares of the eigenvectors' first entries, in O(n) memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Window
from ..._runtime.types import Floats
from ..batch import share_batch
from ..routes import is_small, options_for_rule
from ..small import team_for_small
from .from_tree import FROM_TREE
from .long_rules import LongRule
from .options import ALL_DIGITS
from .refine import reduce, team_for


def nodes_and_weights(
    matrix: Matrix, least_bits: float, workers: int | None
) -> tuple[Floats, Floats, NDArray[np.intc]]:
    """The ascending nodes of a matrix or a stack, and their weights for unit mass as `np.frexp`
    gives them. A weight below 2**least_bits may be zero."""
    shape, n = matrix.d.shape, matrix.d.shape[-1]
    nodes, fractions, exponents = np.empty(shape), np.empty(shape), np.empty(shape, np.intc)
    options = options_for_rule(n)

    def solve(index: Any, allowed: int | None) -> None:
        members = matrix.part(index) if len(shape) > 1 else matrix
        own = nodes[index], fractions[index], exponents[index]
        # The tree's first row must be that of the matrix, so there is no even-odd reduction.
        blocks, team = reduce(members, Window(0, n), False), team_for(members, n, allowed)
        tree, exact = FROM_TREE["transformed"], None
        if options.accuracy != ALL_DIGITS:
            tree = LongRule(blocks, least_bits / 2, team)
            exact = tree.poor
        solution = _kernels.refinement.solve(blocks, options, tree, team, own[0], None, exact)
        solution.write_weights(*own[1:])
        if isinstance(index, np.ndarray):  # such rows are copies
            nodes[index], fractions[index], exponents[index] = own

    if is_small(n, n):
        team = team_for_small(matrix, workers)
        failed = _kernels.refinement.solve_small(
            matrix, 0, n, team, nodes, None, None, False, fractions, exponents
        )
    else:
        failed = np.ones(shape[:-1], bool)
    if failed is not None and len(shape) == 1:
        solve(slice(None), workers)
    elif failed is not None:
        chosen, stacked = np.flatnonzero(failed), options.accuracy == ALL_DIGITS
        share_batch(lambda x, team: solve(chosen[x], team), (len(chosen), n), n, workers, stacked)
    return nodes, fractions, exponents
