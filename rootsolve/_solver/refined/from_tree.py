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
        self, blocks: Blocks, keep: Keep, workers: int, first_row: Floats | None = None
    ) -> tuple[Tree, Floats, Indices | slice]:
        """The tree, its eigenvalues, and the position of each pair among those."""
        d, e = blocks.scaled()
        slots = np.empty(d.shape, np.intp) if blocks.splits else None
        tree, values = solve_tree(d, e, keep, self.method, workers, first_row, slots, True)
        return tree, values.ravel(), slice(None) if slots is None else blocks.positions(slots)

    def eigenvalues(self, blocks: Blocks, workers: int) -> Floats:
        """By pair."""
        _, values, positions = self.solve(blocks, "estimates", workers)
        return values[positions]

    def first_row(self, blocks: Blocks, workers: int) -> tuple[Floats, Floats]:
        """By pair, the eigenvalues and the magnitudes of their vectors' first entries."""
        row = np.empty(blocks.rows)
        _, values, positions = self.solve(blocks, "ends", workers, row)
        return values[positions], np.minimum(abs(row[positions]), 1)

    def first_entries(self, blocks: Blocks, workers: int) -> Floats:
        return self.first_row(blocks, workers)[1]

    def with_vectors(self, blocks: Blocks, workers: int) -> tuple[Tree, Indices]:
        """The tree, and the column of each pair in its matrix."""
        tree, _, positions = self.solve(blocks, "vectors", workers)
        return tree, np.arange(blocks.rows)[positions] % tree.n

    def write_vectors(self, blocks: Blocks, solution: Solution, out: Array, workers: int) -> None:
        """Those that the plan leaves to the tree, in the rows of their blocks."""
        tree, columns = self.with_vectors(blocks, workers)
        results, n = solution.results, out.shape[-1]
        pairs = blocks.wanted()
        pairs = pairs[(solution.pairs["method"][pairs] & TREE > 0) & (results["place"][pairs] >= 0)]
        places = results["place"][pairs].astype(np.intp)
        if tree_vectors.panels_beat_columns(n, len(places)):
            wanted = np.full(out.size // n, -1, np.intp)
            wanted[places] = columns[pairs]
            if out.nbytes >= memory.ZEROED_BYTES:  # panels then count on zeros
                out.reshape(-1, n)[places[results["written"][pairs] > 0]] = 0
            tree_vectors.write_vectors(tree, wanted, out, workers)
        else:
            tree_vectors.write_columns(tree, columns[pairs], out.reshape(-1, n), workers, places)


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
