"""All eigenvalues of one matrix, and a plan from which other machines can write any of its vectors.

Their blocks must be orthogonal to each other. An isolated vector is the same anywhere. A basis of a
cluster is not, so all of those come from one tree, which travels with the plan. Where that basis is
made orthogonal to exact vectors, each worker that needs a part of it computes the whole. Where
workers might not reproduce such a run, its vectors travel too.
"""

import numpy as np

from ... import _kernels
from ..._input.matrix import Matrix
from ..._input.request import Window
from ..._runtime.memory import new_vectors
from ..._runtime.types import Array, Indices
from ..routes import options_for
from .from_tree import FROM_TREE, FromKeptTree
from .options import ALL_DIGITS, EIGENPAIRS, GIVEN_PLAN, PORTABLE_PLAN, RECURRENCE, TREE, Options
from .refine import reduce, team_for

_AS_PLANNED = Options(EIGENPAIRS, ALL_DIGITS, GIVEN_PLAN)


class Spectrum:
    def __init__(self, matrix: Matrix) -> None:
        n = len(matrix.d)
        workers, blocks = team_for(matrix, n, None), reduce(matrix, Window(0, n))
        self.matrix, self.values, self._tree = matrix, np.empty(n), FROM_TREE["transformed"]
        options = options_for(PORTABLE_PLAN, n, n)
        solution = _kernels.refinement.solve(blocks, options, self._tree, workers, self.values)
        self._plan = solution.pairs.copy()
        self._places = solution.results["place"].astype(np.min_scalar_type(n))
        runs = solution.dependent_runs()
        self._runs = [(start, stop) for start, stop, fragile in runs if not fragile]
        fragile = [np.arange(start, stop) for start, stop, fragile in runs if fragile]
        self._stored_pairs = np.concatenate([np.empty(0, np.intp), *fragile])
        self._stored = self._room_for(len(self._stored_pairs))
        if fragile:
            places, options = self._places_of(self._stored_pairs), options_for(EIGENPAIRS, n, n)
            _kernels.refinement.solve(
                blocks, options, self._tree, workers, None, self._stored, None, places
            )
            self._plan["method"][self._stored_pairs] = RECURRENCE
        if (self._plan["method"] & TREE).any():
            self._tree = FromKeptTree(self._tree.method, blocks, workers)

    def write_vectors(self, first: int, out: Array) -> None:
        """Write the real vectors from this one on to the rows of `out`."""
        places, plan = self._places.astype(np.int64) - first, self._plan.copy()
        places[(places < 0) | (places >= len(out))] = -1
        stored_places, places[self._stored_pairs] = places[self._stored_pairs], -1
        shared = []
        for start, stop in self._runs:
            own, methods = places[start:stop], plan["method"][start:stop]
            if (own < 0).any():
                members = np.flatnonzero((own >= 0) & (methods == TREE))
                shared.append((start, stop, members, own[members]))
                own[members], methods[methods & RECURRENCE > 0] = -1, RECURRENCE
        self._write(plan, places, out)
        for start, stop, members, targets in shared:
            if len(members):
                whole = self._room_for(stop - start)
                self._write(self._plan, self._places_of(np.arange(start, stop)), whole)
                out[targets] = whole[members]
        out[stored_places[stored_places >= 0]] = self._stored[stored_places >= 0]

    def _room_for(self, count: int) -> Array:
        return new_vectors((count, len(self.values)), self.matrix.value_type, "Use blocks of rows.")

    def _places_of(self, pairs: Indices) -> Array:
        """Those that put just these pairs into the first rows of a result."""
        places = np.full(len(self.values), -1, np.int64)
        places[pairs] = np.arange(len(pairs))
        return places

    def _write(self, plan: Array, places: Array, out: Array) -> None:
        blocks = reduce(self.matrix, Window(0, len(self.values)))
        solution = _kernels.refinement.solve(
            blocks, _AS_PLANNED, self._tree, 1, None, out, plan, places
        )
        if solution.results["failed"].any():
            raise np.linalg.LinAlgError(
                "an eigenvector that converged where the graph was made does not on this worker, "
                "and no other would be orthogonal to the other blocks. Use blocks of rows"
            )

    def __sizeof__(self) -> int:
        parts = (*self.matrix, self.values, self._plan, self._places, self._stored, self._tree)
        return sum(getattr(part, "nbytes", 0) for part in parts if not isinstance(part, type))
