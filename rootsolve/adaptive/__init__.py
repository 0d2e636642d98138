"""Adaptive approximation: replace f by a model that is easy to solve, move to its root, repeat.

`solve` iterates any model; `newton`, `secant` and `halley` bring their own. All four can apply
the model to an equivalent equation ``F(z) = mu(x(z)) * f(x(z)) = 0``, given a change of variable
x(z), a multiplier mu, or both. Starts, brackets and results are always in x.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._input import checks
from ._bracket import Bracket, Function, evaluate
from ._driver import Model, Result, Stopping, iterate

__all__ = ["halley", "newton", "secant", "solve"]


def solve(
    f: Function,
    model: Model,
    x0: float,
    *,
    bracket: tuple[float, float] | None = None,
    variable: Sequence[Function] | None = None,
    multiplier: Sequence[Function] | None = None,
    rtol: float = 1e-12,
    atol: float = 0.0,
    maxiter: int = 100,
) -> Result:
    """Find a root of f by iterating a model of your own.

    Parameters
    ----------
    f : callable
        A real function of one real number.
    model : callable
        ``model(x, value)`` fits a model at x, where f equals ``value``, and returns the model's
        root. The step fails if it returns NaN or a complex number, or raises an ArithmeticError
        or a ValueError. With `variable` or `multiplier` it is a model of
        ``F(z) = mu(x(z)) * f(x(z))``: it gets z and F(z), and returns a z.
    x0 : float
        The starting point.
    bracket : (float, float), optional
        Finite ends around `x0` at which f has opposite signs. Every iterate narrows it. A step
        that fails, leaves it or is more than half the step before last gives way to bisection.
    variable : sequence of callables, optional
        A change of variable ``(z_of_x, x_of_z)``. Further entries are ignored.
    multiplier : sequence of callables, optional
        ``(mu,)``, a function of x that vanishes at no iterate. Further entries are ignored.
    rtol, atol : float, optional
        Stop at an exact zero of f, or when the step or the bracket is at most
        ``atol + rtol * abs(x)``. A short step counts only if ``abs(f)`` grows on both sides of
        it, which takes two more values of f. Where the rounding noise of f is wider than the
        tolerance, the steps stop gaining, and the last one bisects a change of sign beside the
        best iterate. A multiple root at 0 needs ``atol > 0``.
    maxiter : int, optional
        The most steps to take.

    Returns
    -------
    Result
        With ``root``, ``iterates`` (from `x0` to the root) and ``iterations`` (the steps).

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described.
    numpy.linalg.LinAlgError
        If f is NaN or undefined at an iterate, if the model fails or stalls and there is no
        bracket, if the bracket closes on a pole, or if `maxiter` steps do not suffice.

    Notes
    -----
    f is evaluated at both ends of a bracket, so keep them off poles. A bracket around a jump gives
    the place of the jump. Without a bracket, a jump is returned only if it is as narrow as noise.

    Noise is suspected when three steps fail to gain. The last step then bisects the nearest change
    of sign within 1% of the best iterate, or near 0, and accepts it if ``abs(f)`` grows 256-fold
    away from it. That step can take a hundred values of f or more.

    Examples
    --------
    Model ``x + log(x) - 2`` by ``a + b * log(x)``, whose root cannot be negative:

    >>> from math import exp, log
    >>> from rootsolve import adaptive
    >>> result = adaptive.solve(
    ...     lambda x: x + log(x) - 2, lambda x, value: x * exp(-value / (x + 1)), 50.0
    ... )
    >>> round(result.root, 12)
    1.557145598998
    """
    _check_callable(f=f, model=model)
    equation = _Equation(variable, multiplier, derivatives=0)

    def step(x: float, value: float) -> float:
        z = equation.z_of(x)
        return equation.x_of(_real(model(z, equation.transform(x, z, value)[0])))

    return _run(f, step, x0, bracket, _stopping(rtol, atol, maxiter))


def newton(
    f: Function,
    fprime: Function,
    x0: float,
    *,
    bracket: tuple[float, float] | None = None,
    variable: Sequence[Function] | None = None,
    multiplier: Sequence[Function] | None = None,
    rtol: float = 1e-12,
    atol: float = 0.0,
    maxiter: int = 100,
) -> Result:
    """Find a root by Newton's method: the model is the tangent, the order 2.

    Parameters
    ----------
    f, fprime : callable
        The function and its derivative, both in x.
    x0 : float
        The starting point.
    bracket, rtol, atol, maxiter : optional
        As in `solve`.
    variable : sequence of callables, optional
        ``(z_of_x, x_of_z, dx_dz)``; the last two take z.
    multiplier : sequence of callables, optional
        ``(mu, dmu_dx)``; both take x.

    Returns
    -------
    Result
        With ``root``, ``iterates`` and ``iterations``.

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described.
    numpy.linalg.LinAlgError
        If the derivative vanishes and there is no bracket, and as in `solve`.

    Examples
    --------
    ``3 - 1 / x`` is a straight line in ``z = 1 / x``, so the first step lands on the root:

    >>> from rootsolve import adaptive
    >>> reciprocal = (lambda x: 1 / x, lambda z: 1 / z, lambda z: -1 / z**2)
    >>> result = adaptive.newton(lambda x: 3 - 1 / x, lambda x: x**-2, 8.0, variable=reciprocal)
    >>> result.iterates.round(6).tolist()
    [8.0, 0.333333]
    """
    _check_callable(f=f, fprime=fprime)
    equation = _Equation(variable, multiplier, derivatives=1)

    def step(x: float, value: float) -> float:
        z = equation.z_of(x)
        value, slope = equation.transform(x, z, value, _real(fprime(x)))
        return equation.x_of(z - _divide(value, slope, "the derivative"))

    return _run(f, step, x0, bracket, _stopping(rtol, atol, maxiter))


def secant(
    f: Function,
    x0: float,
    x1: float,
    *,
    bracket: tuple[float, float] | None = None,
    variable: Sequence[Function] | None = None,
    multiplier: Sequence[Function] | None = None,
    rtol: float = 1e-12,
    atol: float = 0.0,
    maxiter: int = 100,
) -> Result:
    """Find a root by the secant method: the model is a line through two iterates, the order 1.62.

    Parameters
    ----------
    f : callable
        The function.
    x0, x1 : float
        Two different starting points.
    bracket, variable, multiplier, rtol, atol, maxiter : optional
        As in `solve`.

    Returns
    -------
    Result
        With ``root``, ``iterates`` (which begin with `x0` and `x1`) and ``iterations``.

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described.
    numpy.linalg.LinAlgError
        If a secant is horizontal and there is no bracket, and as in `solve`.

    Examples
    --------
    >>> from math import cos
    >>> from rootsolve import adaptive
    >>> round(adaptive.secant(lambda x: cos(x) - x, 0.0, 1.0).root, 12)
    0.739085133215
    """
    _check_callable(f=f)
    equation = _Equation(variable, multiplier, derivatives=0)
    x0, x1 = _start("x0", x0, bracket), _start("x1", x1, bracket)
    if x0 == x1:
        raise ValueError(f"x0 and x1 must differ to define a secant, but both are {x0!r}")
    previous = (x0, evaluate(f, x0))

    def step(x: float, value: float) -> float:
        nonlocal previous
        (x_old, value_old), previous = previous, (x, value)
        z, z_old = equation.z_of(x), equation.z_of(x_old)
        value = equation.transform(x, z, value)[0]
        rise = value - equation.transform(x_old, z_old, value_old)[0]
        return equation.x_of(z - (z - z_old) * _divide(value, rise, "the secant's slope"))

    result = _run(f, step, x1, bracket, _stopping(rtol, atol, maxiter))
    return Result(result.root, np.insert(result.iterates, 0, x0), result.iterations)


def halley(
    f: Function,
    fprime: Function,
    fprime2: Function,
    x0: float,
    *,
    bracket: tuple[float, float] | None = None,
    variable: Sequence[Function] | None = None,
    multiplier: Sequence[Function] | None = None,
    rtol: float = 1e-12,
    atol: float = 0.0,
    maxiter: int = 100,
) -> Result:
    """Find a root by Halley's method: the model is the osculating hyperbola, the order 3.

    Parameters
    ----------
    f, fprime, fprime2 : callable
        The function and its first two derivatives, all in x.
    x0 : float
        The starting point.
    bracket, rtol, atol, maxiter : optional
        As in `solve`.
    variable : sequence of callables, optional
        ``(z_of_x, x_of_z, dx_dz, d2x_dz2)``; the last three take z.
    multiplier : sequence of callables, optional
        ``(mu, dmu_dx, d2mu_dx2)``; all take x.

    Returns
    -------
    Result
        With ``root``, ``iterates`` and ``iterations``.

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described.
    numpy.linalg.LinAlgError
        If the derivative vanishes or the hyperbola has no root and there is no bracket, and as
        in `solve`.

    Examples
    --------
    >>> from rootsolve import adaptive
    >>> result = adaptive.halley(lambda x: x * x - 2, lambda x: 2 * x, lambda x: 2.0, 1.0)
    >>> result.iterates[:4].round(10).tolist()
    [1.0, 1.4, 1.414213198, 1.4142135624]
    """
    _check_callable(f=f, fprime=fprime, fprime2=fprime2)
    equation = _Equation(variable, multiplier, derivatives=2)

    def step(x: float, value: float) -> float:
        z = equation.z_of(x)
        value, slope, bend = equation.transform(x, z, value, _real(fprime(x)), _real(fprime2(x)))
        # Built from quotients, so that the scale of f cannot overflow a product.
        tangent_step = _divide(value, slope, "the derivative")
        slope -= tangent_step * bend / 2
        return equation.x_of(z - _divide(value, slope, "Halley's denominator"))

    return _run(f, step, x0, bracket, _stopping(rtol, atol, maxiter))


class _Equation:
    """Translates between f(x) and ``F(z) = mu(x(z)) * f(x(z))``."""

    def __init__(
        self,
        variable: Sequence[Function] | None,
        multiplier: Sequence[Function] | None,
        derivatives: int,
    ) -> None:
        self.variable = _functions(
            "variable", variable, ["z_of_x", "x_of_z", "dx_dz", "d2x_dz2"][: derivatives + 2]
        )
        self.multiplier = _functions(
            "multiplier", multiplier, ["mu", "dmu_dx", "d2mu_dx2"][: derivatives + 1]
        )

    def z_of(self, x: float) -> float:
        return _real(self.variable[0](x)) if self.variable else x

    def x_of(self, z: float) -> float:
        return _real(self.variable[1](z)) if self.variable else z

    def transform(self, x: float, z: float, *values: float) -> list[float]:
        """Turn f, f', ... at x into as many of F, F', ... at z."""
        g = list(values)
        if self.multiplier:
            mu = [_real(function(x)) for function in self.multiplier]
            if mu[0] == 0:
                raise ZeroDivisionError("the multiplier vanishes")
            g = [
                sum(math.comb(order, i) * mu[i] * values[order - i] for i in range(order + 1))
                for order in range(len(values))
            ]
        dx = [_real(function(z)) for function in self.variable[2:]]
        if len(dx) > 1:
            g[2] = g[2] * dx[0] * dx[0] + g[1] * dx[1]
        if len(dx) > 0:
            g[1] *= dx[0]
        return g


def _real(value: float) -> float:
    """What a part of the model returned. A complex number is a domain error, as from math.sqrt."""
    if np.iscomplexobj(value):
        raise FloatingPointError(f"the model meets the complex number {value}")
    return float(value)


def _divide(value: float, slope: float, name: str) -> float:
    if slope == 0:
        raise ZeroDivisionError(f"{name} vanishes")
    if not math.isfinite(slope):
        raise FloatingPointError(f"{name} is {slope}")
    return value / slope


def _run(
    f: Function, step: Model, x0: float, bracket: tuple[float, float] | None, stop: Stopping
) -> Result:
    x0 = _start("x0", x0, bracket)
    return iterate(f, step, x0, None if bracket is None else Bracket(f, *_ends(bracket)), stop)


def _stopping(rtol: float, atol: float, maxiter: int) -> Stopping:
    rtol, atol = checks.scalar("rtol", rtol), checks.scalar("atol", atol)
    for name, tolerance in (("rtol", rtol), ("atol", atol)):
        if tolerance < 0:
            raise ValueError(f"{name} must be at least 0, got {tolerance!r}")
    return Stopping(rtol, atol, checks.integer("maxiter", maxiter, least=1))


def _ends(bracket: tuple[float, float]) -> list[float]:
    ends = checks.numeric("bracket", bracket)
    if ends.shape != (2,):
        raise ValueError(f"bracket must be a pair (low, high), got {bracket!r}")
    return sorted(checks.finite("bracket", ends).tolist())


def _start(name: str, x: float, bracket: tuple[float, float] | None) -> float:
    x = checks.scalar(name, x)
    if bracket is not None:
        low, high = _ends(bracket)
        if not low <= x <= high:
            raise ValueError(f"{name} must lie in the bracket [{low!r}, {high!r}], got {x!r}")
    return x


def _check_callable(**functions: object) -> None:
    for name, function in functions.items():
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {function!r}")


def _functions(name: str, given: Sequence[Function] | None, needed: list[str]) -> list[Function]:
    if given is None:
        return []
    if not isinstance(given, Sequence) or len(given) < len(needed) or not all(map(callable, given)):
        raise TypeError(
            f"{name} must be a sequence of callables [{', '.join(needed)}], got {given!r}"
        )
    return list(given[: len(needed)])
