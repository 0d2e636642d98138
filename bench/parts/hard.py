"""Ordinary matrices that are hard: disordered, stiff, or reduced from dense ones.

Their eigenvalues span many decades or come in clusters, and their vectors are often localized.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lapack

from .matrix_files import Array, Matrix
from .plain import tilted


def _over_decades(count: int, decades: float) -> Array:
    return np.asarray(10 ** np.random.default_rng(1).uniform(0, decades, count))


def springs(n: int, decades: float) -> Matrix:
    """Equal beads between two supports, on springs whose stiffness is log-uniform."""
    stiffness = _over_decades(n + 1, decades)
    return stiffness[:-1] + stiffness[1:], -stiffness[1:-1]


def bonds(n: int, decades: float) -> Matrix:
    """A tight-binding chain with log-uniform hopping and no potential."""
    return np.zeros(n), _over_decades(n - 1, decades)


def alloy(n: int) -> Matrix:
    """A tight-binding chain in which three sites in ten hold an atom of a much higher energy."""
    is_impurity = np.random.default_rng(2).uniform(size=n) < 0.3
    return np.where(is_impurity, 50.0, 0.0), np.ones(n - 1)


def lennard_jones(n: int) -> Matrix:
    """-u'' + 1000 (r**-12 - r**-6) u at n points, from r = 0.05, where it is steep, to 8."""
    step = 7.95 / n
    attraction = (0.05 + step * np.arange(n)) ** -6
    return 2 / step**2 + 1000 * attraction * (attraction - 1), np.full(n - 1, -(step**-2))


def wall(n: int) -> Matrix:
    """A boundary condition imposed by a penalty."""
    d, e = tilted(n)
    d[0] *= 1e12
    return d, e


def _householder(dense: Array) -> Matrix:
    _, d, e, _, _ = lapack.dsytrd(dense, lwork=32 * len(dense), lower=True)
    return d, e


def kernel(n: int) -> Matrix:
    """A Gaussian kernel on random points, reduced. Most eigenvalues are rounding noise."""
    points = np.random.default_rng(3).normal(size=n)
    return _householder(np.exp(-2 * np.subtract.outer(points, points) ** 2))


def covariance(n: int) -> Matrix:
    """The covariance of n variables from a third as many samples, reduced."""
    return _householder(np.cov(np.random.default_rng(4).normal(size=(n, n // 3 + 2))))


def rigid_link(n: int) -> Matrix:
    """One coupling that is far larger than every other entry."""
    d, e = tilted(n)
    e[n // 3] *= 1e12
    return d, e


def wilson(n: int) -> Matrix:
    """Couplings that fall geometrically and stay tiny, so most eigenvalues are one cluster at 1."""
    return np.ones(n), 0.7 ** np.minimum(np.arange(n - 1), 800)


HARD: dict[str, Callable[[int], Matrix]] = {
    "springs, 4 decades": partial(springs, decades=4),
    "springs, 12 decades": partial(springs, decades=12),
    "springs, 30 decades": partial(springs, decades=30),
    "bonds, 20 decades": partial(bonds, decades=20),
    "alloy": alloy,
    "Lennard-Jones": lennard_jones,
    "wall": wall,
    "reduced kernel": kernel,
    "reduced covariance": covariance,
}
