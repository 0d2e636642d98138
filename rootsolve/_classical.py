"""The classical weight functions, and the way from one of them to its rule."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._eigh import eigvalsh_tridiag
from ._gauss import read_fixed, with_fixed_nodes
from ._input import checks
from ._input.matrix import Matrix
from ._runtime.types import Floats

# Beyond this, double-double no longer holds the mass, or the gaps of the nodes, to the last digit.
_LARGEST_PARAMETER = 1e12
# The least q1 of a shifted rule. Its first node is about q1 / n**2, and products of it must fit.
_LEAST_PARAMETER = 1e-100
# With p and q up to this, no mass leaves the range of doubles.
_SAFE_PARAMETER = 100


class WeightFunction(NamedTuple):
    """``factor (high - x)**(p - 1) (x - low)**(q - 1)``, or with one infinite end Laguerre's
    ``x**(q - 1) exp(-x)``, or with two Hermite's ``exp(-x**2 / (2 variance))``.

    p and q are the unrounded sums of two fields each. A finite interval has 0 as its midpoint or
    its lower end. Its width, the factor and the variance are powers of two.
    """

    low: float
    high: float
    p: float = 1.0
    p_rest: float = 0.0
    q: float = 1.0
    q_rest: float = 0.0
    factor: float = 1.0
    variance: float = 1.0


def jacobi(alpha: float, beta: float, offset: float = 1.0) -> WeightFunction:
    """``(1 - x)**(alpha + offset - 1) (1 + x)**(beta + offset - 1)``."""
    return WeightFunction(-1.0, 1.0, alpha, offset, beta, offset)


def shifted_jacobi(p1: float, q1: float) -> WeightFunction:
    """``(1 - x)**(p1 - q1) x**(q1 - 1)``, from the caller's own arguments."""
    p1, q1 = checks.scalar("p1", p1), read_parameter("q1", q1, 0)
    p = math.fsum([p1, -q1, 1])
    if not 0 < p <= _LARGEST_PARAMETER + 1:
        read_parameter("p1 - q1", p - 1)
    if q1 < _LEAST_PARAMETER:
        raise ValueError(
            f"q1 must be at least {_LEAST_PARAMETER:g}, or the rule loses digits, but is {q1}"
        )
    return WeightFunction(0.0, 1.0, p, math.fsum([p1, -q1, 1, -p]), q1)


def laguerre(alpha: float) -> WeightFunction:
    return WeightFunction(0.0, math.inf, 1.0, 0.0, alpha, 1.0)


def read_parameter(name: str, value: float, bound: float = -1) -> float:
    if type(value) in (float, int) and bound < value <= _LARGEST_PARAMETER:
        return float(value)
    number = checks.scalar(name, value)
    if number <= bound:
        raise ValueError(
            f"{name} must be greater than {bound}, or the weight function has no integral, "
            f"but is {number}"
        )
    if number > _LARGEST_PARAMETER:
        raise ValueError(
            f"{name} must be at most {_LARGEST_PARAMETER:g}, or the rule loses digits, "
            f"but is {number}"
        )
    return number


def _read_length(n: int) -> int:
    """As in SciPy, a float will do if it is whole."""
    number = n if isinstance(n, np.integer) or type(n) is int else checks.scalar("n", n)
    if number < 1 or number != int(number):
        raise ValueError(f"n must be a positive integer, not {n}")
    return int(number)


def classical_rule(
    function: WeightFunction, n: int, mu: bool, fixed: ArrayLike, log: bool, workers: int | None
) -> tuple[Any, ...]:
    """The nodes, the weights and perhaps their sum. The other arguments are the caller's own.

    A short rule takes a microsecond, so the usual arguments skip the general checks.
    """
    if type(n) is not int or n < 1:
        n = _read_length(n)
    if workers is not None:
        workers = checks.options("transformed", workers)
    given = [] if isinstance(fixed, tuple) and not fixed else _read_nodes(fixed, n)
    mass = None
    if mu or function.p > _SAFE_PARAMETER or function.q > _SAFE_PARAMETER:
        mass = _total_mass(function, log)

    if not given:
        rule = _kernels.rules.classical_rule(function, n, False, False, log)
    elif set(given) <= {function.low, function.high}:
        low, high = function.low in given, function.high in given
        rule = _kernels.rules.classical_rule(function, n, low, high, log)
    else:
        rule = _rule_with_nodes(function, n, np.array(given), log, workers)
    return (*rule, mass) if mu else rule


def _read_nodes(fixed: ArrayLike, n: int) -> list[float]:
    nodes = read_fixed(fixed, n)
    if nodes.ndim > 1:
        raise ValueError(f"fixed must be one number or two, but has shape {nodes.shape}")
    return list(map(float, nodes))


def _total_mass(function: WeightFunction, log: bool) -> float:
    fraction, bits, logarithm = _kernels.rules.classical_mass(function)
    if log:
        return logarithm
    if sys.float_info.min_exp <= bits + math.frexp(fraction)[1] <= sys.float_info.max_exp:
        return math.ldexp(fraction, bits)
    raise OverflowError(
        f"the sum of the weights, exp({logarithm:.6g}), {'over' if bits > 0 else 'under'}flows "
        "float64; pass log=True for their logarithms"
    )


def _jacobi_matrix(function: WeightFunction, n: int, origin: float) -> Floats:
    """The matrix less the origin, as the rows d, e and their low parts. e has a spare entry."""
    table = np.empty((4, n))
    _kernels.rules.classical_matrix(function, origin, table)
    return table


def _rule_with_nodes(
    function: WeightFunction, n: int, fixed: Floats, log: bool, workers: int | None
) -> tuple[Floats, Floats]:
    """For fixed nodes that are not all ends of the interval."""
    kernels = _kernels.rules
    table = d, e, d_low, e_low = _jacobi_matrix(function, n, 0)
    pivots = np.array([kernels.classical_pivot(function, x, max(n - 2, 0)) for x in fixed])
    changed = with_fixed_nodes(
        Matrix(d, e[:-1], None, np.float64, d_low, e_low[:-1]), fixed, pivots
    )
    assert changed.d_low is not None and changed.e_low is not None

    origin = kernels.classical_origin(function, n - 1)
    if origin:
        table = d, e, d_low, e_low = _jacobi_matrix(function, n, origin)
    corner = [changed.d[-1], changed.d_low[-1], -origin]
    d[-1] = math.fsum(corner)
    d_low[-1] = math.fsum([*corner, -d[-1]])
    if n > 1:
        e[-2], e_low[-2] = changed.e[-1], changed.e_low[-1]

    outer = [(0, n - 1)] if n <= 4 else [(0, 1), (n - 2, n - 1)]
    estimates = np.concatenate(
        [eigvalsh_tridiag(d, e[:-1], select="i", select_range=x, workers=workers) for x in outer]
    )
    nodes, weights = kernels.quasi_rule(function, origin, table, fixed, estimates, log)
    kernels.mirror_rule(changed.d, nodes, weights)
    return nodes, weights
