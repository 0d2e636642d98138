"""The reduced resolvent of each pair (w, v): x with (T - w) x = b - v (v' b) and v' x = 0.

A change U of T moves v by -x, for b = U v. The right sides b lie in [side][matrix][pair][row].

A mirrored matrix commutes with its reflection, so b splits into a part with the parity of v and a
part with the other. The first is solved by the even-odd reduction, in a matrix of half the order
that does not have v's twin among its eigenvectors. Only the second is divided by the twins' gap,
and a symmetric change has none.
"""

import math
from functools import partial

import numpy as np

from .. import _kernels
from .._runtime.types import Floats
from .pairs import Isolation, Mask, Pairs, in_tasks

_TAIL = 2.0**-16  # larger entries have enough digits, and keep the vectors orthogonal
# In float64 and in float32. Mirror images that differ by this share differ only by rounding.
_ASYMMETRY, _ASYMMETRY_SINGLE = 2.0**-40, 2.0**-18
# Of x over b, times the largest entry of T. Where the large parts of twins cancel in the
# framework, its rounding must leave six bits of the rest.
_LARGEST_GAIN, _LARGEST_GAIN_SINGLE = 2.0**46, 2.0**17


def solve_singular(pairs: Pairs, right: Floats) -> Floats:
    """x, with no regard to clusters or parity. It overwrites `right` if it can."""
    sides = np.ascontiguousarray(right)
    kernel = partial(_kernels.derivative.solve_singular, pairs.scaled(), sides)
    in_tasks(kernel, pairs.w.size, sides.size // pairs.w.size)
    return sides


def solve(pairs: Pairs, isolation: Isolation, single: bool, right: Floats) -> Floats:
    """x, which is zero for a clustered pair. It overwrites `right` if it can."""
    if isolation.mirrored:
        x = _solve_by_parity(pairs, isolation, single, np.ascontiguousarray(right))
    else:
        x = solve_singular(pairs, right)
    x[:, isolation.clustered] = 0
    return x


def _solve_by_parity(pairs: Pairs, isolation: Isolation, single: bool, x: Floats) -> Floats:
    matrices = isolation.mirrored
    mirrored, twins = pairs.among(matrices), isolation.twins[matrices]
    signs = _reflection_signs(mirrored)
    right = x[:, matrices]
    largest = abs(right).max(axis=-1)
    own, other = _split(right, signs)
    if twins.any():
        allowed = (_ASYMMETRY_SINGLE if single else _ASYMMETRY) * abs(own)
        other[twins[..., None] & (abs(other) <= allowed)] = 0
    asymmetric = other.any(axis=-1)
    x[:, matrices] = other
    if x.any():
        x = solve_singular(pairs, x)
        other = _split(x[:, matrices], signs)[1]
    if (twins & asymmetric).any():
        norms = np.maximum(abs(mirrored.d).max(axis=1), abs(mirrored.e).max(axis=1))[:, None]
        gains = abs(other).max(axis=-1) / largest * norms
        moderate = gains <= (_LARGEST_GAIN_SINGLE if single else _LARGEST_GAIN)
        other[twins & asymmetric & (isolation.unresolved[matrices] | ~moderate)] = np.nan
    x[:, matrices] = _solve_halves(mirrored, signs, own) + other
    return x


def solve_within_parity(mirrored: Pairs, right: Floats) -> Floats:
    """x for only that part of b which has the parity of v."""
    signs = _reflection_signs(mirrored)
    return _solve_halves(mirrored, signs, _split(right, signs)[0])


def _reflection_signs(mirrored: Pairs) -> Floats:
    """[matrix][pair][row], such that v = signs * v[::-1].

    With positive couplings the last vector is even, and the parities alternate.
    """
    n = mirrored.d.shape[1]
    gauge = np.ones(mirrored.d.shape)
    gauge[:, 1:] = np.sign(mirrored.e).cumprod(axis=1)
    index = mirrored.first + np.arange(mirrored.w.shape[1])
    parities = np.where((n - 1 - index) % 2 == 0, 1.0, -1.0)
    signs: Floats = (gauge * gauge[:, ::-1])[:, None] * parities[:, None]
    return signs


def _split(x: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """The part with the parity of v, and the part with the other."""
    half = x / 2
    image = signs * half[..., ::-1]
    return half + image, np.subtract(half, image, out=half)


def _solve_halves(mirrored: Pairs, signs: Floats, x: Floats) -> Floats:
    """Replace right sides that have the parity of v by their solutions."""
    n = mirrored.d.shape[1]
    m = n // 2
    for start in range(min(2, mirrored.w.shape[1])):  # every other pair has the same parity
        alike = slice(start, None, 2)
        has_middle = n % 2 == 1 and signs[0, start, m] > 0
        rows = m + 1 if has_middle else m
        d, e = mirrored.d[:, :rows].copy(), mirrored.e[:, : rows - 1].copy()
        scales = np.full(rows, math.sqrt(2))  # they keep the half symmetric and v of unit length
        if has_middle:
            e[:, -1] *= math.sqrt(2)
            scales[-1] = 1
        elif n % 2 == 0:
            d[:, -1] += signs[:, start, m] * mirrored.e[:, m - 1]
        half = Pairs(d, e, mirrored.w[:, alike], scales * mirrored.v[:, alike, :rows], 0)
        x[..., alike, :rows] = solve_singular(half, scales * x[..., alike, :rows]) / scales
    x[..., n - m :] = (signs[..., :m] * x[..., :m])[..., ::-1]
    return x


def with_tails(pairs: Pairs, noisy: Mask) -> Pairs:
    """The pairs, with the small entries of some isolated vectors found again, to their own size.

    With r the twist index, b = (T - w) e_r gives x = e_r - v[r] v. In rows where the solve is
    handed zeros for v, no projection adds to what the elimination gives, which is -v / v[r].
    """
    if not noisy.any():
        return pairs
    matrix = np.nonzero(noisy)[0]
    d, e, w, v = pairs.d[matrix], pairs.e[matrix], pairs.w[noisy, None], pairs.v[noisy]
    each, twists = np.arange(len(v)), abs(v).argmax(axis=1)
    distances = np.arange(v.shape[1]) - twists[:, None]
    tails = (abs(v) < _TAIL) & (abs(distances) > 1)
    right = np.where(distances == 0, d - w, 0)
    right[:, 1:] += np.where(distances[:, 1:] == 1, e, 0)
    right[:, :-1] += np.where(distances[:, :-1] == -1, e, 0)
    truncated = Pairs(d, e, w, np.where(tails, 0, v)[:, None], 0)
    x = solve_singular(truncated, right[None, :, None])[0, :, 0]
    vectors = pairs.v.copy()
    vectors[noisy] = np.where(tails, -x * v[each, twists, None], v)
    return pairs._replace(v=vectors)
