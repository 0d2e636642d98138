"""Right eigenvectors of a non-symmetric matrix.

The recurrence gives the isolated ones. The tree cannot give the others: its errors are relative to
the norm, and the similarity magnifies them. So those come from twisted factorizations, and so do
the entries beyond a coupling that acts one way. A pair's index is a row of its block.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._input.request import Request, Window
from ..._input.unsymmetric import Unsymmetric
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Indices
from ..routes import options_for
from .from_tree import FROM_TREE
from .options import EIGENVALUES, GIVEN_PLAN, ISOLATED_PAIRS, TREE, UNREFINED
from .refine import reduce, team_for
from .thresholds import SMALL
from .twisted import Rows

if TYPE_CHECKING:
    from ..._kernels._refinement import Blocks

_SHARES = 16  # in which vectors with unwanted rows are written, to save memory


class NoVectorError(Exception):
    """The cause completes a sentence about the eigenvalue."""

    def __init__(self, value: float, cause: str) -> None:
        self.value, self.cause = value, cause


def solve_unsymmetric(
    problem: Unsymmetric, window: Window, request: Request, out: Array | None
) -> Floats:
    """Return the eigenvalues in a window that is not empty, as two rows of doubles that add up to
    them, and write their vectors to any `out`."""
    one_way = ((problem.lower == 0) != (problem.upper == 0)).any()
    if out is not None and out.dtype != np.float64 and one_way:
        doubles = np.zeros(out.shape)  # what underflows in float32 may grow again beyond its block
        values = solve_unsymmetric(problem, window, request, doubles)
        out[:] = doubles
        return values

    blocks = reduce(problem.symmetric, window, False)
    pairs, plan, found, values = _solve_isolated(problem, blocks, request, out)
    clustered = found["failed"] > 0
    if out is None:
        clustered |= (plan["accuracy"] == UNREFINED) & (abs(found["value"]) < SMALL)
    else:
        clustered |= plan["method"] == TREE
    if (clustered.any() or blocks.splits) and np.isfinite(values[0]).all():
        edges = blocks.edges()
        sizes = SMALL * plan["size"]
        _resolve_clusters(problem, edges, pairs, sizes, np.flatnonzero(clustered), values, out)
        if out is not None:
            _extend(problem, edges, pairs, values[0], out)
    order = values[0].argsort(kind="stable")
    if out is not None:
        _permute(out, order)
    values[:] = values[:, order]
    return values


def _solve_isolated(
    problem: Unsymmetric, blocks: Blocks, request: Request, out: Array | None
) -> tuple[Indices, Array, Array, Floats]:
    """Return, for each row of `out`, its pair, that pair's plan and result, and its value in
    double-double."""
    pairs, n, tree = blocks.wanted(), problem.shape[-1], FROM_TREE[request.method]
    values = np.zeros((2, len(pairs)))
    workers = team_for(problem.symmetric, len(pairs), request.workers)
    options = options_for(EIGENVALUES if out is None else ISOLATED_PAIRS, n, len(pairs))
    if out is None:
        solution = _kernels.refinement.solve(blocks, options, tree, workers)
        plan, found = solution.pairs[pairs], solution.results[pairs]
        values[0] = blocks.unscaled(found["value"].copy())
    elif problem.stride == 1:
        solution = _kernels.refinement.solve(blocks, options, tree, workers, values[0], out)
        pairs = pairs[solution.results["place"][pairs].argsort()]
        plan, found = solution.pairs[pairs], solution.results[pairs]
    else:  # only some rows are wanted, so a share of the vectors at a time saves memory
        given, parts = None, []
        size = max(len(pairs) // _SHARES, TUNING.task_rows // n, 1)
        for share in threads.chunks(range(len(pairs)), size):
            own, places = pairs[share.start : share.stop], np.full(n, -1, np.int64)
            places[own], whole = np.arange(len(own)), np.zeros((len(own), n))
            solution = _kernels.refinement.solve(
                blocks, options, tree, workers, None, whole, given, places
            )
            options, given = options._replace(estimator=GIVEN_PLAN), solution.pairs
            out[share.start : share.stop] = whole[:, :: problem.stride]
            parts.append(solution.results[own])
        plan, found = solution.pairs[pairs], np.concatenate(parts)
        values[0] = blocks.unscaled(found["value"].copy())
    np.divide(found["low"], found["value"], out=values[1], where=found["value"] != 0)
    values[1] *= values[0]
    return pairs, plan, found, values


def _resolve_clusters(
    problem: Unsymmetric,
    edges: Indices,
    pairs: Indices,
    sizes: Floats,
    places: Indices,
    values: Floats,
    out: Array | None,
) -> None:
    """Correct the values in these places, and write their vectors within their blocks. `sizes` are
    lower bounds from the plan: exact cancellation can hide a size from the twists."""
    places, ranked = places[pairs[places].argsort()], pairs.argsort()
    bounds, ends = pairs[places].searchsorted(edges), pairs[ranked].searchsorted(edges)
    for block in np.flatnonzero((np.diff(bounds) > 0) & (np.diff(edges) > 1)):
        own, (start, stop) = places[bounds[block] : bounds[block + 1]], edges[block : block + 2]
        rows = Rows(problem, start, stop)
        found = rows.bisect(pairs[own] - start, np.ldexp(values[0, own], -rows.exponent))
        found[2] = np.maximum(found[2], sizes[own])
        values[:, own] = np.ldexp(found[:2], rows.exponent)
        if out is not None:
            out[own] = 0
            inside = ranked[ends[block] : ends[block + 1]]
            wanted = {int(pairs[place] - start): out[place] for place in inside}
            rows.write_vectors(pairs[own] - start, found, wanted)


def _extend(
    problem: Unsymmetric, edges: Indices, pairs: Indices, values: Floats, out: Array
) -> None:
    """Carry each vector through the couplings that act one way."""
    lower, upper, matrix, stride = problem
    blocks = edges.searchsorted(pairs, "right") - 1
    starts, stops = edges[blocks], edges[blocks + 1]
    starts, stops = starts + -starts % stride, stops - (stops - 1) % stride  # rows that were kept
    reaching = (np.append(0, upper)[starts] != 0) | (np.append(lower, 0)[stops - 1] != 0)
    rows = Rows(problem, 0, len(matrix.d))
    twists, scaled = rows.new_twists(), np.ldexp(values, -rows.exponent)
    for j in np.flatnonzero(reaching & (starts < stops)):
        vector = np.zeros(len(matrix.d))
        vector[::stride] = out[j]
        if not twists.extend(starts[j], stops[j], scaled[j], lower, upper, vector):
            raise NoVectorError(
                float(values[j]),
                f"belongs to rows {starts[j] // stride} to {(stops[j] - 1) // stride}, and also to "
                "those beyond a coupling where only one of lower and upper is zero, so it lacks an "
                "eigenvector of its own",
            )
        out[j] = vector[::stride]


def _permute(out: Array, order: Indices) -> None:
    """out[:] = out[order], cycle by cycle and with room for one row."""
    sources = order.tolist()
    for first in np.flatnonzero(order != np.arange(len(order))).tolist():
        place, kept = first, out[first].copy()
        for _ in sources:
            source, sources[place] = sources[place], place
            out[place] = kept if source == first else out[source]
            if source == first:
                break
            place = source
