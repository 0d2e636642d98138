"""LAPACK's dense solver, for a wide band or a cluster that holds much of the spectrum.

Its vectors are checked and get the sign rule, and its eigenvalues get their last digits.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _kernels
from .._runtime import threads
from .._runtime.types import EPS, Array, Floats
from . import clusters, costs

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

_BACKWARD_ERROR = 6 * EPS  # in 1-norms; the promise is 10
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
    x = np.ascontiguousarray(columns.T[window.start : window.stop])
    team = threads.team_size(workers, len(window) * (costs.pair(pencil) - costs.count(pencil)))
    if pencil.mass is not None:  # LAPACK loses orthogonality with the condition of the mass
        x = clusters.orthonormalized(pencil, x[None], team)[0]
    estimates = spectrum[window.start : window.stop]
    values, _, residuals, callers_residuals = _kernels.banded.measure_vectors(
        pencil, x, estimates, team, out=out
    )
    if not (callers_residuals <= _BACKWARD_ERROR * _callers_norms(pencil, values)).all():
        raise np.linalg.LinAlgError("LAPACK's eigenvectors of the band pencil are inaccurate")

    # A Rayleigh quotient errs by up to residual^2 / gap, which a small eigenvalue feels.
    steps = np.diff(spectrum, prepend=-np.inf, append=np.inf)
    gaps = np.minimum(steps[:-1], steps[1:])[window.start : window.stop]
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
