"""The nonlinear continuous knapsack problem: Newton's method behind a multiplier.

Maximise ``sum(alpha / beta * y * (1 - exp(-1 / y)))`` over y >= 0, subject to
``alpha @ y == capacity``. At the maximum ``h(y) == beta * x`` for one Lagrange multiplier x, so the
dual problem is one equation on ``(0, gamma)``, where ``gamma = 1 / max(beta)``::

    f(x) = sum(alpha * phi(beta * x)) - capacity = 0

f is neither convex nor concave, but ``(1 - x / gamma) * f(x)`` is convex, so Newton's method on
the product climbs to the root from any point left of it.

This departs from Melman's paper in three ways:

- The iterate is held as ``-log(1 - x / gamma)``, since x rounds to gamma near the least capacity.
  That capacity itself is solved too.
- The paper's start is slow there, so the default is the largest of three sharper lower bounds.
- The paper finds `phi` from ``1 - (1 + z) * exp(-z) = x`` with z = 1 / y, which cancels for small
  x and is flat near 1. Here two Halley steps solve ``z - log(1 + z) = -log(1 - x)``, from a start
  within 1.1%.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import checks
from .._runtime.types import Floats
from . import _items
from ._dual import Dual

__all__ = ["h", "phi", "solve"]


@dataclass(frozen=True, eq=False)
class Result:
    """A solved knapsack problem.

    Attributes
    ----------
    root : float
        The root of f, which may round to gamma.
    allocation : ndarray
        ``phi(beta * root)``, at the root before it was rounded.
    iterations : int
        The number of Newton steps.
    iterates : ndarray
        The starting point and the point after each step, in x.
    """

    root: float
    allocation: Floats
    iterations: int
    iterates: Floats

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Of the iterates, a pickle from release 0.1.0 knows only the last."""
        self.__dict__.update({"iterates": np.array([state["root"]])} | state)


def h(x: ArrayLike) -> Floats:
    """Evaluate ``1 - (1 + 1 / x) * exp(-1 / x)`` to a few eps, without its cancellation.

    Parameters
    ----------
    x : array_like
        Numbers from 0 to infinity, over which h falls from 1 to 0.

    Returns
    -------
    ndarray or numpy.float64
        In the shape of `x`.

    Raises
    ------
    TypeError
        If `x` is not real.
    ValueError
        If `x` holds a negative number or NaN.

    Examples
    --------
    >>> from rootsolve import knapsack
    >>> [f"{value:.6g}" for value in knapsack.h([0.0, 1.0, 1e100])]
    ['1', '0.264241', '5e-201']
    """
    x = checks.doubles(checks.numeric("x", x))
    checks.require("x", x, x >= 0, "at least 0")
    return _elementwise(_items.fill_h, x)


def phi(x: ArrayLike) -> Floats:
    """Evaluate the inverse of `h` to a few eps, by Halley's method.

    Parameters
    ----------
    x : array_like
        Numbers from 0 to 1, over which phi falls from infinity to 0.

    Returns
    -------
    ndarray or numpy.float64
        In the shape of `x`.

    Raises
    ------
    TypeError
        If `x` is not real.
    ValueError
        If `x` holds NaN or a number outside [0, 1].

    Examples
    --------
    >>> from rootsolve import knapsack
    >>> knapsack.phi(knapsack.h([0.25, 3.0])).round(12).tolist()
    [0.25, 3.0]
    """
    x = checks.doubles(checks.numeric("x", x))
    checks.require("x", x, (x >= 0) & (x <= 1), "between 0 and 1")
    return _elementwise(_items.fill_phi, x)


def solve(alpha: ArrayLike, beta: ArrayLike, capacity: float, *, start: str = "best") -> Result:
    """Maximise ``sum(alpha / beta * y * (1 - exp(-1 / y)))`` subject to ``alpha @ y == capacity``.

    That is, find the x at which ``sum(alpha * phi(beta * x))`` equals the capacity.

    Parameters
    ----------
    alpha, beta : (n,) array_like
        Positive, finite numbers, one of each per item. Ties are allowed.
    capacity : float
        Positive, and at least ``sum(alpha * phi(beta / max(beta)))``, to within the
        rounding of that formula.
    start : {'best', 'paper'}
        The paper starts from ``h(capacity / sum(alpha)) / max(beta)``. 'best' is the largest of
        three sharper lower bounds on the root, which near the least capacity saves millions of
        steps.

    Returns
    -------
    Result
        With ``root``, ``allocation``, ``iterates`` and ``iterations``. ``allocation`` is y:
        ``phi(beta * root)`` at the unrounded root, so ``alpha @ allocation`` meets the capacity
        to rounding error even when ``root`` rounds to ``1 / max(beta)``.

    Raises
    ------
    TypeError
        If an argument is not real.
    ValueError
        If an argument is not as described, or if the root, ``beta * root`` or the allocation is
        beyond the range of doubles. For too small a capacity the message gives the least one.
    numpy.linalg.LinAlgError
        If the iteration does not converge, as from the paper's start near the least capacity.

    Examples
    --------
    >>> from rootsolve import knapsack
    >>> result = knapsack.solve([1.0, 2.0, 3.0], [0.5, 1.0, 2.0], 6.0)
    >>> round(result.root, 6), round(float(result.allocation @ [1.0, 2.0, 3.0]), 12)
    (0.222917, 6.0)
    """
    checks.choice("start", start, ("best", "paper"))
    alpha, beta = _checked(alpha, beta)
    capacity = checks.scalar("capacity", capacity)
    dual = Dual(alpha, beta, capacity)
    if capacity <= dual.least:
        hazards, allocation = [math.inf], dual.tightest_allocation(alpha, beta, capacity)
    else:
        hazards, allocation = dual.climb(start)
    steepest = dual.items.steepest
    iterates = [-math.expm1(-t) / steepest for t in hazards]
    if not sys.float_info.min <= iterates[-1] < math.inf:
        raise ValueError(
            f"the root {'overflows' if iterates[-1] > 1 else 'underflows'} with max(beta) = "
            f"{steepest!r}; divide beta by that, which multiplies the root by it and leaves the "
            "allocation as it is"
        )
    return Result(iterates[-1], allocation, len(iterates) - 1, np.array(iterates))


def _elementwise(fill: Callable[[Floats, Floats], None], x: Floats) -> Floats:
    values = np.empty(x.size)
    fill(x.ravel(), values)
    return values.reshape(x.shape)[()]


def _checked(alpha: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats]:
    alpha = checks.doubles(checks.numeric("alpha", alpha))
    beta = checks.doubles(checks.numeric("beta", beta))
    if alpha.ndim != 1 or alpha.size == 0 or alpha.shape != beta.shape:
        raise ValueError(
            "alpha and beta must be one-dimensional, not empty and of one length, "
            f"but have shapes {alpha.shape} and {beta.shape}"
        )
    for name, values in (("alpha", alpha), ("beta", beta)):
        if not _items.all_positive(values):
            checks.require(name, values, np.isfinite(values) & (values > 0), "positive and finite")
    return alpha, beta
