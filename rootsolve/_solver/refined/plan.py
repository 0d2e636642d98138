"""The first three steps: reduce the matrix to bands, solve for starts, and plan the vectors.

Pairs are records in one array, by the rows of the bands. Only those of the window and its two
neighbours mean anything, unless the starts came from the tree. _kernels/plan/pairs.pyx has the
fields.
"""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Window
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Indices, Keep
from ..tree.cuppen import SECONDS_PER_ROOT, solve_tree

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree
    from ..._kernels._refinement import Bands

SECONDS_PER_STEP = 3e-9  # roughly, for one row of one pair in any stage
SET_UP_STEPS = 4  # the pairs that a window costs beyond those in it

NOBODY, RECURRENCE, WELLS, TREE = range(4)  # the workers
NOT_DUE, MOSTLY, WHOLLY = range(3)


class Aim(NamedTuple):
    """What a plan is for."""

    everything: bool  # every wanted value is refined, and not just the small ones
    vectors: bool = True
    wells: bool = True  # groups get their vectors from their wells, which differ between machines
    chains: bool = True  # the tree's vectors must be orthogonal to the others


SMALL_VALUES, VALUES, VECTORS = Aim(False, False), Aim(True, False), Aim(True)


class Plan(NamedTuple):
    """Who gives each vector, from which start. Nothing writes to its arrays."""

    pairs: Array
    groups: Array

    def runs(self) -> list[tuple[range, str]]:
        """The pairs of a whole spectrum, in runs of one worker."""
        runs: list[tuple[range, str]] = []
        for worker, members in groupby(self.pairs["worker"].tolist()):
            first = runs[-1][0].stop if runs else 0
            runs.append((range(first, first + len(list(members))), _WORKER_NAMES[worker]))
        return runs


_WORKER_NAMES = "nobody", "recurrence", "wells", "tree"


def reduce(matrix: Matrix, window: Window, folding: bool = True) -> Bands:
    """Fold, cut into blocks, scale, and find each block's share of the window."""
    d, e, _, _, d_low, e_low, factors, lifts = matrix
    return _kernels.refinement.Bands(d, e, d_low, e_low, factors, lifts, *window, folding)


def team_for(matrix: Matrix, size: int, workers: int | None) -> int:
    """The threads for all steps of a solve for that many pairs of each matrix."""
    seconds = (size + SET_UP_STEPS) * SECONDS_PER_STEP + (
        size > TUNING.few_rows
    ) * 2 * SECONDS_PER_ROOT
    return threads.team_size(workers, matrix.d.size * seconds)


def solve_blocks(
    bands: Bands,
    keep: Keep,
    method: str,
    workers: int,
    columns: Indices | None = None,
    first_row: Floats | None = None,
    cut_walls: bool = True,
) -> tuple[Tree, Array]:
    """Cuppen's recursion on the bands: its tree, and the starts. `columns` receives the
    number of each pair among the tree's eigenvalues of its matrix."""
    d, e = bands.scaled(cut_walls)
    slots = np.empty(d.shape, np.intp) if bands.splits else None
    coarse = cut_walls and keep == "vectors"  # those of clusters, which go by the norm
    tree, values = solve_tree(d, e, keep, method, workers, first_row, slots, coarse)
    return tree, _kernels.refinement.starts_from_tree(bands, values, slots, columns)


def make_plan(bands: Bands, by_counts: bool, aim: Aim, method: str, workers: int) -> Plan:
    if by_counts or bands.closed:
        starts = _kernels.refinement.starts_from_counts(bands, True, workers)
    else:
        starts = solve_blocks(bands, "starts", method, workers)[1]
    return Plan(starts, _kernels.refinement.settle(bands, starts, by_counts, *aim, workers))
