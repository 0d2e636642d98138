"""Pellet's theorem: annuli free of a polynomial's zeros, approached from inside.

For ``p(z) = sum(a[j] * z**j)`` of degree n and an index 0 < k < n, let::

    q(x) = sum(abs(a[j]) * x**j for j != k) - abs(a[k]) * x**k

If q is negative between two radii, p has exactly k zeros in the closed disk of the inner one and
none in the open annulus between them. Every iterate here keeps q negative, rounding included.

This departs from Melman's paper in four ways:

- The smaller root of a trinomial can be hundreds of decades from the minimiser, so it starts from
  the same point of the trinomial in 1 / x.
- For k > n / 2 the method works in 1 / x, since the hyperbola would bend too much, which costs
  sqrt(n) steps or more. It also serves n = 2.
- Each iterate is checked with a bound on rounding, and drawn back if need be.
- The paper only outlines how to fit trinomials to q. That alone can be slow, so `radii` adds
  bisection and a chord.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .._input import checks
from . import _trinomial as trinomial
from ._gap import gap
from ._moduli import Moduli
from ._ratio import Ratio

__all__ = ["annuli", "radii", "trinomial_roots"]

# The rounding allowance of a term is first order in degree * eps, which must stay small.
_MAX_DEGREE = 10**9


class Annulus(NamedTuple):
    """No zeros lie in ``inner < abs(z) < outer``, and `count` lie in ``abs(z) <= inner``."""

    inner: float
    outer: float
    count: int  # type: ignore[assignment]  # hides tuple.count, which has no use here


def radii(
    coefficients: ArrayLike | Polynomial, k: int, *, max_steps: int | None = None
) -> tuple[float, float] | None:
    """Bound the gap between a polynomial's k smallest zeros and the rest.

    Parameters
    ----------
    coefficients : (n + 1,) or (n + 1, m, m) array_like, Polynomial or poly1d
        Real or complex, in ascending order; any but not all may be zero. For a matrix polynomial
        q takes the 2-norms, and ``1 / norm(inverse)`` for the k-th. NumPy's polynomial objects are
        read in their own order; a ``Polynomial`` must have its domain equal to its window.
    k : int
        From 1 to n - 1.
    max_steps : int, optional
        Stop each radius after this many steps, with a narrower annulus that is just as valid.
        By default both converge.

    Returns
    -------
    (float, float) or None
        ``(inner, outer)``: exactly k zeros (k * m eigenvalues) have modulus at most ``inner``, and
        the others at least ``outer``. Both lie between the roots of q. ``inner`` is 0 if all
        coefficients below k are zero, and ``outer`` is infinite if all above are. None if q is
        nowhere negative by more than its rounding error.

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described, or a coefficient is not finite.
    numpy.linalg.LinAlgError
        If an iteration does not converge.

    Notes
    -----
    The radii are within 1e-12 of the roots of q where those are well conditioned. One beyond the
    range of doubles becomes the nearest positive double inside the gap. For a matrix polynomial,
    the bounds assume that NumPy's singular values err by at most ``4 * m`` eps of the largest.

    Examples
    --------
    >>> from rootsolve import pellet
    >>> [round(radius, 9) for radius in pellet.radii([4, -5j, 1], 1)]
    [1.0, 4.0]
    >>> pellet.radii([1, 1, 1], 1) is None
    True
    """
    moduli = _moduli(coefficients)
    k = _index(k, len(moduli.most) - 1)
    max_steps = _steps(max_steps)
    with np.errstate(under="ignore"):
        return gap(moduli, k, max_steps)


def annuli(coefficients: ArrayLike | Polynomial) -> list[Annulus]:
    """Find every gap that Pellet's theorem shows between the moduli of a polynomial's zeros.

    Parameters
    ----------
    coefficients : (n + 1,) or (n + 1, m, m) array_like, Polynomial or poly1d
        As in `radii`.

    Returns
    -------
    list of Annulus
        A named tuple ``(inner, outer, count)`` for each k from 1 to n - 1 that has `radii`, from
        the origin outwards. ``count`` zeros have modulus at most ``inner``: k of a scalar
        polynomial, k * m eigenvalues of a matrix polynomial.

    Raises
    ------
    TypeError, ValueError
        If `coefficients` is not as described, or not finite.
    numpy.linalg.LinAlgError
        If an iteration does not converge.

    Examples
    --------
    The zeros of this cubic are 1, 100 and 10,000:

    >>> from rootsolve import pellet
    >>> for inner, outer, count in pellet.annuli([-1e6, 1010100, -10101, 1]):
    ...     print(f"{count} inside, none from {inner:.2f} to {outer:.2f}")
    1 inside, none from 1.00 to 98.04
    2 inside, none from 102.00 to 9999.98
    """
    moduli = _moduli(coefficients)
    n = len(moduli.most) - 1
    with np.errstate(under="ignore"):
        gaps = {k: gap(moduli, k, None) for k in moduli.candidates() if 0 < k < n}
    return [Annulus(*ends, k * moduli.order) for k, ends in gaps.items() if ends is not None]


def trinomial_roots(
    a: float, b: float, c: float, n: int, k: int, *, max_steps: int | None = None
) -> tuple[float, float] | None:
    """Find the two positive roots of ``a * x**n - b * x**k + c``, monotonically from inside.

    Parameters
    ----------
    a, b, c : float
        Positive and finite.
    n, k : int
        With ``0 < k < n <= 10**9``.
    max_steps : int, optional
        Stop each root after this many steps. By default both converge.

    Returns
    -------
    (float, float) or None
        The smaller and the larger root, rounded towards each other: the trinomial is negative at
        both. None if it is nowhere negative by more than its rounding error.

    Raises
    ------
    TypeError, ValueError
        If an argument is not as described.
    numpy.linalg.LinAlgError
        If the iteration does not converge.

    Examples
    --------
    >>> from rootsolve import pellet
    >>> [round(root, 9) for root in pellet.trinomial_roots(1, 7, 6, 3, 1)]
    [1.0, 2.0]
    """
    mantissas, exponents = np.frexp([_positive("c", c), _positive("b", b), _positive("a", a)])
    n = checks.integer("n", n)
    if not 2 <= n <= _MAX_DEGREE:
        raise ValueError(f"n must be from 2 to {_MAX_DEGREE}, got {n}")
    k = _index(k, n)
    max_steps = _steps(max_steps)
    with np.errstate(under="ignore"):
        ratio = Ratio(
            np.array([-k, n - k], dtype=np.int64),
            mantissas[::2] / mantissas[1],
            (exponents[::2] - exponents[1]).astype(np.int64),
        )
        return trinomial.roots(ratio, max_steps)


def _ascending(coefficients: ArrayLike | Polynomial) -> ArrayLike:
    """The coefficients of 1, z, z**2 and so on, from an array or one of NumPy's polynomials."""
    if isinstance(coefficients, np.poly1d):
        return coefficients.coeffs[::-1]
    # Converting here would round the coefficients, and prove the radii for another polynomial.
    if isinstance(coefficients, Polynomial):
        if not np.array_equal(coefficients.domain, coefficients.window):
            raise ValueError(
                f"coefficients is a Polynomial that maps the domain {coefficients.domain} to the "
                f"window {coefficients.window}; pass its convert() for radii in the domain's "
                "variable, or its coef for radii in the window's"
            )
        return coefficients.coef
    if hasattr(coefficients, "basis_name"):
        raise TypeError(
            f"coefficients must be those of powers, not a {type(coefficients).__name__} series; "
            "pass its convert(kind=numpy.polynomial.Polynomial)"
        )
    return coefficients


def _moduli(coefficients: ArrayLike | Polynomial) -> Moduli:
    given = checks.numeric("coefficients", _ascending(coefficients), allow_complex=True)
    matrices = given.ndim == 3 and given.shape[1] == given.shape[2]
    if given.size == 0 or not (given.ndim == 1 or matrices):
        raise ValueError(
            f"coefficients must have shape (n + 1,) or (n + 1, m, m) and not be empty, "
            f"got {given.shape}"
        )
    array = checks.finite_complex("coefficients", given)
    if not array.any():
        raise ValueError("coefficients are all zero; at least one must not be")
    with np.errstate(under="ignore"):
        return Moduli.of(array[:, None, None] if array.ndim == 1 else array)


def _index(k: int, n: int) -> int:
    k = checks.integer("k", k)
    if not 0 < k < n:
        raise ValueError(f"k must lie strictly between 0 and the degree {n}, got {k}")
    return k


def _steps(max_steps: int | None) -> int | None:
    return None if max_steps is None else checks.integer("max_steps", max_steps, least=1)


def _positive(name: str, value: float) -> float:
    number = checks.scalar(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number!r}")
    return number
