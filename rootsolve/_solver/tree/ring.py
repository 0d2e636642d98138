"""Rings: Cuppen's recursion on the chain that tearing the corner leaves, and one more merge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._input.request import Request, Window
from ..._input.ring import Ring
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Keep
from ..batch import share_batch
from . import tree_vectors
from .cuppen import SECONDS_PER_ROOT, divide_and_conquer

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree


def solve_rings(ring: Ring, window: Window, request: Request, vectors: Array | None) -> Floats:
    """Return all eigenvalues, infinite where they overflow, and write any vectors of the window."""
    if ring.d.ndim == 1 and len(ring.d) <= TUNING.leaf:
        if vectors is not None and vectors.dtype.kind == "c":
            vectors = vectors.view(np.float64 if vectors.itemsize == 16 else np.float32)
        solve_single = _kernels.cuppen.solve_single_ring
        return solve_single(ring.d, ring.e, window.first, vectors, request.method, TUNING)
    values = np.empty(ring.d.shape)
    if ring.d.ndim == 1:
        _solve_stack(ring.d, ring.e, window, request, values, vectors)
        return values
    n = ring.d.shape[-1]
    d, e, all_values = (x.reshape(-1, n) for x in (ring.d, ring.e, values))
    out = None if vectors is None else vectors.reshape(len(d), window.size, n)

    def solve(part: int | slice, workers: int | None) -> None:
        wanted, own = window.part(part), request._replace(workers=workers)
        target = None if out is None else out[part]
        _solve_stack(d[part], e[part], wanted, own, all_values[part], target)

    # Columns come from the tree of one matrix.
    share_batch(
        solve, d.shape, window.size, request.workers, out is None or n <= TUNING.small_matrix
    )
    return values


def _solve_stack(
    d: Floats, e: Array, window: Window, request: Request, values: Floats, out: Array | None
) -> None:
    keep: Keep = "values" if out is None else "vectors"
    tree = _kernels.cuppen.new_ring_tree(d, e, d.shape[-1], keep, request.method, TUNING)
    workers = threads.team_size(request.workers, d.size * (tree.depth + 1) * SECONDS_PER_ROOT)
    divide_and_conquer(tree, 0, range(tree.count), workers)
    _kernels.cuppen.merge_corners(tree, workers)
    tree.finish(values)
    if out is not None:
        _write_window(tree, window, out, request.workers)


def _write_window(tree: Tree, window: Window, out: Array, workers: int | None) -> None:
    by_panels = tree_vectors.panels_beat_columns(tree.n, window.size)
    if by_panels and isinstance(window.first, int):
        tree_vectors.write_vectors(tree, window.first, out, workers)
        return
    columns = np.add.outer(window.first, np.arange(window.size, dtype=np.intp)).ravel()
    if by_panels:
        tree_vectors.write_vectors(tree, columns, out, workers)
    else:
        tree_vectors.write_columns(tree, columns, out.reshape(-1, tree.n), workers)
