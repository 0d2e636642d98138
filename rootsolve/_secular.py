"""The secular equation on its own."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._input import checks
from ._input.equation import read_equation
from ._runtime import threads
from ._runtime.tuning import TUNING
from ._runtime.types import Floats, Indices
from ._solver.tree.cuppen import SECONDS_PER_ROOT

_ROOM = 950  # binary orders that a length, a term or a slope may lie from 1


class SecularRoots(NamedTuple):
    """The result of `secular_roots`."""

    roots: Floats
    origin: Indices
    offset: Floats
    evaluations: Indices


def secular_roots(
    d: ArrayLike, b: ArrayLike, *, method: str = "transformed", workers: int | None = None
) -> SecularRoots:
    """All roots of ``1 + sum(b / (d - x)) = 0``, in O(n) time.

    Parameters
    ----------
    d : array_like, shape (n,)
        The poles, strictly ascending.
    b : array_like, shape (n,)
        Their positive weights.
    method : {'transformed', 'bns'}
        Melman's iteration in 1/z, or the rational one of Bunch, Nielsen and Sorensen.
    workers : int, optional
        Most threads to use; by default, the available cores.

    Returns
    -------
    roots : ndarray
        ``roots[j]`` lies between ``d[j]`` and ``d[j + 1]``, and the last beyond ``d[-1]``.
    origin, offset : ndarray
        ``roots == d[origin] + offset``, from the nearer pole. The offset keeps its digits where
        the root rounds to that pole.
    evaluations : ndarray
        How often each root evaluated the equation, the first time at its interval's midpoint.

    Raises
    ------
    ValueError
        For wrong shapes, NaN or infinity, unsorted poles, weights that are not positive, or a
        problem that no scaling brings within the range of doubles.
    OverflowError
        If the last root is too large for float64.
    numpy.linalg.LinAlgError
        If the iteration does not converge.

    Examples
    --------
    >>> from rootsolve import secular_roots
    >>> result = secular_roots([0, 1], [0.25, 3e-30])
    >>> result.roots
    array([0.25, 1.  ])
    >>> print(result.origin[1], f"{result.offset[1]:.3e}")
    1 4.000e-30
    """
    workers = checks.options(method, workers)
    poles, weights = read_equation(d, b)
    n = len(poles)
    offset, evaluations = np.empty(n), np.empty(n)
    with np.errstate(all="ignore"):
        if n:
            exponent = _central_exponent(poles, weights)
            scaled = np.ldexp(poles, -exponent), np.ldexp(weights, -exponent)
            team = threads.team_size(workers, n * SECONDS_PER_ROOT)
            _kernels.cuppen.solve_equation(*scaled, offset, evaluations, method, TUNING, team)
            offset = np.ldexp(offset, exponent)
        origin = np.arange(n, dtype=np.intp) + np.signbit(offset)
        roots = poles[origin] + offset
    if n and not math.isfinite(roots[-1]):
        raise OverflowError(
            f"the last root, which lies up to sum(b) beyond d[-1] = {poles[-1]}, overflows "
            "float64; divide d and b by one factor, which divides the roots by it too"
        )
    return SecularRoots(roots, origin, offset, evaluations.astype(np.intp))


def _central_exponent(poles: Floats, weights: Floats) -> int:
    """The scale that centres the slopes on 1, as far as the lengths then stay in range.

    Each quantity is a bound on a binary logarithm. Where slopes still overflow, the guard bisects.
    """
    n, sizes = math.log2(len(poles)), np.log2(weights)
    gaps = np.log2(np.diff(poles, prepend=-np.inf, append=np.inf))
    terms = max(0, (sizes - np.minimum(gaps[1:], gaps[:-1])).max() + n)
    longest = max(sizes.max() + n, math.log2(max(-poles[0], poles[-1], 5e-324)))
    shortest = min(gaps.min(), sizes.min() - terms)  # of the offsets
    if longest - shortest > 2 * _ROOM or terms > 1010:
        raise ValueError(
            "d and b span too many orders of magnitude: a weight is 1e300 times its pole's gap, or "
            "a root could lie 1e570 times closer to its pole than the problem is wide; "
            "eigh_rank_one deflates such terms"
        )
    return round(float(max((longest + shortest - terms) / 2, longest - _ROOM)))
