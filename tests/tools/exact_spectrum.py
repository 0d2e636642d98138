"""A referee that finds eigenpair number k by its own counts, in decimal arithmetic of 110 digits.

A hint only saves time. Each step is exact for a matrix whose entries differ in the last of those
digits, so every result is good to far below eps**2 of its size.
"""

import bisect
import decimal
import functools
import random
from decimal import Decimal
from typing import NamedTuple

import mpmath
import numpy as np
from parts.twisted import twisted_vector

_CONTEXT = decimal.Context(110, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_NOT_ZERO, _CONVERGED, _VANISHED = Decimal("1e-9000"), Decimal("1e-80"), Decimal("1e-700")
_ISOLATED, _SPAN = Decimal(2.0**-43), Decimal("1e-270")
_POLES = 8


def _precisely(function):
    @functools.wraps(function)
    def wrapper(*arguments, **options):
        with decimal.localcontext(_CONTEXT):
            return function(*arguments, **options)

    return wrapper


def _decimals(array):
    return [+Decimal(x) for x in np.asarray(array, float).tolist()]


class Pair(NamedTuple):
    value: Decimal
    vector: list
    size: Decimal

    def entries(self):
        """Rounded, under the sign rule."""
        z = np.array([float(t) for t in self.vector])
        return z * np.sign(z[(abs(z) >= (1 - 2.0**-20) * abs(z).max()).argmax()])

    @_precisely
    def value_error(self, found, bound=1):
        """In eps of the value. Where that is far below its size, n eps**2 of the size counts as
        `bound`."""
        eps = Decimal(2.0**-52)
        least = len(self.vector) * eps * self.size / bound
        scale = max(abs(self.value), least, Decimal(2.0**-1022))
        return float(abs(Decimal(float(found)) - self.value) / scale / eps)

    @_precisely
    def weight(self):
        return float(self.vector[0] ** 2)


class _Block:
    """An unreduced matrix. Its methods are called in the precise context."""

    def __init__(self, d, e):
        self.d, self.e, self.squares = d, e, [Decimal(0), *(t * t for t in e), Decimal(0)]
        self.largest = max(map(abs, d + e))

    def pivots(self, x, step=1):
        pivot, found = 1, []
        for entry, square in zip(self.d[::step], self.squares[::step], strict=False):
            pivot = entry - x - square / pivot or -_NOT_ZERO
            found.append(pivot)
        return found

    def count(self, x):
        return sum(map(Decimal.is_signed, self.pivots(x)))

    def count_moved(self, x, share):
        """The count at x once each entry has moved by that share of itself, in the way that raises
        the eigenvalues most. So each rises by about that share of its size."""
        pivot, count = 1, 0
        for entry, square in zip(self.d, self.squares, strict=False):
            term = square / pivot
            pivot = entry - x - term + share * (abs(entry) + 2 * abs(term)) or -_NOT_ZERO
            count += pivot < 0
        return count

    def gap_from(self, k, x, side):
        """From eigenvalue k, which is x, to the next on that side. Up to 4 times too small."""

        def distance(step):
            return self.largest * Decimal(4) ** -step

        def is_clear(step):
            count = self.count(x + side * distance(step))
            return count <= k + 1 if side > 0 else count >= k

        return distance(bisect.bisect(range(512), False, key=is_clear))

    def blur(self, k, x):
        """About eps**2 S / g for the worst neighbour of eigenvalue k, which is x: one of size S at
        the distance g. Several neighbours can add up. It is 0 below eps / 16, and at most 1.

        Eigenvalues do not cross: x repels a neighbour that is moved towards it. So the counts are
        taken a little way off x."""
        low, high = (x + side * self.gap_from(k, x, side) / 256 for side in (-1, 1))

        def reaches(step):
            share = Decimal(2.0 ** -(48 + step / 128))
            return self.count_moved(low, share) < k or self.count_moved(high, -share) > k + 1

        if not reaches(0):
            return 0
        steps = bisect.bisect(range(1, 56 * 128 + 1), False, key=lambda step: not reaches(step))
        return 2.0 ** (steps / 128 - 56)

    def bracket(self, k, hint):
        """Around eigenvalue k alone, or None if a neighbour agrees with it to 2**-43."""
        floor, ends = self.largest * _SPAN, []
        for side in (-1, 1):
            reach = abs(hint) * _ISOLATED / 4 or floor / 2
            while ((count := self.count(hint + side * reach)) > k) != (side > 0):
                reach = max(reach * 256, min(reach * reach / floor, self.largest * _ISOLATED**2))
            ends.append((hint + side * reach, count))
        (low, below), (high, above) = ends
        while above - below > 1:
            if high - low <= max(_ISOLATED * min(abs(low), abs(high)), floor):
                return None
            middle = self.middle(low, high)
            if (count := self.count(middle)) > k:
                high, above = middle, count
            else:
                low, below = middle, count
        return low, high

    def middle(self, low, high):
        least, most = sorted((abs(low), abs(high)))
        least = max(least if low * high > 0 else 0, self.largest * _VANISHED)
        return (least * most).sqrt().copy_sign(low + high) if most > 4 * least else (low + high) / 2

    def twisted(self, x):
        """The best vector for this shift, its Rayleigh correction, and the count."""
        e, squares = self.e, self.squares
        down, up = self.pivots(x), self.pivots(x, -1)[::-1]
        defects = [a - s / b for a, s, b in zip(down, squares[1:], [*up[1:], 1], strict=True)]
        z, row = twisted_vector(e, down, up, defects, noise=_CONVERGED * Decimal("1e-25"))
        square = sum(t * t for t in z)
        return z, square, defects[row] / square, sum(map(Decimal.is_signed, down))

    def pair(self, k, hint):
        """Rayleigh quotients, kept inside the bracket. None unless it is isolated and in range."""
        if len(self.d) == 1:
            return Pair(self.d[0], [Decimal(1)], abs(self.d[0]))
        if (ends := self.bracket(k, hint)) is None:
            return None
        low, high = ends
        x = hint if low < hint < high else self.middle(low, high)
        for turn in range(400):
            z, square, step, count = self.twisted(x)
            size = sum(abs(t) * a * a for t, a in zip(self.d, z, strict=True))
            size += 2 * sum(abs(t * a * b) for t, a, b in zip(self.e, z, z[1:], strict=False))
            size /= square
            if abs(step) <= max(_CONVERGED * size, _VANISHED * self.largest):
                break
            low, high = (low, x) if count > k else (x, high)
            trusted = low < x + step < high and turn % 8 < 6  # quotients creep away from a pole
            x = x + step if trusted else self.middle(low, high)
        else:
            raise ArithmeticError("the referee did not converge")
        floor = self.largest * _SPAN
        reach = max(_ISOLATED * size, floor)
        if (self.count(x - reach), self.count(x + reach)) != (k, k + 1):
            return None
        if _VANISHED * self.largest < abs(x) < floor and size < floor:
            return None
        scale = 1 / square.sqrt()
        return Pair(x, [t * scale for t in z], size)


@functools.cache
def _circle():
    with mpmath.workdps(60):
        points = [mpmath.expjpi(mpmath.mpf(2 * j + 1) / (2 * _POLES)) for j in range(_POLES)]
        return [(Decimal(str(z.real)), Decimal(str(z.imag))) for z in points]


class ExactSpectrum:
    """Of a real matrix with no zero coupling. With `folding`, a matrix that reads the same
    backwards has its isolation judged among the vectors of one parity."""

    @_precisely
    def __init__(self, d, e, mass=None, folding=True, shake=None):
        """`shake` seeds changes of up to eps**2 in each entry."""
        n, m = len(d), len(d) // 2
        same = [np.asarray(d), abs(np.asarray(e)), np.ones(1) if mass is None else mass]
        self.mirrored = folding and n > 1 and all(np.array_equal(x, x[::-1]) for x in same)
        self._flips = np.cumprod(np.r_[1, np.sign(e)]).astype(int).tolist()
        d, e, self._roots = _decimals(d), _decimals(same[1]), [1] * n
        if mass is not None:
            self._roots = roots = [t.sqrt() for t in _decimals(mass)]
            d = [t / r / r for t, r in zip(d, roots, strict=True)]
            e = [t / a / b for t, a, b in zip(e, roots, roots[1:], strict=False)]
        if shake is not None:
            draw = random.Random(shake).uniform
            d, e = ([t + t * Decimal(draw(-1, 1) * 2.0**-104) for t in x] for x in (d, e))
        self._whole = _Block(d, e)
        if self.mirrored and n % 2:
            even = _Block(d[: m + 1], [*e[: m - 1], e[m - 1] * Decimal(2).sqrt()])
            self._halves = even, _Block(d[:m], e[: m - 1])
        elif self.mirrored:
            ends = d[m - 1] + e[m - 1], d[m - 1] - e[m - 1]
            self._halves = [_Block([*d[: m - 1], end], e[: m - 1]) for end in ends]
        self._pairs, self._blurs = {}, {}

    @_precisely
    def count_below(self, x):
        return self._whole.count(Decimal(float(x)))

    @_precisely
    def pair(self, k, hint=0.0):
        """None unless it is isolated, and within the span where digits are promised."""
        if k not in self._pairs:
            hint = Decimal(float(hint)) if np.isfinite(hint) else Decimal(0)
            pair = self._unfolded(k, hint) if self.mirrored else self._whole.pair(k, hint)
            if pair:
                rows = zip(pair.vector, self._flips, self._roots, strict=True)
                pair = pair._replace(vector=[t * flip / root for t, flip, root in rows])
            self._pairs[k] = pair
        return self._pairs[k]

    @_precisely
    def blur(self, k):
        """Of an isolated pair, among those of its parity."""
        if k not in self._blurs:
            block, index = self._whole, k
            if self.mirrored:
                block, index = self._halves[(len(self._flips) - 1 - k) % 2], k // 2
            self._blurs[k] = block.blur(index, self.pair(k).value)
        return self._blurs[k]

    def _unfolded(self, k, hint):
        """With positive couplings the top vector is even, and parities alternate."""
        n = len(self._flips)
        odd = (n - 1 - k) % 2
        if (pair := self._halves[odd].pair(k // 2, hint)) is None:
            return None
        root = Decimal(2).sqrt()
        half = [t / root for t in pair.vector[: n // 2]]
        middle = [Decimal(0) if odd else pair.vector[-1]][: n % 2]
        z = half + middle + [-t if odd else t for t in reversed(half)]
        size = sum(abs(t) * a * a for t, a in zip(self._whole.d, z, strict=True))
        size += 2 * sum(abs(t * a * b) for t, a, b in zip(self._whole.e, z, z[1:], strict=False))
        reach, count = _ISOLATED * size, self._halves[odd].count
        if size > pair.size and count(pair.value + reach) - count(pair.value - reach) > 1:
            return None
        return Pair(pair.value, z, size)

    @_precisely
    def weight_around(self, centre, radius):
        """The sum of all Gauss weights, each over 1 + ((node - centre) / radius)**16."""
        centre, radius, total = Decimal(float(centre)), Decimal(float(radius)), 0
        for cosine, sine in _circle():
            x, y, real, imag = centre + radius * cosine, radius * sine, 0, 0
            for entry, square in zip(self._whole.d[::-1], self._whole.squares[::-1], strict=False):
                real, imag = entry - x - square * real, -y - square * imag
                modulus = real * real + imag * imag
                real, imag = real / modulus, -imag / modulus
            total -= radius * (cosine * real - sine * imag)
        return float(total / _POLES)
