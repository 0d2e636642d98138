"""The classical Gauss rules to the last digits, under the names of ``scipy.special``.

A rule takes O(n) time. For any n, nodes are within 1 eps and weights within 32 eps of the true
rule, each relative to itself. The rule of an even weight function is exactly symmetric, if any
fixed nodes are.

>>> import numpy as np
>>> from rootsolve.quadrature import roots_laguerre
>>> x, logs = roots_laguerre(500, log=True)
>>> print(round(np.exp(logs + x) @ np.exp(-x / 50), 9))
50.0
"""

import math
from typing import Any

from numpy.typing import ArrayLike

from . import _classical
from ._classical import WeightFunction

__all__ = [
    "roots_chebyc",
    "roots_chebys",
    "roots_chebyt",
    "roots_chebyu",
    "roots_gegenbauer",
    "roots_genlaguerre",
    "roots_hermite",
    "roots_hermitenorm",
    "roots_jacobi",
    "roots_laguerre",
    "roots_legendre",
    "roots_sh_chebyt",
    "roots_sh_chebyu",
    "roots_sh_jacobi",
    "roots_sh_legendre",
]

_LEGENDRE = WeightFunction(-1.0, 1.0)
_LAGUERRE = WeightFunction(0.0, math.inf)
_HERMITE = WeightFunction(-math.inf, math.inf, variance=0.5)
_HERMITENORM = WeightFunction(-math.inf, math.inf)
_CHEBYT = WeightFunction(-1.0, 1.0, p=0.5, q=0.5)
_CHEBYU = WeightFunction(-1.0, 1.0, p=1.5, q=1.5)
_CHEBYC = WeightFunction(-2.0, 2.0, p=0.5, q=0.5, factor=2.0)
_CHEBYS = WeightFunction(-2.0, 2.0, p=1.5, q=1.5, factor=0.5)
_SH_LEGENDRE = WeightFunction(0.0, 1.0)
_SH_CHEBYT = WeightFunction(0.0, 1.0, p=0.5, q=0.5)
_SH_CHEBYU = WeightFunction(0.0, 1.0, p=1.5, q=1.5)


def roots_legendre(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Legendre rule, for the weight function 1 on [-1, 1].

    Parameters
    ----------
    n : int
        The number of nodes, fixed ones included.
    mu : bool
        Return the sum of the weights too.
    fixed : float or pair of floats
        One number (Radau) or two (Lobatto) that are to be among the nodes, exactly. Each lowers by
        one the degree, ``2 n - 1``, up to which polynomials are integrated. The ends of the
        interval always have a rule. With a node inside it, another may lie outside.
    log : bool
        Return the natural logarithms of the weights and of their sum, which neither underflow nor
        overflow.
    workers : int, optional
        Most threads to use; by default, the available cores. Only `fixed` nodes other than the
        ends of the interval make work for more than one.

    Returns
    -------
    nodes, weights : ndarray, shape (n,)
        The nodes ascend.
    mass : float
        Only with `mu`: the integral of the weight function, which is the sum of the weights.

    Raises
    ------
    ValueError
        If `n` is not a positive integer, or no rule with positive weights has the `fixed` nodes.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_legendre
    >>> nodes, weights = roots_legendre(3)
    >>> (9 * weights).round(12)
    array([5., 8., 5.])
    >>> nodes, weights = roots_legendre(4, fixed=(-1, 1))
    >>> nodes.round(4), (6 * weights).round(12)
    (array([-1.    , -0.4472,  0.4472,  1.    ]), array([1., 5., 5., 1.]))
    """
    return _classical.classical_rule(_LEGENDRE, n, mu, fixed, log, workers)


def roots_jacobi(
    n: int,
    alpha: float,
    beta: float,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Jacobi rule, for ``(1 - x)**alpha * (1 + x)**beta`` on [-1, 1].

    Parameters
    ----------
    alpha, beta : float
        The exponents, above -1 and at most 1e12.
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError
        If `alpha` or `beta` is out of range, or as for `roots_legendre`.
    OverflowError
        If the sum of the weights overflows, unless `log` is true.
    TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_jacobi
    >>> nodes, weights, mass = roots_jacobi(2, 1, 0, mu=True)
    >>> nodes.round(4), mass
    (array([-0.6899,  0.2899]), 2.0)
    """
    alpha, beta = _classical.read_parameter("alpha", alpha), _classical.read_parameter("beta", beta)
    return _classical.classical_rule(_classical.jacobi(alpha, beta), n, mu, fixed, log, workers)


def roots_gegenbauer(
    n: int,
    alpha: float,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Gegenbauer rule, for ``(1 - x**2)**(alpha - 1/2)`` on [-1, 1].

    Parameters
    ----------
    alpha : float
        Above -1/2 and at most 1e12. With 0 and 1, the rules are Chebyshev's.
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError
        If `alpha` is out of range, or as for `roots_legendre`.
    TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_gegenbauer
    >>> nodes, weights = roots_gegenbauer(3, 0)
    >>> (3 * weights).round(8)
    array([3.14159265, 3.14159265, 3.14159265])
    """
    alpha = _classical.read_parameter("alpha", alpha, -0.5)
    return _classical.classical_rule(
        _classical.jacobi(alpha, alpha, 0.5), n, mu, fixed, log, workers
    )


def roots_laguerre(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Laguerre rule, for ``exp(-x)`` on [0, inf).

    From about 190 nodes on, the last weights underflow. Where they are to be multiplied by
    ``exp(x)``, pass ``log=True`` and form ``np.exp(logs + x)``.

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_laguerre
    >>> nodes, weights = roots_laguerre(3)
    >>> print(round(weights @ nodes**5, 9))
    120.0
    """
    return _classical.classical_rule(_LAGUERRE, n, mu, fixed, log, workers)


def roots_genlaguerre(
    n: int,
    alpha: float,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The generalized Gauss-Laguerre rule, for ``x**alpha * exp(-x)`` on [0, inf).

    Parameters
    ----------
    alpha : float
        The exponent, above -1 and at most 1e12. Beyond 170.6, `log` must be true.
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError
        If `alpha` is out of range, or as for `roots_legendre`.
    OverflowError
        If the sum of the weights overflows, unless `log` is true.
    TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_genlaguerre
    >>> nodes, logs = roots_genlaguerre(2, 359, log=True)
    >>> nodes.round(9), logs.round(2)
    (array([342., 380.]), array([1756.33, 1756.23]))
    """
    alpha = _classical.read_parameter("alpha", alpha)
    return _classical.classical_rule(_classical.laguerre(alpha), n, mu, fixed, log, workers)


def roots_hermite(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Hermite rule, for ``exp(-x**2)`` on the real line.

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_hermite
    >>> nodes, weights = roots_hermite(2)
    >>> nodes.round(4), weights.round(4)
    (array([-0.7071,  0.7071]), array([0.8862, 0.8862]))
    """
    return _classical.classical_rule(_HERMITE, n, mu, fixed, log, workers)


def roots_hermitenorm(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Hermite rule of statisticians, for ``exp(-x**2 / 2)`` on the real line.

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_hermitenorm
    >>> nodes, weights, mass = roots_hermitenorm(3, mu=True)
    >>> print(round(weights @ nodes**4 / mass, 12))
    3.0
    """
    return _classical.classical_rule(_HERMITENORM, n, mu, fixed, log, workers)


def roots_chebyt(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Chebyshev rule of the first kind, for ``1 / sqrt(1 - x**2)`` on [-1, 1].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_chebyt
    >>> nodes, weights = roots_chebyt(3)
    >>> nodes.round(4), weights.round(4)
    (array([-0.866,  0.   ,  0.866]), array([1.0472, 1.0472, 1.0472]))
    """
    return _classical.classical_rule(_CHEBYT, n, mu, fixed, log, workers)


def roots_chebyu(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Chebyshev rule of the second kind, for ``sqrt(1 - x**2)`` on [-1, 1].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_chebyu
    >>> nodes, weights = roots_chebyu(2)
    >>> nodes, weights.round(4)
    (array([-0.5,  0.5]), array([0.7854, 0.7854]))
    """
    return _classical.classical_rule(_CHEBYU, n, mu, fixed, log, workers)


def roots_chebyc(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Chebyshev rule of the first kind, for ``1 / sqrt(1 - x**2 / 4)`` on [-2, 2].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_chebyc
    >>> nodes, weights = roots_chebyc(2)
    >>> nodes.round(4), weights.round(4)
    (array([-1.4142,  1.4142]), array([3.1416, 3.1416]))
    """
    return _classical.classical_rule(_CHEBYC, n, mu, fixed, log, workers)


def roots_chebys(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The Gauss-Chebyshev rule of the second kind, for ``sqrt(1 - x**2 / 4)`` on [-2, 2].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_chebys
    >>> nodes, weights = roots_chebys(2)
    >>> nodes, weights.round(4)
    (array([-1.,  1.]), array([1.5708, 1.5708]))
    """
    return _classical.classical_rule(_CHEBYS, n, mu, fixed, log, workers)


def roots_sh_legendre(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The shifted Gauss-Legendre rule, for the weight function 1 on [0, 1].

    In all shifted rules, the nodes next to 0 are accurate relative to themselves.

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_sh_legendre
    >>> nodes, weights = roots_sh_legendre(2)
    >>> nodes.round(4), weights
    (array([0.2113, 0.7887]), array([0.5, 0.5]))
    """
    return _classical.classical_rule(_SH_LEGENDRE, n, mu, fixed, log, workers)


def roots_sh_jacobi(
    n: int,
    p1: float,
    q1: float,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The shifted Gauss-Jacobi rule, for ``(1 - x)**(p1 - q1) * x**(q1 - 1)`` on [0, 1].

    The beta distribution with the shapes a and b has ``q1 = a`` and ``p1 = a + b - 1``. For large
    shapes the mass underflows: pass ``log=True``, and subtract its logarithm.

    Parameters
    ----------
    p1, q1 : float
        ``p1 - q1`` is above -1, `q1` is at least 1e-100, and both are at most 1e12.
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError
        If `p1` or `q1` is out of range, or as for `roots_legendre`.
    OverflowError
        If the sum of the weights underflows, unless `log` is true.
    TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_sh_jacobi
    >>> import numpy as np
    >>> nodes, logs, log_mass = roots_sh_jacobi(5, 99999, 10000, mu=True, log=True)
    >>> print(round(np.exp(logs - log_mass) @ nodes, 9))  # the mean of Beta(10000, 90000)
    0.1
    """
    return _classical.classical_rule(_classical.shifted_jacobi(p1, q1), n, mu, fixed, log, workers)


def roots_sh_chebyt(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The shifted Gauss-Chebyshev rule of the first kind, for ``1 / sqrt(x - x**2)`` on [0, 1].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_sh_chebyt
    >>> nodes, weights = roots_sh_chebyt(2)
    >>> nodes.round(4), weights.round(4)
    (array([0.1464, 0.8536]), array([1.5708, 1.5708]))
    """
    return _classical.classical_rule(_SH_CHEBYT, n, mu, fixed, log, workers)


def roots_sh_chebyu(
    n: int,
    mu: bool = False,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Any, ...]:
    """The shifted Gauss-Chebyshev rule of the second kind, for ``sqrt(x - x**2)`` on [0, 1].

    Parameters
    ----------
    n, mu, fixed, log, workers
        As for `roots_legendre`.

    Returns
    -------
    nodes, weights, mass
        As for `roots_legendre`.

    Raises
    ------
    ValueError, TypeError
        As for `roots_legendre`.

    Examples
    --------
    >>> from rootsolve.quadrature import roots_sh_chebyu
    >>> nodes, weights = roots_sh_chebyu(2)
    >>> nodes, weights.round(4)
    (array([0.25, 0.75]), array([0.1963, 0.1963]))
    """
    return _classical.classical_rule(_SH_CHEBYU, n, mu, fixed, log, workers)
