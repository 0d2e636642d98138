"""Values and first derivatives of ordinary matrices, without the general machinery.

Stacking, panels and series cost some hundred microseconds, which is more than a small solve. Each
function here returns None where that machinery is needed: for bad entries, clusters, or a Jacobian.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _kernels
from .._eigh import eigh_tridiag
from .._input import checks
from .._runtime import threads
from .._runtime.types import Array
from .pairs import Pairs, count_neighbours
from .resolvent import solve_singular
from .spectral import Eigenpairs, Eigenvalues, FewEigenvalues, FixedEigenpairs
from .steps import Step

Route = Callable[..., list[Array] | None]


def run(
    step: Step, operands: Sequence[Array], strict: bool, most_workers: int | None = None
) -> list[Array]:
    """As `Step.run`, by the shortest route."""
    if most_workers is not None and most_workers < threads.current_workers():
        with threads.using(most_workers):
            return run(step, operands, strict)
    routes = _GRADIENTS if step.backward else _VALUES
    route = routes.get(type(step.problem))
    if route is not None and step.directions == 0 and operands[0].size > 0:
        try:
            with _kernels.derivative.Unflushed():
                results = route(step.problem, *operands)
        except (ValueError, OverflowError, FloatingPointError):
            results = None  # the general route words the error, or gives NaN
        if results is not None:
            return results
    return step.run(operands, strict)


def _solved(problem: Eigenvalues, d: Array, e: Array, values_only: bool) -> Any:
    if problem.indices:
        return eigh_tridiag(d, e, values_only, "i", problem.indices)
    return eigh_tridiag(d, e, values_only)


def _eigenvalues(problem: Eigenvalues, d: Array, e: Array) -> list[Array]:
    return [_solved(problem, d, e, True)]


def _eigenpairs(problem: Eigenvalues, d: Array, e: Array) -> list[Array]:
    w, v = _solved(problem, d, e, False)
    return [w, v.swapaxes(-1, -2)]


def _few_eigenvalues(problem: Eigenvalues, d: Array, e: Array) -> list[Array] | None:
    dtype, d, e = d.dtype, checks.doubles(d), checks.doubles(e)
    w, v = _eigenpairs(problem, d, e)
    d, e = _for_each(d, w), _for_each(e, w)
    scaled = _kernels.derivative.ScaledPairs(_for_each(d, w), _for_each(e, w), w, v, problem.n)
    if not count_neighbours(scaled, problem.window.start, v.shape, False)[0]:
        v.fill(0)
    w, v = _rounded([w, v], dtype)
    if dtype != np.float64 and np.isinf(w).any():
        return None
    return [w, v]


def _few_eigenvalues_gradient(
    _problem: Eigenvalues, _d: Array, _e: Array, v: Array, cotangent: Array
) -> list[Array] | None:
    return gradient_from_vectors(v, cotangent)


def gradient_from_vectors(v: Array, cotangent: Array) -> list[Array] | None:
    """Of the eigenvalues, from the extra result of `FewEigenvalues`."""
    if cotangent.shape != v.shape[:-1]:
        return None
    if v.ndim == 2:
        if np.count_nonzero(v[0]) == 0:
            return None
    elif not v[..., 0, :].any(axis=-1).all():
        return None
    (for_d, for_e), vectors, n = _zero_gradient(v), checks.doubles(v), v.shape[-1]
    _kernels.derivative.add_gradient(for_d, for_e, checks.doubles(cotangent), vectors, vectors, n)
    return _rounded([for_d, for_e], v.dtype)


def _eigenpairs_gradient(problem: Eigenvalues, *operands: Array) -> list[Array] | None:
    if problem.single:
        return None
    d, e, w, v, for_w, for_v = map(checks.doubles, operands)
    if for_w.shape != w.shape or for_v.shape != v.shape:
        return None
    if not all(map(_kernels.cuppen.all_finite, (d, e, w))):
        return None
    pairs = Pairs(_for_each(d, w), _for_each(e, w), w, v, problem.window.start)
    scaled = pairs.scaled()
    if scaled.mirrored or not count_neighbours(scaled, pairs.first, v.shape, True)[0]:
        return None
    for_d, for_e = _zero_gradient(v)
    _kernels.derivative.add_gradient(for_d, for_e, for_w, v, v, problem.n)
    if for_v.any():
        x = solve_singular(pairs, -for_v)
        _kernels.derivative.add_gradient(for_d, for_e, None, x, v, problem.n)
    return [for_d, for_e]


def _for_each(x: Array, w: Array) -> Array:
    """d or e, repeated where several matrices share it."""
    if x.shape[:-1] == w.shape[:-1]:
        return x
    return np.broadcast_to(x, (*w.shape[:-1], x.shape[-1])).copy()


def _zero_gradient(v: Array) -> tuple[Array, Array]:
    batch, n = v.shape[:-2], v.shape[-1]
    return np.zeros((*batch, n)), np.zeros((*batch, n - 1))


def _rounded(results: list[Array], dtype: np.dtype[np.generic]) -> list[Array]:
    if dtype == np.float64:
        return results
    with np.errstate(all="ignore"):
        return [x.astype(dtype) for x in results]


_VALUES: dict[type, Route] = {
    Eigenvalues: _eigenvalues,
    FewEigenvalues: _few_eigenvalues,
    Eigenpairs: _eigenpairs,
    FixedEigenpairs: _eigenpairs,
}
_GRADIENTS: dict[type, Route] = {
    FewEigenvalues: _few_eigenvalues_gradient,
    Eigenpairs: _eigenpairs_gradient,
}
