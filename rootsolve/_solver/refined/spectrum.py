"""All eigenvalues of one matrix, and a plan from which other machines can write any of its vectors.

Their blocks must be orthogonal to each other. An isolated vector is the same anywhere. A basis of a
cluster is not, so all of those come from one tree, which travels with the plan.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Window
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array
from ..routes import is_few
from .plan import Aim, Plan, make_plan, reduce, team_for
from .write import KeptTree, keep_tree, write_chained, write_planned

_METHOD = "transformed"
_PORTABLE = Aim(True, wells=False)


class Spectrum:
    def __init__(self, matrix: Matrix) -> None:
        n = len(matrix.d)
        workers, bands = team_for(matrix, n, None), reduce(matrix, Window(0, n))
        plan = make_plan(bands, is_few(n, n), _PORTABLE, _METHOD, workers)
        outcome, chained = _kernels.refinement.write_planned(
            bands, *plan, None, False, True, workers
        )
        self.matrix, self.values = matrix, np.empty(n)
        _kernels.refinement.collect(bands, outcome, self.values, None, True)
        self._plan = Plan(_kernels.refinement.hand_over(bands, plan.pairs, outcome, True), plan[1])
        self._places = outcome["place"].astype(np.min_scalar_type(n))
        self._kept = keep_tree(bands, n, _METHOD, workers) if chained else None

    def write_vectors(self, first: int, out: Array) -> None:
        """Write the real vectors from this one on to the rows of `out`."""
        bands = reduce(self.matrix, Window(0, len(self.values)))
        places = self._places.astype(np.int64) - first
        places[(places < 0) | (places >= len(out))] = -1
        outcome, unfinished = write_planned(bands, self._plan, out, 1, places)
        if outcome["failed"].any():
            raise np.linalg.LinAlgError(
                "an eigenvector that converged where the graph was made does not on this worker, "
                "and no other would be orthogonal to the other blocks. Use blocks of rows"
            )
        if unfinished:
            write_chained(bands, self._plan.pairs, outcome, out, _METHOD, 1, self._kept)

    def __sizeof__(self) -> int:
        parts = (*self.matrix, self.values, *self._plan, self._places, *(self._kept or ()))
        return sum(getattr(part, "nbytes", 0) for part in parts if not isinstance(part, type))

    def __getstate__(self) -> dict[str, Any]:
        """For other processes of the same program. This is no format to store."""
        if self._kept is None:
            return vars(self)
        tree, columns = self._kept
        return vars(self) | {"_kept": (_kernels.cuppen.export_tree(tree), columns)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["_kept"]:
            tree, columns = state["_kept"]
            self._kept = KeptTree(_kernels.cuppen.import_tree(tree, TUNING), columns)
