"""Quadrature rules in many digits, from textbook formulas that share nothing with the package."""

from typing import NamedTuple

import mpmath
from support import EPS


class Measure(NamedTuple):
    """The monic polynomials obey p[k + 1] = (x - d[k]) p[k] - squares[k - 1] p[k - 1]."""

    d: list
    squares: list
    mass: object


def jacobi(n, alpha, beta):
    a, b = mpmath.mpf(alpha), mpmath.mpf(beta)
    d, squares = [(b - a) / (a + b + 2)], [4 * (a + 1) * (b + 1) / (a + b + 2) ** 2 / (a + b + 3)]
    for k in range(1, n):
        t = 2 * k + a + b
        d.append((b * b - a * a) / (t * (t + 2)))
        if k > 1:
            squares.append(4 * k * (k + a) * (k + b) * (k + a + b) / (t * t * (t * t - 1)))
    return Measure(d, squares[: n - 1], 2 ** (a + b + 1) * mpmath.beta(a + 1, b + 1))


def gegenbauer(n, alpha):
    return jacobi(n, mpmath.mpf(alpha) - 0.5, mpmath.mpf(alpha) - 0.5)


def genlaguerre(n, alpha):
    a = mpmath.mpf(alpha)
    d = [2 * k + a + 1 for k in range(n)]
    return Measure(d, [k * (k + a) for k in range(1, n)], mpmath.gamma(a + 1))


def hermite(n, variance=0.5):
    squares = [mpmath.mpf(k) * variance for k in range(1, n)]
    return Measure([mpmath.mpf(0)] * n, squares, mpmath.sqrt(2 * mpmath.pi * variance))


def mapped(measure, factor, shift, mass):
    """For the variable factor x + shift, with that mass."""
    d = [factor * x + shift for x in measure.d]
    return Measure(d, [factor**2 * x for x in measure.squares], +mass)


def sh_jacobi(n, p1, q1):
    p1, q1 = mpmath.mpf(p1), mpmath.mpf(q1)
    return mapped(jacobi(n, p1 - q1, q1 - 1), 0.5, 0.5, mpmath.beta(p1 - q1 + 1, q1))


MEASURES = {
    "legendre": lambda n: jacobi(n, 0, 0),
    "jacobi": jacobi,
    "gegenbauer": gegenbauer,
    "laguerre": lambda n: genlaguerre(n, 0),
    "genlaguerre": genlaguerre,
    "hermite": hermite,
    "hermitenorm": lambda n: hermite(n, 1),
    "chebyt": lambda n: gegenbauer(n, 0),
    "chebyu": lambda n: gegenbauer(n, 1),
    "chebyc": lambda n: mapped(gegenbauer(n, 0), 2, 0, 2 * mpmath.pi),
    "chebys": lambda n: mapped(gegenbauer(n, 1), 2, 0, mpmath.pi),
    "sh_legendre": lambda n: sh_jacobi(n, 1, 1),
    "sh_jacobi": sh_jacobi,
    "sh_chebyt": lambda n: sh_jacobi(n, 0, 0.5),
    "sh_chebyu": lambda n: sh_jacobi(n, 2, 1.5),
}


def of_matrix(d, e, mass=1):
    return Measure([mpmath.mpf(x) for x in d], [mpmath.mpf(x) ** 2 for x in e], mpmath.mpf(mass))


def _polynomials(measure, x):
    values = [0, mpmath.mpf(1)]
    for entry, square in zip(measure.d, [0, *measure.squares], strict=True):
        values.append((x - entry) * values[-1] - square * values[-2])
    return values


def with_nodes(measure, fixed):
    """Solve p[n](x) = 0 at the fixed nodes for the last coefficients."""
    d, squares, mass = measure
    rows = [(mpmath.mpf(x), *_polynomials(measure, mpmath.mpf(x))[-3:-1]) for x in fixed]
    if len(rows) == 1:
        [(x, before, last)] = rows
        return Measure(
            [*d[:-1], x - (squares[-1] * before / last if squares else 0)], squares, mass
        )
    if len(rows) == 2:
        (x, u, p), (y, v, q) = rows
        entry, square = (x * p * v - y * q * u) / (p * v - q * u), p * q * (y - x) / (p * v - q * u)
        return Measure([*d[:-1], entry], [*squares[:-1], square], mass)
    return measure


def pair_near(measure, start):
    """A node by Newton's method, and its weight by the formula of Christoffel and Darboux."""
    x = mpmath.mpf(start)
    for _ in range(12):
        before, value, slope_before, slope = 0, mpmath.mpf(1), 0, 0
        for entry, square in zip(measure.d, [0, *measure.squares], strict=True):
            t = x - entry
            slope_before, slope = slope, value + t * slope - square * slope_before
            before, value = value, t * value - square * before
        step = value / slope
        x -= step
        if abs(step) <= 1e-45 * (1 + abs(x)):
            return x, measure.mass * mpmath.fprod(measure.squares) / (before * slope)
    raise ArithmeticError(f"no node lies near {start}")


def _zero_of_series(ratio, start):
    """A zero of the power series 1 + ... whose terms have the ratios z ratio(j), and its slope."""
    with mpmath.extradps(50):  # the terms cancel
        z, terms = mpmath.mpf(start), [mpmath.mpf(1)]
        while abs(terms[-1] * z ** (len(terms) - 1)) > 1e-50:
            terms.append(terms[-1] * ratio(len(terms) - 1))
        for _ in range(12):
            value, slope = 0, 0
            for term in reversed(terms):
                value, slope = value * z + term, slope * z + value
            z -= value / slope
            if abs(value / slope) <= 1e-30 * z:
                return z, slope
    raise ArithmeticError(f"no zero lies near {start}")


def jacobi_pair_near(n, alpha, beta, start):
    """From the hypergeometric series in (1 - x) / 2, which is short for any n next to an end."""
    if start < 0:
        x, weight = jacobi_pair_near(n, beta, alpha, -start)
        return -x, weight
    a, b, gamma = mpmath.mpf(alpha), mpmath.mpf(beta), mpmath.gamma
    z, slope = _zero_of_series(
        lambda j: (j - n) * (j + n + a + b + 1) / ((j + 1) * (j + a + 1)), (1 - start) / 2
    )
    norm = gamma(n + a + 1) * gamma(n + b + 1) / gamma(n + a + b + 1) / gamma(n + 1)
    slope *= mpmath.binomial(n + a, n)
    return 1 - 2 * z, 2 ** (a + b + 1) * norm / (z * (1 - z) * slope**2)


def laguerre_pair_near(n, alpha, start):
    """Likewise, next to 0."""
    a = mpmath.mpf(alpha)
    x, slope = _zero_of_series(lambda j: (j - n) / ((j + 1) * (j + a + 1)), start)
    return x, mpmath.gamma(a + 1) / mpmath.binomial(n + a, n) / (x * slope**2)


def errors(measure, nodes, weights, indices, log=False):
    """The worst relative errors of those nodes and weights, in eps."""
    pairs = {i: pair_near(measure, float(nodes[i])) for i in indices}
    return errors_beside(pairs, nodes, weights, log)


def errors_beside(pairs, nodes, weights, log=False):
    """The same, given the true pair for each index. A logarithm is allowed its own rounding first,
    and a subnormal weight has the error of the least normal one."""
    node_errors, weight_errors = [], []
    for i, (node, weight) in pairs.items():
        node_errors.append(abs(float(nodes[i]) - node) / max(abs(node), 1e-40))
        found = float(weights[i])
        if log:
            weight_errors.append(
                abs(found - mpmath.log(weight)) - EPS / 2 * abs(mpmath.log(weight))
            )
        else:
            weight_errors.append(abs(found - weight) / max(weight, 2.0**-1022))
    assert all(map(mpmath.isfinite, node_errors + weight_errors))
    return float(max(node_errors)) / EPS, float(max(weight_errors)) / EPS


def telling_indices(nodes):
    """Both ends, the smallest node and one in between."""
    n = len(nodes)
    return sorted({0, min(1, n - 1), n // 3, int(abs(nodes).argmin()), max(n - 2, 0), n - 1})
