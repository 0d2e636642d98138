"""The choice of method for one scaled pencil. It never depends on `workers` or on a batch."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._runtime.types import Array, Floats
from . import costs, estimates
from .dense import dense_pairs, dense_spectrum
from .pairs import cluster_lengths, find_pairs

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

    Route = Callable[[Pencil, range, Array | None, int | None], Floats]

# From a half-bandwidth of n over this, an n-by-n array is no larger than the lanes' factors.
_WIDE = 16


def solve_pencil(
    pencil: Pencil, window: range, out: Array | None, refine: bool, workers: int | None
) -> Floats:
    """Return the caller's eigenvalues, infinite where they overflow, and write any vectors.

    Without `refine` or vectors, the eigenvalues may be accurate only relative to the norm.
    """
    *routes, last_resort = _routes(pencil, window, out is not None, refine)
    with np.errstate(all="ignore"):
        for route in routes:
            try:
                return np.ldexp(route(pencil, window, out, workers), pencil.exponent)
            except np.linalg.LinAlgError:
                continue
        return np.ldexp(last_resort(pencil, window, out, workers), pencil.exponent)


def _routes(pencil: Pencil, window: range, vectors: bool, refine: bool) -> list[Route]:
    """The fastest comes first. Each of the others serves if those before it fail."""
    n, size = pencil.n, len(window)
    is_wide = _WIDE * pencil.bandwidth >= n
    may_be_dense = is_wide or (vectors and size == n)
    reduction, slicing = costs.reduction(pencil), costs.slicing(pencil, size)
    pairs = size * costs.pair(pencil)

    if not (vectors or refine) and (size == n or reduction < slicing + pairs):
        if is_wide and costs.dense(pencil, 0) / 3 < reduction:
            return [_dense_values, _from_slicing]
        return [_reduced_values, _from_slicing]
    own: list[Route] = [_from_slicing]
    if reduction < slicing:
        own.insert(0, _from_reduction)
    if not may_be_dense:
        return own
    if costs.dense(pencil, size) < min(reduction, slicing) + pairs:
        return [dense_pairs, *own]
    return [*own, dense_pairs]


def _reduced_values(
    pencil: Pencil, window: range, out: Array | None, workers: int | None
) -> Floats:
    return estimates.whole_spectrum(pencil, workers)[window.start : window.stop]


def _dense_values(pencil: Pencil, window: range, out: Array | None, workers: int | None) -> Floats:
    return dense_spectrum(pencil)[window.start : window.stop]


def _from_slicing(pencil: Pencil, window: range, out: Array | None, workers: int | None) -> Floats:
    return find_pairs(pencil, window, estimates.by_slicing(pencil, window, workers), out, workers)


def _from_reduction(
    pencil: Pencil, window: range, out: Array | None, workers: int | None
) -> Floats:
    spectrum = estimates.whole_spectrum(pencil, workers)
    crowded = estimates.crowded_in(spectrum, window)
    is_whole = out is not None and len(window) == pencil.n
    if is_whole and len(crowded) and _is_too_clustered(pencil, spectrum, len(crowded)):
        with contextlib.suppress(np.linalg.LinAlgError):
            return dense_pairs(pencil, window, out, workers)
    found = estimates.from_spectrum(pencil, spectrum, window, crowded, workers)
    return find_pairs(pencil, window, found, out, workers)


def _is_too_clustered(pencil: Pencil, spectrum: Floats, crowded: int) -> bool:
    """Whether the dense solver is faster after all."""
    lengths = cluster_lengths(pencil, spectrum)
    seconds = sum(costs.cluster(pencil, k) for k in lengths[lengths > 1].tolist())
    seconds += crowded * costs.crowded(pencil) + pencil.n * costs.pair(pencil)
    return seconds > costs.dense(pencil, pencil.n)
