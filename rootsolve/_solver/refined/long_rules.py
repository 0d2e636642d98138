"""Gauss rules in O(n log n): the tree's first row, and the recurrence where that is poor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import EPS, Array, Floats, Indices
from ..tree import tree_vectors
from .from_tree import FROM_TREE, FromTree
from .thresholds import ENTRY_ERROR, NODE_ERROR, WEAK

if TYPE_CHECKING:
    from ..._kernels._refinement import Blocks

_TREE = FROM_TREE["transformed"]
_FEWEST_CROWDED = 512  # weights that are refined for their small gaps, at any n
_LEADING_ROWS = 64  # in which a weak coupling is looked for


class LongRule(FromTree):
    """One solved tree, and the pairs whose first entries it gives poorly: the tiny ones, and as
    many in the smallest gaps as the time of the longest exact rule allows. An entry below
    2**least_bits may be zero."""

    def __init__(self, blocks: Blocks, least_bits: float, workers: int) -> None:
        super().__init__(_TREE.method)
        self.values, self.entries = self.first_row(blocks, workers)
        with np.errstate(all="ignore"):
            self.poor = _find_poor(blocks, self.values, self.entries, least_bits, workers)

    def eigenvalues(self, blocks: Blocks, workers: int) -> Floats:
        return self.values

    def first_entries(self, blocks: Blocks, workers: int) -> Floats:
        return self.entries


def _find_poor(
    blocks: Blocks, values: Floats, entries: Floats, least_bits: float, workers: int
) -> Indices:
    """Entries that a cheaper way mends are changed in place."""
    (d, e), rows = (x[0] for x in blocks.scaled()), int(blocks.edges()[1])
    nodes = values[:rows]
    gaps = np.diff(nodes, prepend=-np.inf, append=np.inf)
    gaps = np.minimum(gaps[1:], gaps[:-1])
    separated = gaps > 16 * NODE_ERROR

    def is_tiny(sizes: Floats, which: Indices | slice) -> Array:
        return (sizes < 0.01) & (10 * sizes * abs(nodes[which]) < gaps[which])

    tiny = np.flatnonzero(is_tiny(entries[:rows], slice(None)) & separated)
    row = _row_beyond_weak_coupling(d[:rows], e[: rows - 1])
    if row and len(tiny) * rows > TUNING.exact_rule**2:
        sizes, found = _from_deeper_rows(blocks, d, e, row, tiny, workers)
        good = ~is_tiny(sizes, tiny) & _is_consistent(entries[tiny], found, len(d))
        entries[tiny[good]], tiny = found[good], tiny[~good]
    if np.isfinite(least_bits):
        vanishing = _vanishing(blocks, nodes[tiny], rows, least_bits, workers)
        entries[tiny[vanishing]], separated[tiny[vanishing]] = 0, False
        tiny = tiny[~vanishing]
    candidates = np.flatnonzero(separated)
    count = max(TUNING.exact_rule**2 // rows, min(_FEWEST_CROWDED, TUNING.exact_rule))
    return np.union1d(tiny, candidates[gaps[candidates].argsort(kind="stable")[:count]])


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
    tree, values, positions = _TREE.solve(blocks, "vectors", workers)
    columns = np.arange(len(d))[positions]
    tree_vectors.write_rows(tree, np.arange(row, row + 2, dtype=np.intp), both, workers)
    both, x = abs(both[columns[chosen]]), values[columns[chosen]]
    before, now = np.ones(len(x)), (x - d[0]) / e[0]
    for i in range(1, row + 1):
        before, now = now, ((x - d[i]) * now - e[i - 1] * before) / e[i]
    sizes = both.max(axis=1)
    return sizes, sizes / abs(np.where(both[:, 0] == sizes, before, now))
