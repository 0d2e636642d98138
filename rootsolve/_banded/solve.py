"""The eigenpairs of one `Problem`, by index or by value."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _kernels
from .._eigh import eigh_tridiag
from .._input import checks
from .._runtime.memory import new_vectors
from .._runtime.tuning import TUNING
from .._runtime.types import Array, Floats, Indices
from .._solver.windows import keep_inside
from .problem import Problem, connected_problem, restore_order, scaled_pencil
from .routes import solve_pencil

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

FEWER_VECTORS = "Ask for fewer with select, or for none with eigvals_only=True."

# A Sturm count is trusted this far from an eigenvalue, as a share of its size. It is no round
# number, since a count is least reliable where leading minors vanish.
_MARGIN = 1.3 * 2.0**-40


class Wanted(NamedTuple):
    select: str  # "a", "i" or "v"
    select_range: Any  # two indices, or two floats
    value_type: Any
    vector_type: Any  # None for no vectors
    workers: int | None = None


def solve_problem(problem: Problem, wanted: Wanted) -> tuple[Array, Array | None]:
    """The eigenvalues, infinite where they overflow, and any vectors as rows."""
    pencil = problem.pencil
    if pencil is None:
        values, vectors = solve_tridiagonal(problem.a, problem.mass, wanted)
    else:
        window = window_of(problem, wanted)
        vectors = None
        if wanted.vector_type is not None:
            vectors = new_vectors((len(window), pencil.n), wanted.vector_type, FEWER_VECTORS)
        refine = wanted.select != "a" and len(window) <= TUNING.exact_subset
        if not window:
            values = np.empty(0)
        elif problem.edges is not None and len(window) == pencil.n:
            values = _solve_components(problem, problem.edges, vectors, refine, wanted.workers)
        else:
            values = solve_pencil(pencil, window, vectors, refine, wanted.workers)
    if vectors is not None and problem.order is not None:
        restore_order(vectors, problem.order)
    return values, vectors


def as_returned(values: Array, rows: Array | None, wanted: Wanted) -> tuple[Array, Array | None]:
    """Eigenvalues in the result's type and within any wanted range, and vectors as columns."""
    values = checks.representable(values.astype(np.float64, copy=False), wanted.value_type)
    if wanted.select == "v":
        values = keep_inside(values, wanted.select_range)
    return values, None if rows is None else rows.swapaxes(-1, -2)


def solve_tridiagonal(a: Array, mass: Array | None, wanted: Wanted) -> tuple[Array, Array | None]:
    """For bands of at most two rows and a mass of one, or for batches of such."""
    d = a[..., 0, :].real
    e = a[..., 1, :-1] if a.shape[-2] > 1 else np.zeros_like(a[..., 0, 1:])
    diagonal = None if mass is None else mass[..., 0, :].real
    if wanted.value_type is np.float32:  # the entries were given in single precision
        d, e = d.astype(np.float32), e.astype(np.complex64 if e.dtype.kind == "c" else np.float32)
        diagonal = None if diagonal is None else diagonal.astype(np.float32)
    options = wanted.vector_type is None, wanted.select, wanted.select_range
    found = eigh_tridiag(d, e, *options, mass=diagonal, workers=wanted.workers)
    return (found[0], found[1].swapaxes(-1, -2)) if isinstance(found, tuple) else (found, None)


def count_below(pencil: Pencil, point: float) -> int:
    """The Sturm count at the caller's value. Within rounding of an eigenvalue it may err."""
    return _counts(pencil, [_scaled(pencil, point)])[0]


def window_of(problem: Problem, wanted: Wanted) -> range:
    """The indices of the wanted eigenvalues. By value, they are those that round into the range."""
    if wanted.select == "a":
        return range(problem.a.shape[-1])
    if wanted.select == "i":
        return range(wanted.select_range[0], wanted.select_range[1] + 1)
    pencil = problem.pencil or scaled_pencil(problem.a, problem.mass)
    with np.errstate(all="ignore"):
        low, high = np.array(wanted.select_range, wanted.value_type)
    return range(*(_count_up_to(pencil, bound, wanted.workers) for bound in (low, high)))


def _scaled(pencil: Pencil, value: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.ldexp(value, -pencil.exponent))


def _counts(pencil: Pencil, points: list[float]) -> list[int]:
    """No eigenvalue of a scaled pencil comes near the limit, beyond which pivots could overflow."""
    limit = 2.0**200
    return _kernels.banded.count_below(pencil, [min(max(x, -limit), limit) for x in points])


def _count_up_to(pencil: Pencil, bound: np.floating[Any], workers: int | None) -> int:
    """Counts on either side of the bound settle all eigenvalues but those very near it."""
    point = _scaled(pencil, float(bound))
    if math.isinf(point):
        return pencil.n if point > 0 else 0
    typical_row = max(float(abs(pencil.matrix[pencil.n // 2]).sum()), pencil.least)
    margin = _MARGIN * (abs(point) + typical_row) + float(np.finfo(bound).eps) * abs(point)
    below, above = sorted(_counts(pencil, [point - margin, point + margin]))
    if below == above:
        return below
    near = solve_pencil(pencil, range(below, above), None, True, workers)
    with np.errstate(all="ignore"):
        return below + int(np.count_nonzero(near.astype(bound.dtype) <= bound))


def _solve_components(
    problem: Problem, edges: Indices, out: Array | None, refine: bool, workers: int | None
) -> Floats:
    """The whole spectrum of a block diagonal pencil."""
    values = np.empty(edges[-1])
    for start, stop in itertools.pairwise(edges.tolist()):
        rows = slice(start, stop)
        mass = None if problem.mass is None else problem.mass[:, rows]
        block, own = connected_problem(problem.a[:, rows], mass), None
        if out is not None:
            out[rows, :start], out[rows, stop:], own = 0, 0, out[rows, rows]
        if block.pencil is not None:
            values[rows] = solve_pencil(block.pencil, range(stop - start), own, refine, workers)
            continue
        vector_type = block.a.dtype if refine or out is not None else None
        wanted = Wanted("a", None, np.float64, vector_type, workers)
        values[rows], vectors = solve_tridiagonal(block.a, block.mass, wanted)
        if own is not None:
            with np.errstate(all="ignore"):
                own[...] = vectors
    ranks = np.argsort(values, kind="stable")
    if out is not None:
        _reorder_rows(out, ranks.tolist())
    ascending: Floats = values[ranks]
    return ascending


def _reorder_rows(rows: Array, sources: list[int]) -> None:
    """``rows[:] = rows[sources]``, cycle by cycle and without a second array."""
    for start in range(len(sources)):
        if sources[start] == start:
            continue
        held, place = rows[start].copy(), start
        while sources[place] != start:
            source, sources[place] = sources[place], place
            rows[place], place = rows[source], source
        rows[place], sources[place] = held, place
