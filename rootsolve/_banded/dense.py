"""LAPACK's dense solver, for a wide band or a cluster that holds much of the spectrum.

Its vectors are checked and get the sign rule, and its eigenvalues get their last digits.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _kernels
from .._runtime import threads
from .._runtime.types import EPS, Array, Floats
from . import costs

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

_BACKWARD_ERROR = 9 * EPS  # in 1-norms; the promise is 10
_ORTHOGONAL_ROWS = 2500  # up to which LAPACK's vectors are orthogonal within the promise (measured)
_FIRST_ORDER_GAP = 2.0**-18  # of the norm; beyond it, the square of a vector's error is negligible
_BLOCK_ROWS = 64  # vectors whose overlaps with their near neighbours are formed together
_OPTIONS = {"lower": True, "overwrite_a": True, "overwrite_b": True, "check_finite": False}


def dense_spectrum(pencil: Pencil) -> Floats:
    from scipy.linalg import eigvalsh

    driver = "evd" if pencil.mass is None else "gvd"
    values: Floats = eigvalsh(*_lower_triangles(pencil), **_OPTIONS, driver=driver)
    return values


def dense_pairs(pencil: Pencil, window: range, out: Array | None, workers: int | None) -> Floats:
    """As `find_pairs`. LinAlgError also says that LAPACK's vectors break the promises."""
    from scipy.linalg import eigh

    driver = "evd" if pencil.mass is None else "gvd"
    spectrum, columns = eigh(*_lower_triangles(pencil), **_OPTIONS, driver=driver)
    basis, wanted = np.ascontiguousarray(columns.T), slice(window.start, window.stop)
    team = threads.team_size(workers, len(window) * costs.residual(pencil))
    found = None
    if pencil.mass is None and pencil.n <= _ORTHOGONAL_ROWS:
        found = _written(pencil, basis[wanted], spectrum[wanted], out, team)
    if found is None:
        improved = _improved(pencil, spectrum, basis, wanted, team)
        found = _written(pencil, improved, spectrum[wanted], out, team)
    if found is None:
        raise np.linalg.LinAlgError("LAPACK's eigenvectors of the band pencil are inaccurate")
    values, residuals = found

    # A Rayleigh quotient errs by up to residual^2 / gap, which a small eigenvalue feels.
    steps = np.diff(spectrum, prepend=-np.inf, append=np.inf)
    gaps = np.minimum(steps[:-1], steps[1:])[wanted]
    is_isolated = gaps > 2 * _kernels.banded.cluster_gap * abs(spectrum).max()
    rough = np.flatnonzero(is_isolated & (residuals**2 > EPS / 16 * abs(values) * gaps))
    if len(rough):
        team = threads.team_size(workers, len(rough) * costs.pair(pencil))
        refined, _, converged = _kernels.banded.solve_isolated(
            pencil, values[rough], gaps[rough], rough, None, team
        )
        if not converged.all():
            raise np.linalg.LinAlgError("the refinement of LAPACK's eigenvalues did not converge")
        values[rough] = refined
    result: Floats = np.maximum.accumulate(values)
    return result


def _written(
    pencil: Pencil, x: Array, estimates: Floats, out: Array | None, team: int
) -> tuple[Floats, Floats] | None:
    """Write the vectors. Returns Rayleigh quotients and residuals, unless one is too large."""
    values, _, residuals, callers_residuals = _kernels.banded.measure_vectors(
        pencil, x, estimates, team, out=out
    )
    is_accurate = callers_residuals <= _BACKWARD_ERROR * _callers_norms(pencil, values)
    return (values, residuals) if is_accurate.all() else None


def _improved(pencil: Pencil, spectrum: Floats, basis: Array, wanted: slice, team: int) -> Array:
    """One step of Ogita and Aishima's refinement.

    To first order, vector j errs along vector i by ``x[i]' r[j] / (w[i] - w[j])``. Where that gap
    is small, the two are only made orthogonal.
    """
    x = basis[wanted]
    residuals, images = np.empty_like(x), None if pencil.mass is None else np.empty_like(x)
    _kernels.banded.measure_vectors(
        pencil, x, spectrum[wanted], team, residuals=residuals, images=images
    )
    adjoint, gaps = basis.conj().T, spectrum - spectrum[wanted, None]
    errors = residuals @ adjoint
    errors /= gaps
    reach = _FIRST_ORDER_GAP * abs(spectrum).max()
    for first in range(0, len(x), _BLOCK_ROWS):
        rows = slice(first, first + _BLOCK_ROWS)
        is_near = abs(gaps[rows]) <= reach
        near = np.flatnonzero(is_near.any(axis=0))
        overlaps = (x if images is None else images)[rows] @ adjoint[:, near]
        errors[rows, near] = np.where(is_near[:, near], overlaps / 2, errors[rows, near])
    np.fill_diagonal(errors[:, wanted], 0)
    result: Array = x - errors @ basis
    return result


def _lower_triangles(pencil: Pencil) -> list[Array]:
    """Those of A and of any M, in Fortran order."""
    n, triangles = pencil.n, []
    for columns in (pencil.matrix, pencil.mass):
        if columns is not None:
            # Rows of n + 1 entries start on the diagonal. The band's zero corner runs over.
            skewed = np.zeros((n, n + 1), columns.dtype)
            skewed[:, : columns.shape[1]] = columns
            triangles.append(skewed.ravel()[: n * n].reshape(n, n).T)
    return triangles


def _callers_norms(pencil: Pencil, values: Floats) -> Floats:
    """|A| + |w| |M| in the 1-norm, without the scaling of the rows."""
    if pencil.mass is None or pencil.scales is None:
        norm = _one_norm(pencil.matrix, np.ones(pencil.n)) if pencil.is_complex else pencil.norm
        return norm + abs(values)
    weights = 1 / pencil.scales
    return _one_norm(pencil.matrix, weights) + abs(values) * _one_norm(pencil.mass, weights)


def _one_norm(columns: Array, weights: Floats) -> float:
    """That of W B W, for a band B and a diagonal W."""
    n, sums = len(weights), abs(columns[:, 0]) * weights
    for k in range(1, columns.shape[1]):
        diagonal = abs(columns[: n - k, k])
        sums[: n - k] += diagonal * weights[k:]
        sums[k:] += diagonal * weights[: n - k]
    return float((sums * weights).max())
