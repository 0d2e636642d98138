"""The classical weight functions, and the way from one of them to its rule."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._gauss import read_fixed, solve_rule, with_fixed_nodes
from ._input import checks
from ._input.matrix import Matrix
from ._runtime.types import Floats

# Beyond this, two doubles no longer hold the mass, or the gaps of the nodes, to the last digit.
_LARGEST_PARAMETER = 1e12


class WeightFunction(ABC):
    low, high = -math.inf, math.inf  # the ends of its interval

    @abstractmethod
    def write_recurrence(self, table: Floats) -> None:
        """Fill the four rows with d, e and the second doubles of each."""

    @abstractmethod
    def mass(self) -> tuple[float, int]:
        """The integral, as a fraction and a binary exponent."""

    def pivot(self, node: float, row: int) -> tuple[float, float]:
        """That pivot of T - node in two doubles, if the node is an end of the interval; else zeros.

        Where the weight function is nearly singular, the recurrence for it is unstable.
        """
        return 0.0, 0.0


@dataclass
class Jacobi(WeightFunction):
    """(1 - x)**(alpha + offset - 1) (1 + x)**(beta + offset - 1), whose sums are not rounded."""

    alpha: float
    beta: float
    offset: float = 1.0
    low, high = -1.0, 1.0

    def write_recurrence(self, table: Floats) -> None:
        _kernels.rules.jacobi_recurrence(self.alpha, self.beta, self.offset, table)

    def mass(self) -> tuple[float, int]:
        return _kernels.rules.jacobi_mass(self.alpha, self.beta, self.offset)

    def pivot(self, node: float, row: int) -> tuple[float, float]:
        if node == self.low:
            return _kernels.rules.jacobi_pivot(self.alpha, self.beta, self.offset, row)
        if node == self.high:
            first, second = Jacobi(self.beta, self.alpha, self.offset).pivot(self.low, row)
            return -first, -second
        return super().pivot(node, row)


@dataclass
class Laguerre(WeightFunction):
    """x**alpha exp(-x)."""

    alpha: float
    low = 0.0

    def write_recurrence(self, table: Floats) -> None:
        _kernels.rules.laguerre_recurrence(self.alpha, table)

    def mass(self) -> tuple[float, int]:
        return _kernels.rules.laguerre_mass(self.alpha)

    def pivot(self, node: float, row: int) -> tuple[float, float]:
        if node == self.low:
            return _kernels.rules.laguerre_pivot(self.alpha, row)
        return super().pivot(node, row)


@dataclass
class Hermite(WeightFunction):
    """exp(-x**2 / (2 variance))."""

    variance: float

    def write_recurrence(self, table: Floats) -> None:
        _kernels.rules.hermite_recurrence(self.variance, table)

    def mass(self) -> tuple[float, int]:
        return _kernels.rules.hermite_mass(self.variance)


def read_parameter(name: str, value: float, bound: float = -1) -> float:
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
    number = n if type(n) is int else checks.scalar("n", n)
    if number < 1 or number != int(number):
        raise ValueError(f"n must be a positive integer, not {n}")
    return int(number)


def classical_rule(
    function: WeightFunction, n: int, mu: bool, fixed: ArrayLike, log: bool, workers: int | None
) -> tuple[Any, ...]:
    """The nodes, the weights and perhaps their sum. The other arguments are the caller's own."""
    n, workers = _read_length(n), checks.options("transformed", workers)
    chosen = read_fixed(fixed, n)
    if chosen.ndim > 1:
        raise ValueError(f"fixed must be one number or two, but has shape {chosen.shape}")
    fraction, bits = function.mass()
    total = _total_mass(fraction, bits, log)

    table, given = np.empty((4, n)), chosen.tolist()
    function.write_recurrence(table)
    matrix = Matrix(table[0], table[1, :-1], None, np.float64, table[2], table[3, :-1])
    if given:
        pivots = np.array([function.pivot(x, max(n - 2, 0)) for x in given])
        matrix = with_fixed_nodes(matrix, chosen, pivots)
    nodes, weights = solve_rule(matrix, np.array(fraction), bits, chosen, log, workers)

    _kernels.rules.mirror_rule(matrix.d, nodes, weights)
    if not given or set(given) <= {function.low, function.high}:
        # Then all nodes lie in the interval, but the last digits of a long rule may not.
        nodes[0], nodes[-1] = max(nodes[0], function.low), min(nodes[-1], function.high)
    else:
        checks.representable(nodes, np.float64)
    return (nodes, weights, total) if mu else (nodes, weights)


def _total_mass(fraction: float, bits: int, log: bool) -> float:
    try:
        mass = math.ldexp(fraction, bits)
    except OverflowError:
        logarithm = math.log(fraction) + bits * math.log(2)
        if log:
            return logarithm
        raise OverflowError(
            f"the sum of the weights, exp({logarithm:.6g}), overflows float64; "
            "pass log=True for their logarithms"
        ) from None
    return math.log(mass) if log else mass
