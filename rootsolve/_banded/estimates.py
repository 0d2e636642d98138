"""Estimates of eigenvalues that are good enough to start inverse iteration.

The estimates of a window come between two more numbers: an upper bound on the eigenvalue before it,
and a lower bound on the one after it. These are infinite at the ends of the spectrum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _kernels
from .._eigh import eigvalsh_tridiag
from .._runtime import threads
from .._runtime.types import Floats, Indices
from . import costs
from .reduction import tridiagonal_form

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

# As shares of the norm: the error of the reduction is expected to stay below the first, and beside
# a gap below the second it would slow inverse iteration down. Sturm counts then do better.
_REDUCTION_ERROR = 2.0**-45
_CROWDED = 2.0**-36

# The first points of a search, as shares of the norm. They look for small eigenvalues, and for
# those close to Gershgorin's bound. Their digits are arbitrary, but must not be round.
_FROM_ZERO = (-1.3e-3, -1.7e-7, 1.9e-9, 1.1e-6, 1.3e-3)
_FROM_END = (-1.1e-12, 2.3e-7, 1.7e-4)
_FROM_NEIGHBOUR = 1.1 * 2.0 ** np.array([-44, -32, -20, -8])


def whole_spectrum(pencil: Pencil, workers: int | None) -> Floats:
    """All eigenvalues, accurate relative to the norm, by Cuppen's recursion."""
    d, e = tridiagonal_form(pencil)
    if not (_kernels.cuppen.all_finite(d) and _kernels.cuppen.all_finite(e)):
        raise np.linalg.LinAlgError("the reduction to tridiagonal form overflowed")
    return eigvalsh_tridiag(d, e, workers=workers, refine=False)


def crowded_in(spectrum: Floats, window: range) -> Indices:
    """The places in the window whose gaps are too small for the accuracy of `whole_spectrum`."""
    estimates = _between_neighbours(spectrum, window)
    gaps, limit = estimates[1:] - estimates[:-1], _CROWDED * max(-spectrum[0], spectrum[-1])
    return np.flatnonzero(np.minimum(gaps[:-1], gaps[1:]) <= limit)


def _between_neighbours(spectrum: Floats, window: range) -> Floats:
    padded = np.empty(len(spectrum) + 2)
    padded[0], padded[1:-1], padded[-1] = -np.inf, spectrum, np.inf
    return padded[window.start : window.stop + 2]


def from_spectrum(
    pencil: Pencil, spectrum: Floats, window: range, crowded: Indices, workers: int | None
) -> Floats:
    """Sturm counts improve the crowded ones."""
    estimates = _between_neighbours(spectrum, window)
    if not len(crowded):
        return estimates
    norm = max(-spectrum[0], spectrum[-1])
    radius, centres = _REDUCTION_ERROR * norm, estimates[crowded + 1]
    apart = np.diff(centres) > 2 * radius
    ends = centres[np.r_[True, apart]] - radius, centres[np.r_[apart, True]] + radius
    before, found, after = _locate(pencil, crowded + window.start, np.concatenate(ends), workers)
    if estimates[1] - estimates[0] <= _CROWDED * norm:
        estimates[0] = before[0]
    if estimates[-1] - estimates[-2] <= _CROWDED * norm:
        estimates[-1] = after[-1]
    estimates[crowded + 1] = found
    return np.maximum.accumulate(estimates)


def by_slicing(pencil: Pencil, window: range, workers: int | None) -> Floats:
    norm = pencil.norm
    end, inwards = pencil.lowest, norm
    if window.start > pencil.n - window.stop:
        end, inwards = pencil.highest, -norm
    points = [inwards * x for x in _FROM_ZERO] + [end + inwards * x for x in _FROM_END]
    return _window_from(pencil, window, np.array(points), workers)


def beside(pencil: Pencil, window: range, value: float, size: float, workers: int | None) -> Floats:
    """For a window whose neighbour has about this value and size."""
    points = value + size * np.concatenate([-_FROM_NEIGHBOUR, _FROM_NEIGHBOUR])
    return _window_from(pencil, window, points, workers)


def _window_from(pencil: Pencil, window: range, points: Floats, workers: int | None) -> Floats:
    before, found, after = _locate(pencil, np.arange(window.start, window.stop), points, workers)
    return np.concatenate([before[:1], found, after[-1:]])


def _locate(pencil: Pencil, indices: Indices, points: Floats, workers: int | None) -> Floats:
    team = threads.team_size(workers, costs.slicing(pencil, len(indices)))
    points.sort()
    return _kernels.banded.locate(pencil, indices.astype(np.intp, copy=False), points, team)
