"""Derivatives of isolated pairs, to any order, by Rayleigh-Schrödinger perturbation theory.

With the reduced resolvent S of (w, v), a change U of T gives dw = v' U v and dv = -S U v. Higher
orders follow from T v = w v and v' v = 1 by Leibniz's rule.

The matrix is T + t_0 U_0 + t_1 U_1 + ..., and a *series* is a list: entry s is the mixed derivative
in those t whose bits are set in s, so the last is the one in all. Every entry has the axes
[side][matrix][pair][row], with a length of 1 where it does not depend on one.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from .. import _kernels
from .._input import checks
from .._runtime.types import Floats
from .pairs import Pairs

Series = list[Floats]
Tridiagonal = tuple[Floats, Floats]  # a diagonal and a subdiagonal, with the same number of sides
Resolvent = Callable[[Floats], Floats]  # it may overwrite its argument


def dot(x: Floats, y: Floats) -> Floats:
    total: Floats = np.einsum("...i,...i->...", x, y)
    return total[..., None]


def product(
    x: Series, y: Series, s: int, multiply: Callable[[Floats, Floats], Floats] = np.multiply
) -> Floats:
    """Entry s of a product, by Leibniz's rule. Entries that a series lacks so far count as zero."""
    parts = [a for a in range(len(x)) if a & s == a and s - a < len(y)]
    return reduce(np.add, (multiply(x[a], y[s - a]) for a in parts))


def times(matrix: Tridiagonal, x: Floats) -> Floats:
    """The two couplings of a row are added first, so that mirror images round alike."""
    d, e = matrix
    image = d * x
    if e.any():
        coupled = np.zeros(image.shape)
        coupled[..., 1:] = e * x[..., :-1]
        coupled[..., :-1] += e * x[..., 1:]
        image += coupled
    return image


def _changes(directions: Sequence[Tridiagonal], x: Series, s: int) -> Floats:
    """Entry s of (t_0 U_0 + t_1 U_1 + ...) x."""
    terms = (times(u, x[s - (1 << j)]) for j, u in enumerate(directions) if s >> j & 1)
    return reduce(np.add, terms)


def expand(
    pairs: Pairs, solve: Resolvent, directions: Sequence[Tridiagonal], last_vector: bool
) -> tuple[Series, Series]:
    """The series of w and v, from T v = w v and v' v = 1. That of v may lack its last entry."""
    w, v = [pairs.w[None, ..., None]], [pairs.v[None]]
    length = 1 << len(directions)
    for s in range(1, length):
        is_mixed = s.bit_count() > 1
        image = _changes(directions, v, s)
        if is_mixed:
            image = image - product(w, v, s)
        w.append(dot(v[0], image))
        if last_vector or s < length - 1:
            change = solve(np.negative(image, out=image))
            if is_mixed:
                change = change - product(v, v, s, dot) / 2 * v[0]
            v.append(change)
    return w, v


def adjoint(
    solve: Resolvent, directions: Sequence[Tridiagonal], w: Series, v: Series, g: Series
) -> Series:
    """The series of x in (T - w) x + v (v' g) = g and v' x = 0, by which g' dv = -x' dT v."""
    x = [solve(np.array(g[0], order="C"))]
    overlap = [product(v, g, s, dot) for s in range(len(v))] if directions else []
    for s in range(1, len(v)):
        right = product(w, x, s) - _changes(directions, x, s) - product(v, overlap[:s], s)
        if s < len(g):
            right = right + g[s]
        x.append(solve(right) - product(v, x, s, dot) * v[0])
    return x


def gradient(y: Series, v: Series) -> Tridiagonal:
    """The last entry of the gradient of y' T v in d and e, summed over the pairs."""
    *batch, _, n = np.broadcast_shapes(*{x.shape for x in (*y, *v)})
    d, e = np.zeros((*batch, n)), np.zeros((*batch, n - 1))
    for left, right in zip(y, reversed(v), strict=True):
        left, right = np.broadcast_to(left, (*batch, *left.shape[-2:])), checks.doubles(right)
        if right.shape[1:] != left.shape[1:]:  # the kernel repeats it only along the first axis
            right = checks.doubles(np.broadcast_to(right, left.shape))
        _kernels.derivative.add_gradient(d, e, None, checks.doubles(left), right, n)
    return d, e
