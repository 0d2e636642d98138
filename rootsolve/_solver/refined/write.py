"""The last step: each worker writes its vectors to the rows of `out`.

`out` comes from `new_vectors`, or is part of such an array. The outcome has a record for each
wanted pair, with its value and its place in the result.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import _kernels
from ..._runtime import threads
from ..._runtime.memory import ZEROED_BYTES
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Indices
from ..tree import tree_vectors
from .plan import SECONDS_PER_STEP, TREE, Plan, solve_blocks

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree
    from ..._kernels._refinement import Bands


class KeptTree(NamedTuple):
    """A tree that can give the vectors of the bands."""

    tree: Tree
    columns: Indices  # by pair


def write_planned(
    bands: Bands, plan: Plan, out: Array | None, workers: int, places: Array | None = None
) -> tuple[Array, bool]:
    """All but the tree's part. Returns the outcome, and whether anything is left for the tree."""
    real, zeroed = (None, False) if out is None else (out.real, out.nbytes >= ZEROED_BYTES)
    return _kernels.refinement.write_planned(bands, *plan, real, zeroed, False, workers, places)


def keep_tree(bands: Bands, rows: int, method: str, workers: int) -> KeptTree:
    columns = np.empty(rows, np.intp)
    return KeptTree(solve_blocks(bands, "vectors", method, workers, columns)[0], columns)


def write_chained(
    bands: Bands,
    pairs: Array,
    outcome: Array,
    out: Array,
    method: str,
    workers: int,
    kept: KeptTree | None = None,
) -> None:
    """The vectors that these pairs of `hand_over` leave to the tree."""
    n = out.shape[-1]
    tree, columns = kept or keep_tree(bands, len(pairs), method, workers)
    chained = np.flatnonzero(pairs["worker"] == TREE)
    chained = chained[outcome["place"][chained] >= 0]
    places = outcome["place"][chained].astype(np.intp)
    if tree_vectors.panels_beat_columns(n, len(places)):
        wanted = np.full(out.size // n, -1, np.intp)
        wanted[places] = columns[chained]
        if out.nbytes >= ZEROED_BYTES:  # panels count on zeros, and a chain may have failed late
            out.reshape(-1, n)[places[outcome["written"][chained] > 0]] = 0
        tree_vectors.write_vectors(tree, wanted, out, workers)
    else:
        tree_vectors.write_columns(tree, columns[chained], out.reshape(-1, n), workers, places)
    _kernels.refinement.finish_chained(bands, pairs, outcome, out.real, workers)


def restore_oriented(vectors: Array, phases: Array, workers: int | None) -> None:
    """Turn vectors of the real matrix into those of the Hermitian one, keeping the sign rule."""
    n = vectors.shape[-1]
    real = vectors.reshape(-1, *vectors.shape[-2:]).real
    parts = phases.reshape(-1, n).view(np.float64)
    workers = threads.team_size(workers, vectors.size * SECONDS_PER_STEP)
    shares = threads.split(range(vectors.size // n), workers + vectors.size // TUNING.task_steps)
    restore = _kernels.refinement.restore_phases
    threads.run(lambda share: restore(real, parts, share.start, share.stop), shares, workers)
