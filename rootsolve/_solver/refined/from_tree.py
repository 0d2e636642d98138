"""What the compiled driver asks of Cuppen's recursion: estimates, and the vectors of clusters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _kernels
from ..._runtime import memory
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Indices, Keep
from ..tree import tree_vectors
from ..tree.cuppen import solve_tree
from .options import TREE

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree
    from ..._kernels._refinement import Blocks, Solution


class FromTree:
    """Solves the tree anew for each question, with one method for its secular equations."""

    def __init__(self, method: str) -> None:
        self.method = method

    def solve(
        self,
        blocks: Blocks,
        keep: Keep,
        workers: int,
        first_row: Floats | None = None,
        cut_walls: bool = True,
    ) -> tuple[Tree, Floats, Indices]:
        """The tree, its eigenvalues, and the position of each pair among those."""
        d, e = blocks.scaled(cut_walls)
        slots = np.empty(d.shape, np.intp) if blocks.splits else None
        coarse = cut_walls and keep == "vectors"  # those of clusters, which go by the norm
        tree, values = solve_tree(d, e, keep, self.method, workers, first_row, slots, coarse)
        positions = np.arange(d.size) if slots is None else blocks.positions(slots)
        return tree, values.ravel(), positions

    def eigenvalues(self, blocks: Blocks, workers: int) -> Floats:
        """By pair."""
        _, values, positions = self.solve(blocks, "starts", workers)
        return values[positions] if blocks.splits else values

    def first_row(self, blocks: Blocks, n: int, workers: int) -> tuple[Floats, Floats]:
        """By pair, the eigenvalues of one matrix and the magnitudes of their first entries."""
        row = np.empty(n)
        _, values, positions = self.solve(blocks, "ends", workers, row, False)
        return values[positions], np.minimum(abs(row[positions]), 1)

    def with_vectors(self, blocks: Blocks, workers: int) -> tuple[Tree, Indices]:
        tree, _, positions = self.solve(blocks, "vectors", workers)
        return tree, positions % tree.n

    def write_vectors(self, blocks: Blocks, solution: Solution, out: Array, workers: int) -> None:
        pairs, outcome = solution.pairs, solution.results
        n = out.shape[-1]
        tree, columns = self.with_vectors(blocks, workers)
        chained = blocks.wanted()
        chained = chained[(pairs["method"][chained] == TREE) & (outcome["place"][chained] >= 0)]
        places = outcome["place"][chained].astype(np.intp)
        if tree_vectors.panels_beat_columns(n, len(places)):
            wanted = np.full(out.size // n, -1, np.intp)
            wanted[places] = columns[chained]
            if out.nbytes >= memory.ZEROED_BYTES:
                out.reshape(-1, n)[places[outcome["written"][chained] > 0]] = 0
            tree_vectors.write_vectors(tree, wanted, out, workers)
        else:
            tree_vectors.write_columns(tree, columns[chained], out.reshape(-1, n), workers, places)


class FromKeptTree(FromTree):
    """One tree that travels to other processes of the same program, so that all get one basis."""

    def __init__(self, method: str, blocks: Blocks, workers: int) -> None:
        super().__init__(method)
        self.tree, self.columns = super().with_vectors(blocks, workers)

    def with_vectors(self, blocks: Blocks, workers: int) -> tuple[Tree, Indices]:
        return self.tree, self.columns

    @property
    def nbytes(self) -> int:
        return self.tree.nbytes + self.columns.nbytes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tree": _kernels.cuppen.export_tree(self.tree)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, tree=_kernels.cuppen.import_tree(state["tree"], TUNING))


FROM_TREE = {method: FromTree(method) for method in ("transformed", "bns")}
