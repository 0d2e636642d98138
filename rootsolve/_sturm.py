"""A few eigenpairs without a tree: Sturm counts, then twisted factorizations."""

import math

import numpy as np

from . import _kernels, _threads
from ._tuning import TUNING
from ._types import EPS, Floats

_SECONDS_PER_ROW = 2e-8  # roughly, for one pass with all lanes
# Vectors are accepted with errors up to this many eps, which is the tree's class of accuracy.
_RESIDUAL_LIMIT = 8
# Closer eigenvalues, relative to the norm, give vectors too far from orthogonal to be mended.
_SMALLEST_GAP = 256 * EPS


def window_between(d: Floats, e: Floats, low: float, high: float) -> range:
    """The indices of the eigenvalues in (low, high]."""
    if not len(d):
        return range(0)
    blocks = _kernels.active.scaled_blocks(d, e)
    first, stop = (_kernels.active.count_up_to(*blocks, bound) for bound in (low, high))
    return range(first, max(first, stop))


class UnitMatrix:
    """A matrix divided by 2**exponent, so that its largest entry is in [1/2, 1); e ends with 0."""

    def __init__(self, d: Floats, e: Floats) -> None:
        self.d, self.e, exponents = _kernels.active.scaled_blocks(d, e)
        self.exponent, self.spread = int(exponents[0]), 0  # spread: binary orders between blocks
        self.splits = not self.e[:-1].all()
        if self.splits:
            present = exponents[(self.d != 0) | (self.e != 0)]
            if len(present):
                self.exponent, self.spread = int(present.max()), int(np.ptp(present))
            with np.errstate(under="ignore"):
                self.d, self.e = (np.ldexp(x, exponents - self.exponent) for x in (self.d, self.e))

    def scaled(self, length: float) -> float:
        """A length in the matrix's unit, or 8 if it is longer than that."""
        fraction, exponent = math.frexp(min(length, 1e308))
        return min(math.ldexp(fraction, min(exponent - self.exponent, 4)), 8.0)

    def unscaled(self, values: Floats) -> Floats:
        values = values.copy()
        _kernels.active.unscale_values(values, np.full(len(values), self.exponent, np.intc))
        return values


def bisect(matrix: UnitMatrix, window: range, tolerance: float, workers: int | None) -> Floats:
    """The eigenvalues of the scaled matrix in a window that is not empty."""
    n, values = len(matrix.d), np.empty(len(window))
    # An even number of groups suits two threads. It must not follow `workers`, as it sets the bits.
    groups = _threads.split(window, 2 * -(-len(window) // (2 * _kernels.active.bisection_group)))

    def solve(group: range) -> None:
        search = _kernels.active.Bisection(matrix.d, matrix.e, group.start, len(group), tolerance)
        while not search.advance(1 + TUNING.task_steps // n):  # the kernel bounds the passes
            _threads.checkpoint()
        search.write(values[group.start - window.start : group.stop - window.start])

    _threads.run(
        solve, groups, _threads.team_size(workers, 10 * len(groups) * n * _SECONDS_PER_ROW)
    )
    if matrix.splits:
        _snap_to_lone_entries(matrix, values, tolerance)
    values.sort()
    return values


def _snap_to_lone_entries(matrix: UnitMatrix, values: Floats, tolerance: float) -> None:
    """An uncoupled diagonal entry is an exact eigenvalue, so return it and not its neighbour."""
    lone = np.sort(matrix.d[(matrix.e == 0) & (np.roll(matrix.e, 1) == 0)])
    if len(lone):
        with np.errstate(under="ignore"):
            nearest = lone[np.searchsorted((lone[1:] + lone[:-1]) / 2, values)]
            reach = np.maximum(min(tolerance, EPS), 2 * EPS * abs(values) + 1e-299)
        np.copyto(values, nearest, where=abs(nearest - values) <= reach)


def inverse_iteration(matrix: UnitMatrix, values: Floats, workers: int | None) -> Floats | None:
    """Orthonormal eigenvectors, one per row, or None where this route is not accurate enough."""
    if len(values) > 1 and np.diff(values).min() < _SMALLEST_GAP:
        return None
    d, e, kernels = matrix.d, matrix.e, _kernels.active
    vectors = np.empty((len(values), len(d)))
    workers = _threads.team_size(workers, vectors.size * _SECONDS_PER_ROW / 2)
    groups = -(-len(values) // kernels.lanes)
    length = kernels.lanes * min(-(-groups // workers), 1 + TUNING.task_steps // len(d))
    _threads.run(
        lambda p: kernels.twisted_vectors(
            d, e, values[p.start : p.stop], vectors[p.start : p.stop]
        ),
        _threads.chunks(range(len(values)), length),
        workers,
    )
    with np.errstate(all="ignore"):
        result = _orthonormalise(vectors)
    if result is None or kernels.worst_residual(d, e, values, result) > _RESIDUAL_LIMIT * EPS:
        return None
    return result


def _orthonormalise(vectors: Floats) -> Floats | None:
    """The nearest orthonormal rows, by the Newton-Schulz iteration.

    Two vectors overlap by about their residual over the gap between their eigenvalues, so
    removing the overlap changes neither residual by more than its own size.
    """
    for _ in range(5):  # each step squares the error
        excess = vectors @ vectors.T
        excess.flat[:: len(excess) + 1] -= 1
        error = np.linalg.norm(excess, axis=0).max()
        if not error < 0.01:
            return None
        if error > 4 * EPS:
            vectors -= (0.5 * excess) @ vectors
        if error < 1e-9:
            return vectors
    return None
