"""Eigenvectors from a solved tree: all of them, some rows, some columns, or their products.

Every `out` here holds one eigenvector or result per row: the transpose of what users see. Those
of rows come from `new_vectors`, or are parts of such an array.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._runtime import threads
from ..._runtime.memory import ZEROED_BYTES
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Indices

if TYPE_CHECKING:
    from ..._kernels._cuppen import RightHandSides, RowWriter, Tree

_HUGE_PAGE = 1 << 21
_STRIP = 24  # rows that the widest tile holds at a time; panels are whole strips if they can be
# An entry costs about n sources and a fixed part, until the multipole method caps that (measured).
_FIXED_SOURCES, _MOST_SOURCES, _SECONDS_PER_SOURCE = 50, 400, 4e-11


def _seconds(n: int, vectors: int) -> float:
    """Roughly what one thread takes for that many rows or columns."""
    return n * vectors * min(n + _FIXED_SOURCES, _MOST_SOURCES) * _SECONDS_PER_SOURCE


def _panel_rows(n: int, most: int, entries: int) -> int:
    return max(1, min(most, max(8, entries // n // 8 * 8)))


def _touch_pages(out: Array, workers: int) -> None:
    if workers > 1 and out.nbytes >= 2 * _HUGE_PAGE and out.flags.c_contiguous:
        raw = out.reshape(-1).view(np.uint8)
        parts = threads.split(range(raw.size), max(workers, raw.size // (16 * _HUGE_PAGE)))
        threads.run(lambda p: _kernels.cuppen.touch_pages(raw, p.start, p.stop), parts, workers)


def _written_part(tree: Tree, out: Array) -> Array:
    """The real numbers of `out` that the tree gives: of a complex ring, each in two parts."""
    return out.view(out.real.dtype) if tree.is_complex else out.real


def _writer(tree: Tree, columns: int | Indices, out: Array) -> RowWriter:
    zeroed = out.nbytes >= ZEROED_BYTES
    out = _written_part(tree, out)
    return _kernels.cuppen.RowWriter(tree, out, columns, zeroed, threads.checkpoint)


def panels_beat_columns(n: int, count: int) -> bool:
    return n <= max(TUNING.small_matrix, TUNING.column_share * count)


def write_vectors(tree: Tree, columns: int | Indices, out: Array, workers: int | None) -> None:
    """Write eigenvectors of every matrix in the tree, by row panels.

    `columns` is the number of the first, or has one for each vector of `out`; -1 leaves it alone.
    """
    writer = _writer(tree, columns, out)
    n = tree.n
    # A panel is a subproblem below the root, so its rows meet half the sources of each merge above.
    depth = 1 if tree.depth else 0
    if n <= TUNING.serial_rows:
        writer.write_subproblems(depth, 0, tree.count << depth)
        return
    rows = _panel_rows(n, TUNING.panel_rows, TUNING.panel_entries)
    depth = max(depth, ((n - 1) // rows).bit_length())
    workers = threads.team_size(workers, tree.count * _seconds(n, n))
    if isinstance(columns, int) or columns.min() >= 0:  # touching overwrites
        _touch_pages(out, workers)
    panels = range(tree.count << depth)
    threads.run(lambda p: writer.write_subproblems(depth, p, p + 1), panels, workers)


def write_rows(
    tree: Tree, rows: Indices, out: Array, workers: int | None, most: int | None = None
) -> None:
    """Set out[j, r] to entry rows[r] of eigenvector j. Ascending rows only."""
    writer = _writer(tree, 0, out)
    most = most or TUNING.panel_rows // _STRIP * _STRIP or 1
    length = _panel_rows(tree.n, most, TUNING.panel_entries)
    panels = threads.chunks(range(len(rows)), length)
    workers = threads.team_size(workers, _seconds(tree.n, len(rows)))
    _touch_pages(out, workers)
    threads.run(lambda p: writer.write_rows(rows[p.start : p.stop], p.start), panels, workers)


def write_columns(
    tree: Tree, columns: Indices, out: Array, workers: int | None, places: Indices | None = None
) -> None:
    """Set out[c], or out[places[c]], to eigenvector columns[c]."""

    def load(panel: RightHandSides, part: slice) -> None:
        panel.load_units(columns[part])

    _in_panels(tree, load, True, out, workers, places)


def multiply(tree: Tree, x: Floats, transposed: bool, out: Array, workers: int | None) -> None:
    """Set out[c] to Q @ x[:, c], or to Q.T @ x[:, c]."""
    _in_panels(tree, lambda panel, part: panel.load(x[:, part]), not transposed, out, workers)


def _in_panels(
    tree: Tree,
    load: Callable[[RightHandSides, slice], None],
    down: bool,
    out: Array,
    workers: int | None,
    places: Indices | None = None,
) -> None:
    count = len(out if places is None else places)
    workers = threads.team_size(workers, _seconds(tree.n, max(count, 16) * tree.depth))
    half_panel = TUNING.panel_rows // (2 * _STRIP) * _STRIP or 1
    length = _panel_rows(tree.n, half_panel, TUNING.block_entries)
    parts = threads.chunks(range(count), length)
    outer, inner = (workers, 1) if len(parts) >= workers else (1, workers)

    def solve(columns: range) -> None:
        part = slice(columns.start, columns.stop)
        panel = _kernels.cuppen.RightHandSides(tree, len(columns), down)
        load(panel, part)
        _walk(tree, panel, inner)
        if places is None:
            panel.store(_written_part(tree, out[part]))
        else:
            vectors = np.empty((len(columns), tree.n), out.real.dtype)
            panel.store(vectors)
            out.real[places[part]] = vectors

    threads.run(solve, parts, outer)


def _walk(tree: Tree, panel: RightHandSides, workers: int) -> None:
    """Take the large merges a level at a time, and each subtree below them as one task."""
    fork = max((workers - 1).bit_length(), ((tree.n - 1) // TUNING.part_rows).bit_length())
    fork = min(fork, tree.depth)
    steps = [(depth, depth) for depth in range(fork)] + [(fork, tree.depth)]
    for depth, last in steps if panel.down else reversed(steps):
        threads.run(partial(panel.multiply, depth, last), range(1 << depth), workers)
