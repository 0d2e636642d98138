"""Gauss weights, the squares of the eigenvectors' first entries, in O(n) memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ..._input.matrix import Matrix
from ..._runtime.types import Floats
from ..batch import share_batch
from ..routes import is_small, options_for_rule
from ..small import team_for_small
from .from_tree import FROM_TREE
from .long_rules import LongRule
from .options import ALL_DIGITS
from .refine import team_for


def nodes_and_weights(
    matrix: Matrix, least_bits: float, workers: int | None
) -> tuple[Floats, Floats, NDArray[np.intc]]:
    """The ascending nodes of a matrix or a stack, and their weights for unit mass as `np.frexp`
    gives them. A weight below 2**least_bits may be zero."""
    shape, n = matrix.d.shape, matrix.d.shape[-1]
    nodes, fractions, exponents = np.empty(shape), np.empty(shape), np.empty(shape, np.intc)
    failed = None
    if is_small(n, n):
        team = team_for_small(matrix, workers)
        failed = _kernels.refinement.solve_small(
            matrix, 0, n, team, nodes, None, None, False, fractions, exponents
        )
        if failed is None:
            return nodes, fractions, exponents
    if len(shape) == 1:
        _solve(matrix, least_bits, workers, nodes, fractions, exponents)
        return nodes, fractions, exponents

    chosen = np.arange(len(nodes)) if failed is None else np.flatnonzero(failed)

    def solve_part(part: Any, allowed: int | None) -> None:
        index = chosen[part]
        own = nodes[index], fractions[index], exponents[index]  # these may be copies
        _solve(matrix.part(index), least_bits, allowed, *own)
        nodes[index], fractions[index], exponents[index] = own

    stacked = options_for_rule(n).accuracy == ALL_DIGITS
    share_batch(solve_part, (len(chosen), n), n, workers, stacked)
    return nodes, fractions, exponents


def _solve(
    matrix: Matrix,
    least_bits: float,
    workers: int | None,
    nodes: Floats,
    fractions: Floats,
    exponents: NDArray[np.intc],
) -> None:
    """The tree's first row must be that of the matrix, so there is no even-odd reduction."""
    n, kernels = nodes.shape[-1], _kernels.refinement
    options, blocks = options_for_rule(n), kernels.Blocks(matrix, 0, n, False)
    team, tree, exact = team_for(matrix, n, workers), FROM_TREE["transformed"], None
    if options.accuracy != ALL_DIGITS:
        tree = LongRule(blocks, least_bits / 2, team)
        exact = tree.poor
    solution = kernels.solve(blocks, options, tree, team, nodes, None, exact)
    solution.write_weights(fractions, exponents)
