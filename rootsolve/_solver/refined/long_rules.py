"""Gauss rules in O(n log n): the tree's first row, and the recurrence where that is poor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import EPS, Array, Floats, Indices
from ..tree import tree_vectors
from .from_tree import FROM_TREE
from .options import Options
from .thresholds import ENTRY_ERROR, NODE_ERROR, WEAK

if TYPE_CHECKING:
    from ..._kernels._refinement import Blocks, Solution

_TREE = FROM_TREE["transformed"]
_LEADING_ROWS = 64  # in which a weak coupling is looked for


def refine_tiny(
    blocks: Blocks, options: Options, n: int, first: int, least_bits: float, workers: int
) -> Solution:
    """The outcome from pair `first` on. The small nodes are refined, and those whose entries the
    tree gives poorly for their gaps. An entry below 2**least_bits may be zero."""
    estimates, entries = _TREE.first_row(blocks, n, workers)
    if first:  # the lower half will be a mirror image, which the tree's is not within a cluster
        entries = np.hypot(entries, entries[::-1]) * np.sqrt(0.5)
    d, e = (x[0] for x in blocks.scaled())
    rows = blocks.leading_rows
    nodes = estimates[:rows]
    gaps = np.diff(nodes, prepend=-np.inf, append=np.inf)
    gaps = np.minimum(gaps[1:], gaps[:-1])

    def is_poor(sizes: Floats, which: Indices | slice) -> Array:
        return (sizes < 0.01) & (10 * sizes * abs(nodes[which]) < gaps[which])

    poor = np.flatnonzero(is_poor(entries[:rows], slice(None)) & (gaps > 16 * NODE_ERROR))
    poor, row = poor[poor >= first], _row_beyond_weak_coupling(d[:rows], e[: rows - 1])
    if row and len(poor) * rows > TUNING.exact_rule**2:
        sizes, found = _from_deeper_rows(blocks, d, e, row, poor, workers)
        good = ~is_poor(sizes, poor) & _is_consistent(entries[poor], found, n)
        entries[poor[good]], poor = found[good], poor[~good]
    if np.isfinite(least_bits):
        vanishing = _vanishing(blocks, nodes[poor], rows, least_bits, workers)
        entries[poor[vanishing]] = 0
        poor = poor[~vanishing]
    solution = _kernels.refinement.solve(blocks, options, _TREE, workers, given=(estimates, poor))
    outcome = solution.results
    found, bits = outcome["entry"][poor], outcome["bits"][poor]
    # The tree's errors cancel in the moments only as long as its larger weights stay together.
    kept = _is_consistent(entries[poor], np.ldexp(found, bits.astype(np.intc)), n)
    outcome["entry"], outcome["bits"] = entries, 0
    outcome["entry"][poor[kept]], outcome["bits"][poor[kept]] = found[kept], bits[kept]
    return solution


def _is_consistent(old: Floats, new: Floats, n: int) -> Array:
    """A change beyond the tree's own error would spoil the moments."""
    return abs(new * new - old * old) <= 2 * ENTRY_ERROR * (old + ENTRY_ERROR) + EPS / n


def _vanishing(blocks: Blocks, nodes: Floats, rows: int, least_bits: float, workers: int) -> Array:
    marks = np.empty(len(nodes))

    def mark(share: range) -> None:
        part = slice(share.start, share.stop)
        blocks.mark_underflows(nodes[part], least_bits, marks[part])

    shares = threads.chunks(range(len(nodes)), 64 + 4 * TUNING.task_steps // rows // 8 * 8)
    threads.run(mark, shares, workers)
    return marks > 0


def _row_beyond_weak_coupling(d: Floats, e: Floats) -> int:
    """The row after the last weak one of the leading couplings, or 0."""
    sizes = abs(e[: _LEADING_ROWS + 2])
    steps = WEAK * abs(np.diff(d[: len(sizes) + 1]))[:-2]
    weak = np.flatnonzero(sizes[:-2] < WEAK * np.max([sizes[1:-1], sizes[2:], steps], axis=0))
    return int(weak[-1]) + 1 if len(weak) else 0


def _from_deeper_rows(
    blocks: Blocks, d: Floats, e: Floats, row: int, chosen: Indices, workers: int
) -> tuple[Floats, Floats]:
    """The larger of the tree's entries in this row and the next, and the first entry that follows
    from it by the plain recurrence."""
    both = np.zeros((len(d), 2))
    tree, values, columns = _TREE.solve(blocks, "vectors", workers, cut_walls=False)
    tree_vectors.write_rows(tree, np.arange(row, row + 2, dtype=np.intp), both, workers)
    both, x = abs(both[columns[chosen]]), values[columns[chosen]]
    before, now = np.ones(len(x)), (x - d[0]) / e[0]
    for i in range(1, row + 1):
        before, now = now, ((x - d[i]) * now - e[i - 1] * before) / e[i]
    sizes = both.max(axis=1)
    return sizes, sizes / abs(np.where(both[:, 0] == sizes, before, now))
