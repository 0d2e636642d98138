"""Gauss weights, the squares of the eigenvectors' first entries, in O(n) memory.

Here a weight is entry**2 * 4**bits, so that it cannot underflow. Nothing is folded: the tree's
first row must be that of the matrix.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Window
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import EPS, Floats, Indices
from ..routes import options_for_rule
from .from_tree import FROM_TREE
from .long_rules import refine_tiny
from .options import GIVEN_ESTIMATES, LOCAL_BASIS
from .refine import reduce, team_for

if TYPE_CHECKING:
    from ..._kernels._refinement import Blocks, Solution

_TREE = FROM_TREE["transformed"]
_NEARBY = 2.0**-17  # of a band's largest entry
_NOISE = 16 * EPS / _NEARBY  # the most weight that rounding moves over that distance


def nodes_and_weights(
    matrix: Matrix, least_bits: float, workers: int | None
) -> tuple[Floats, Floats, NDArray[np.intc]]:
    """The ascending nodes of a matrix or a stack, and their weights for unit mass as `np.frexp`
    gives them. A weight below 2**least_bits may be zero."""
    if matrix.d.ndim == 1:
        nodes, entries, bits = _solve(matrix, least_bits, workers)
    else:
        nodes, entries, bits = _solve_stack(matrix, least_bits, workers)
    fractions, more = np.frexp(entries)
    fractions, exponents = np.frexp(fractions * fractions)
    exponents += 2 * (more + bits.astype(np.intc))
    return nodes, fractions, exponents


def _solve_stack(matrix: Matrix, least_bits: float, workers: int | None) -> Floats:
    count, n = matrix.d.shape
    results = np.empty((3, count, n))
    team = min(team_for(matrix, n, workers), count) if n <= TUNING.part_rows else 1

    def solve(m: int) -> None:
        results[:, m] = _solve(matrix.part(m), least_bits, workers if team == 1 else 1)

    threads.run(solve, range(count), team)
    return results


def _solve(matrix: Matrix, least_bits: float, workers: int | None) -> tuple[Floats, Floats, Floats]:
    """A zero diagonal pairs each node with its negative, which has the same weight."""
    n = len(matrix.d)
    workers = team_for(matrix, n, workers)
    paired = not (matrix.d[0] or matrix.d.any()) and matrix.e.all()
    for first in (n // 2, 0) if paired else (0,):
        blocks = reduce(matrix, Window(first, n - first), False)
        if first and blocks.splits:
            continue
        options = options_for_rule(n)
        if options.estimator == GIVEN_ESTIMATES:
            with np.errstate(all="ignore"):
                solution = refine_tiny(blocks, options, n, first, least_bits / 2, workers)
            break
        solution = _kernels.refinement.solve(blocks, options, _TREE, workers)
        if not (solution.needs_tree or len(solution.groups)):
            break
        if not first:
            with np.errstate(all="ignore"):
                _weigh_clusters(blocks, solution, workers)
    results = np.empty((3, n))
    solution.collect_weights(results)
    return results[0], results[1], results[2]


def _weigh_clusters(blocks: Blocks, solution: Solution, workers: int) -> None:
    """Fill in what the recurrence has not given: from the wells, and else from the tree.

    Each of those is one orthonormal basis, whose weights sum correctly only among themselves.
    """
    outcome, groups = solution.results, solution.groups
    nodes, entries, bits = outcome["value"], outcome["entry"], outcome["bits"]
    rows = blocks.leading_rows
    entries[rows:] = 0
    for first, stop in groups[groups["block"] == 0][["first", "stop"]].tolist():
        own = slice(first, stop)
        if solution.pairs["method"][first] == LOCAL_BASIS and not outcome["failed"][own].any():
            _fill_in(nodes[own], entries[own], bits[own], outcome["rough"][own])
    if np.isnan(entries).any():
        row = _TREE.first_row(blocks, len(nodes), workers)[1]
        _fill_in(nodes[:rows], entries[:rows], bits[:rows], row[:rows])


def _fill_in(nodes: Floats, entries: Floats, bits: Floats, rough: Floats) -> None:
    """Where an entry is NaN, take the rough one. What the rough weights of the others have too much
    came from those, and goes back to the two nearest, so that mass and mean both stay."""
    unknown = np.isnan(entries)
    if unknown.all() or not unknown.any():
        entries[unknown] = rough[unknown]
        return
    weights, known = rough * rough, ~unknown
    excess = weights[known] - np.ldexp(entries[known], bits[known].astype(np.intc)) ** 2
    apart = np.append(True, known[:-1] | (np.diff(nodes) >= _NEARBY))
    cluster = np.cumsum(unknown & apart)[unknown] - 1
    totals, shares = np.bincount(cluster, weights[unknown]), _shares(cluster, weights[unknown])
    centres = np.bincount(cluster, shares * nodes[unknown])
    position = np.interp(nodes[known], np.maximum.accumulate(centres), np.arange(len(centres)))
    gains = _spread(position, excess, len(totals))
    gains[abs(gains) <= 2 * EPS * _spread(position, weights[known], len(totals))] = 0  # rounding
    gains = _within_reach(gains, totals, centres)
    changed = np.sqrt(np.maximum(weights[unknown] + gains[cluster] * shares, 0))
    entries[unknown] = np.where(gains[cluster] == 0, rough[unknown], changed)


def _within_reach(gains: Floats, totals: Floats, centres: Floats) -> Floats:
    """Between close clusters the gains hold noise, which may dwarf a light one. What a cluster
    cannot have lost or gained goes to those nearby, and then to all, in proportion."""
    allowed = gains.clip(-totals, 3 * totals)
    if np.array_equal(allowed, gains):
        return gains
    chain = np.append(0, np.cumsum(np.diff(centres) >= _NEARBY))
    left = np.bincount(chain, gains - allowed)[chain]
    most = np.where(left > _NOISE, 1, 3 * totals)
    allowed = (allowed + left * _shares(chain, totals)).clip(-totals, most)
    rest, held = gains.sum() - allowed.sum(), totals + allowed
    held = next(x for x in (held, totals, abs(gains)) if x.any())
    shared: Floats = allowed + rest * (held / held.sum())
    return shared


def _shares(labels: Indices, amounts: Floats) -> Floats:
    """Of each amount among those with its label; equal where they are all zero."""
    amounts = np.where(np.bincount(labels, amounts)[labels] > 0, amounts, 1)
    shares: Floats = amounts / np.bincount(labels, amounts)[labels]
    return shares


def _spread(position: Floats, amounts: Floats, count: int) -> Floats:
    """Share each amount between the two whole numbers around its position."""
    lower: Indices = position.astype(np.intp)
    upper = (position - lower) * amounts
    total = np.bincount(lower, amounts - upper, count + 1) + np.bincount(
        lower + 1, upper, count + 1
    )
    return total[:count]
