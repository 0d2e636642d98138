"""The eigenpairs of clusters, by subspace iteration with a damped shift for each vector.

Clusters of one size go together, as arrays of shape (clusters, members, n). The kernels treat each
vector on its own. The products and small eigenproblems that join a cluster's vectors are NumPy's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _kernels
from .._runtime import threads
from .._runtime.types import EPS, Array, Floats, Indices
from . import costs

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

    _Solver = Callable[[Pencil, "Clusters", int | None], "Subspaces"]

# In eps of a cluster's size. The damping must exceed what rounding does to a factorization.
_DAMPING = 4
_ESTIMATE_ERROR = 32  # a Ritz value farther from its estimate belongs to another eigenvalue

_MOST_CORRECTIONS = 40
_PATIENCE = 12  # corrections after which a part of a cluster may settle for the norm's accuracy
_NOISE = 64 * EPS  # a correction this small removes only the rounding of the last rotation
_SMALL_CORRECTION = 2.0**-28  # its square does not change a Ritz value
_SUMMED_ROWS = 4096  # in one product; over many more, the rounding errors of BLAS would show


class Clusters(NamedTuple):
    """Each field has the shape (clusters, members)."""

    indices: Indices  # in the spectrum
    estimates: Floats
    sizes: Floats  # as assumed; they are equal within a cluster
    gaps: Floats  # to the nearest eigenvalue outside the cluster


class Subspaces(NamedTuple):
    vectors: Array
    values: Floats
    sizes: Floats  # as measured
    converged: Array  # for each cluster


class _Measured(NamedTuple):
    residuals: Array
    images: Array  # under M
    quotients: Floats
    sizes: Floats
    residual_norms: Floats  # for the quotients, over the vectors' lengths


def _failing_softly(solve: _Solver) -> _Solver:
    """Vectors that have become linearly dependent are one more way not to converge."""

    @functools.wraps(solve)
    def call(pencil: Pencil, clusters: Clusters, workers: int | None) -> Subspaces:
        try:
            return solve(pencil, clusters, workers)
        except np.linalg.LinAlgError:
            nothing = np.empty(0)
            return Subspaces(
                nothing, clusters.estimates, clusters.sizes, np.zeros(len(clusters.sizes), bool)
            )

    return call


@_failing_softly
def solve_whole(pencil: Pencil, clusters: Clusters, workers: int | None) -> Subspaces:
    """Converge to each cluster's invariant subspace, up to the rounding of the vectors.

    The residuals lose their parts within the subspace, so a correction is as small as the error
    that it removes, and its own rounding errors are smaller still.
    """
    team = _team_size(pencil, clusters, workers)
    x = _start(pencil, clusters, team)
    for _ in range(_MOST_CORRECTIONS):
        x, values = _rayleigh_ritz(pencil, x, clusters.estimates, team)
        found = _measure(pencil, x, values, team)
        residuals = found.residuals
        residuals -= _products(x, residuals).swapaxes(1, 2) @ found.images
        change = _correct(pencil, x, residuals, values, clusters.sizes, team)
        rate = EPS * (_DAMPING * clusters.sizes + pencil.norm) / clusters.gaps
        is_small = change <= np.clip(EPS / 4 / rate, _NOISE, _SMALL_CORRECTION)
        converged = (is_small & _is_expected(clusters, values)).all(axis=1)
        underrated = _is_underrated(clusters, found.sizes)
        if (converged | underrated).all():
            break
    return Subspaces(orthonormalized(pencil, x, team), values, found.sizes, converged & ~underrated)


@_failing_softly
def solve_part(pencil: Pencil, part: Clusters, workers: int | None) -> Subspaces:
    """Find vectors with small residuals for some members of one long cluster.

    They span no invariant subspace, and need not. The shifts stay at the estimates, and each step
    narrows the range of eigenvalues that a vector mixes.
    """
    team = _team_size(pencil, part, workers)
    x = _start(pencil, part, team)
    norm = pencil.norm + abs(part.estimates)
    for step in range(_MOST_CORRECTIONS):
        x, _ = _rayleigh_ritz(pencil, x, part.estimates, team)
        found = _measure(pencil, x, part.estimates, team)
        tolerance = EPS * (np.minimum(part.sizes, norm) if step < _PATIENCE else 2 * norm)
        is_small = found.residual_norms <= tolerance
        converged = (is_small & _is_expected(part, found.quotients)).all(axis=1)
        underrated = _is_underrated(part, found.sizes)
        if underrated.all() or (step > 0 and converged.all()):
            break
        _correct(pencil, x, found.residuals, part.estimates, part.sizes, team)
    return Subspaces(x, found.quotients, found.sizes, converged & ~underrated)


def orthonormalized(pencil: Pencil, x: Array, team: int) -> Array:
    """For vectors that are nearly so. Only their small changes pass through the product."""
    inverse = _inverse_factor(x, images_of(pencil, x, team))
    x += (inverse.conj() - np.eye(x.shape[1])) @ x
    return x


def images_of(pencil: Pencil, x: Array, team: int) -> Array:
    if pencil.mass is None:
        return x
    images = np.empty_like(x)
    _kernels.banded.measure_vectors(pencil, x, np.zeros(x.size // pencil.n), team, images=images)
    return images


def _team_size(pencil: Pencil, clusters: Clusters, workers: int | None) -> int:
    return threads.team_size(workers, clusters.indices.size * costs.pair(pencil))


def _is_expected(clusters: Clusters, values: Floats) -> Array:
    return abs(values - clusters.estimates) <= _ESTIMATE_ERROR * EPS * clusters.sizes


def _is_underrated(clusters: Clusters, sizes: Floats) -> Array:
    """Whether a cluster may reach farther, and need more damping, than was assumed."""
    return np.asarray((sizes > 2 * clusters.sizes).any(axis=1))


def _start(pencil: Pencil, clusters: Clusters, team: int) -> Array:
    x = np.empty((*clusters.indices.shape, pencil.n), pencil.matrix.dtype)
    dampings = _DAMPING * EPS * clusters.sizes.ravel()
    seeds = clusters.indices.ravel().astype(np.float64)
    _kernels.banded.start_vectors(pencil, x, clusters.estimates.ravel(), dampings, seeds, team)
    return x


def _measure(pencil: Pencil, x: Array, shifts: Floats, team: int) -> _Measured:
    residuals = np.empty_like(x)
    images = None if pencil.mass is None else np.empty_like(x)
    report = _kernels.banded.measure_vectors(
        pencil, x, shifts.ravel(), team, residuals=residuals, images=images
    )
    return _Measured(
        residuals, x if images is None else images, *report[:3].reshape(3, *shifts.shape)
    )


def _correct(
    pencil: Pencil, x: Array, residuals: Array, shifts: Floats, sizes: Floats, team: int
) -> Floats:
    dampings = _DAMPING * EPS * sizes.ravel()
    change = _kernels.banded.correct_vectors(pencil, x, residuals, shifts.ravel(), dampings, team)
    return change.reshape(shifts.shape)


def _rayleigh_ritz(pencil: Pencil, x: Array, estimates: Floats, team: int) -> tuple[Array, Floats]:
    """The matrix is shifted to the cluster's centre, so errors are eps of the cluster's width."""
    centres = np.repeat((estimates[:, :1] + estimates[:, -1:]) / 2, x.shape[1], axis=1)
    found = _measure(pencil, x, centres, team)
    inverse = _inverse_factor(x, found.images)
    reduced = inverse @ _products(x, found.residuals) @ inverse.conj().swapaxes(1, 2)
    offsets, rotation = np.linalg.eigh(reduced)
    return (rotation.swapaxes(1, 2) @ inverse.conj()) @ x, centres + offsets


def _inverse_factor(x: Array, images: Array) -> Array:
    """The inverse of the Cholesky factor of X' M X."""
    return np.linalg.inv(np.linalg.cholesky(_products(x, images)))


def _products(x: Array, y: Array) -> Array:
    """Entry (i, j) of each matrix is x[i]' y[j]."""
    total: Array = np.zeros((len(x), x.shape[1], y.shape[1]), x.dtype)
    for start in range(0, x.shape[2], _SUMMED_ROWS):
        rows = slice(start, start + _SUMMED_ROWS)
        total += x[..., rows].conj() @ y[..., rows].swapaxes(1, 2)
    return total
