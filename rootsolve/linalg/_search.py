"""The eigenpairs that `eigsh` wants, from one or two windows of indices."""

import math

import numpy as np
from scipy.linalg.lapack import dstebz

from .._banded.solve import count_below
from .._runtime.types import EPS, Array, Floats, Indices
from ._arguments import Selection
from ._handover import need
from ._pencil import Pairs, Pencil
from ._which import Wanted

# Two windows whose vectors overlap by more than this share a cluster. Apart, they stay within the
# solvers' own orthogonality, and the rest is for the rounding of the products.
_OVERLAP = 128 * EPS
_SPAN_ENTRIES = 2**25  # the most entries, 256 MiB, to spend on one window across such a cluster
_MOST_COUNTS = 4  # that are tried, before all eigenvalues decide


def find_pairs(pencil: Pencil, wanted: Wanted, vectors: bool, is_complex: bool) -> Pairs:
    """The wanted pairs of a pencil of doubles, in ARPACK's order."""
    n, centre = len(pencil.band.d), wanted.centre
    count = 0 if centre == math.inf else _estimate_count(pencil, centre)
    for _ in range(_MOST_COUNTS):
        indices = wanted.candidates(n, count)
        pairs = _solve_at(pencil, indices, vectors)
        if centre == math.inf or _confirms(count, centre, indices, pairs.values):
            chosen = wanted.choose(pairs.values)
            break
        count = _corrected(count, centre, indices, pairs.values)
    else:
        ranked = wanted.choose(pencil.solve(Selection(), False).values)
        indices = np.sort(ranked)
        pairs, chosen = _solve_at(pencil, indices, vectors), indices.searchsorted(ranked)
    places = wanted.arrange(chosen, vectors, is_complex)
    return _orthogonal(pencil, indices[places], _take(pairs, places), len(_windows(indices)) > 1)


def _estimate_count(pencil: Pencil, point: float) -> int:
    """About how many eigenvalues lie below the point: those of T - point M below zero.

    Of a tridiagonal matrix, a tolerance wider than the spectrum stops LAPACK's bisection at its
    Sturm count. A ring loses its last row, which by interlacing takes at most one from the count.
    """
    problem = pencil.problem
    if problem is not None and problem.pencil is not None:
        return count_below(problem.pencil, point)
    a, mass = (pencil.band.storage, None) if problem is None else (problem.a, problem.mass)
    d, e = a[0].real, a[1] if len(a) > 1 else np.zeros(a.shape[1])
    rows = len(d) - 1 if problem is None else len(d)
    with np.errstate(all="ignore"):
        d = (d - point * (1.0 if mass is None else mass[0].real))[:rows]
        e = abs(e[: rows - 1])
        largest = max(abs(d).max(), e.max())
        if not 0 < largest < math.inf:
            return 0
        return int(dstebz(d / largest, e / largest, 1, -4.0, 0.0, 1, 1, 16.0, "B")[0])


def _confirms(count: int, point: float, indices: Indices, values: Floats) -> bool:
    """Whether the eigenvalues themselves show the count to be within one of the truth."""
    wrong = np.where(values < point, indices > count, (values > point) & (indices < count - 1))
    return not wrong.any()


def _corrected(count: int, point: float, indices: Indices, values: Floats) -> int:
    """The nearest count that these eigenvalues allow."""
    least = int(indices[values < point].max(initial=-1)) + 1
    return int(indices[values > point].min(initial=max(count, least)))


def _windows(indices: Indices) -> list[Selection]:
    """Ascending indices as runs without a gap."""
    first, last = int(indices[0]), int(indices[-1])
    if last - first < len(indices):
        return [Selection("i", (first, last))]
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [Selection("i", (int(run[0]), int(run[-1]))) for run in runs]


def _solve_at(pencil: Pencil, indices: Indices, vectors: bool) -> Pairs:
    windows = _windows(indices)
    if len(windows) == 1:
        return pencil.solve(windows[0], vectors)
    if not vectors and pencil.problem is None:  # in a ring, each window would cost as much as all
        return _take(pencil.solve(Selection(), False), indices)
    parts = [pencil.solve(window, vectors) for window in windows]
    # In a cluster, rounding can put a later window's values below an earlier one's.
    values = np.maximum.accumulate(np.concatenate([part.values for part in parts]))
    columns = [part.vectors.T for part in parts if part.vectors is not None]
    return Pairs(values, np.concatenate(columns).T if vectors else None)


def _take(pairs: Pairs, places: Indices) -> Pairs:
    return Pairs(pairs.values[places], None if pairs.vectors is None else pairs.vectors.T[places].T)


def _orthogonal(pencil: Pencil, indices: Indices, pairs: Pairs, from_several: bool) -> Pairs:
    """Two solves may pick the same vectors from a cluster. One window then replaces them."""
    if pairs.vectors is None or not from_several or _overlap(pencil, pairs.vectors) <= _OVERLAP:
        return pairs
    first, last = int(indices.min()), int(indices.max())
    need(
        (last + 1 - first) * len(pairs.vectors) <= _SPAN_ENTRIES,
        "both ends lie in one huge cluster",
    )
    return _take(pencil.solve(Selection("i", (first, last)), True), indices - first)


def _overlap(pencil: Pencil, vectors: Array) -> float:
    with np.errstate(all="ignore"):
        if pencil.scales is not None:
            vectors = vectors / pencil.scales[:, None]
        images = vectors if pencil.mass is None else _times(pencil.mass.storage, vectors)
        products = abs(vectors.conj().T @ images)
    np.fill_diagonal(products, 0)
    return float(products.max())


def _times(storage: Array, vectors: Array) -> Array:
    """The product with a `Band`. Rows wrap around: to a ring's corner, or else to zeros."""
    images: Array = storage[0, :, None] * vectors
    for k in range(1, len(storage)):
        diagonal = storage[k, :, None]
        images += np.roll(diagonal * vectors, k, 0) + diagonal.conj() * np.roll(vectors, -k, 0)
    return images
