"""Each promise of docs/accuracy.md, checked on one matrix against the exact referee.

Nothing that the solver returns exempts a result. Its eigenvalues only choose the pairs to check,
and serve the referee as hints. Gaps and norms come from LAPACK, all else from the exact spectrum.
"""

import math
from typing import NamedTuple

import numpy as np
from exact_spectrum import ExactSpectrum
from support import EPS, lapack_eigh, lost_orthogonality, unit_exponent

from rootsolve import eigh_tridiag, eigvalsh_tridiag, gauss_rule

CLEAR_GAP, TINY = 2.0**-15, 2.0**-1022


class Breach(NamedTuple):
    promise: str
    call: str
    error: float
    bound: float
    detail: str = ""


class Promises:
    """`breaches` solves the matrix in every way. The exact pairs are kept from call to call."""

    def __init__(self, d, e, mass=None, walls=None):
        self.d, self.e = np.asarray(d, float), np.asarray(e, float)
        self.mass, self.walls, self.n = mass, walls, len(d)
        self.exact = ExactSpectrum(self.d, self.e, mass)
        self.unfolded = ExactSpectrum(d, e, folding=False) if self.exact.mirrored else self.exact
        self.scaled = self.d, self.e
        if mass is not None:
            self.scaled = self.d / mass, self.e / np.sqrt(mass[1:]) / np.sqrt(mass[:-1])
        self.lapack = lapack_eigh(*self.scaled)[0]
        self.norm = abs(self.lapack).max()
        self.separated = mass is None and np.diff(self.lapack).min() > 2.0**-40 * self.norm

    def breaches(self, seed=0, indices=None, **options):
        """Digits are checked at `indices`. By default those are drawn, half of them from the
        smallest values and gaps."""
        random, n = np.random.default_rng(seed), self.n
        self.found, self.options = [], options | ({} if self.mass is None else {"mass": self.mass})
        self.w, v = eigh_tridiag(self.d, self.e, **self.options)
        self.indices = self._draw(random) if indices is None else list(indices)
        self._pairs("all", 0, self.w, v)
        alone = eigvalsh_tridiag(self.d, self.e, **self.options)
        self._values("all alone", 0, alone, 256, only_small=True)
        for k in random.choice(self.indices, 2).tolist():
            reach = random.choice([0, 1, 3, n // 2], 2).tolist()
            self._window(max(k - reach[0], 0), min(k + reach[1], n - 1))
        self._interval(random.choice(self.indices))
        if self.mass is None:
            self._rule(random)
        return self.found

    def _draw(self, random):
        if self.n <= 12:
            return list(range(self.n))
        gaps = np.minimum(*(np.diff(np.r_[-np.inf, self.w, np.inf])[k:][: self.n] for k in (0, 1)))
        shares = gaps / np.maximum(abs(self.w), 2.0**-900 * self.norm)
        tight = np.argsort(np.where(shares > 2.0**-43, shares, np.inf), kind="stable")
        small = np.argsort(abs(self.w), kind="stable")
        drawn = np.r_[small[:2], tight[:2], random.choice(small[:12], 1), random.choice(tight, 4)]
        return sorted(set(drawn.tolist()))

    def _hold(self, promise, call, error, bound, detail=""):
        if not error <= bound:
            self.found.append(Breach(promise, call, float(error), bound, detail))

    def _window(self, low, high):
        call, arguments = f"'i', ({low}, {high})", ("i", (low, high))
        self._pairs(call, low, *eigh_tridiag(self.d, self.e, False, *arguments, **self.options))
        size = high - low + 1
        if size < self.n and size <= 256:
            alone = eigvalsh_tridiag(self.d, self.e, *arguments, **self.options)
            self._values(call + " alone", low, alone, 1)

    def _interval(self, k):
        """By value, between bounds that no eigenvalue is within rounding of."""
        cuts = np.flatnonzero(np.diff(self.lapack) > 2.0**-40 * self.norm)
        edges = np.r_[-np.inf, self.lapack[cuts] / 2 + self.lapack[cuts + 1] / 2, np.inf]
        bounds = tuple(edges[np.searchsorted(cuts, k) :][:2].tolist())
        low, stop = (self.exact.count_below(x) for x in np.clip(bounds, -1e308, 1e308))
        w, v = eigh_tridiag(self.d, self.e, False, "v", bounds, **self.options)
        self._hold("count", f"'v', {bounds}", abs(len(w) - (stop - low)), 0)
        if len(w) == stop - low:
            self._pairs(f"'v', {bounds}", low, w, v)

    def _isolated(self, first, count, exact):
        for k in self.indices:
            pair = first <= k < first + count and exact.pair(k, self.w[k])
            if pair and exact.blur(k) < 2.0**-8:  # else it lies in a neighbour's noise
                yield k, pair

    def _has_digits_alone(self, value):
        """It is large, among the 256 nearest zero, or the rows' magnitudes span more than 16 n."""
        value, e = abs(float(value)), np.pad(abs(self.scaled[1]), 1)
        rows = abs(self.scaled[0]) + e[1:] + e[:-1]
        if value > min(self.norm, 4 * e.max()) / 64 or rows.max() / (16 * self.n) > rows.min():
            return True
        return self.exact.count_below(value) - self.exact.count_below(-value) <= 250

    def _values(self, call, first, w, bound, only_small=False, exact=None):
        self._hold("order", call, (np.diff(w) < 0).sum(), 0)
        error = abs(w - self.w[first:][: len(w)]).max() / self.norm / EPS
        self._hold("values by the norm", call, error, 10)
        for k, pair in self._isolated(first, len(w), exact or self.exact):
            if not only_small or self._has_digits_alone(pair.value):
                detail = f"value {k} is {w[k - first].item()!r} for {float(pair.value)!r}"
                self._hold("value", call, pair.value_error(w[k - first], bound), bound, detail)

    def _pairs(self, call, first, w, v):
        self._values(call, first, w, 1)
        self._by_the_norm(call, w, v)
        leads = (abs(v) >= (1 - 2.0**-20) * abs(v).max(axis=0)).argmax(axis=0)
        self._hold("sign", call, (~(v[leads, np.arange(len(w))] > 0)).sum(), 0)
        if self.exact.mirrored:
            plain = v * np.cumprod(np.r_[1, np.sign(self.e)])[:, None]
            parities = 1 - 2 * ((self.n - 1 - first - np.arange(len(w))) % 2)
            self._hold("parity", call, (plain[::-1] != plain * parities).any(axis=0).sum(), 0)
        for k, pair in self._isolated(first, len(w), self.exact):
            self._entries(call, k, pair, v[:, k - first])

    def _by_the_norm(self, call, w, v):
        (d, e), separated = self.scaled, self.separated  # a mass rounds too often for finer bounds
        if self.mass is not None:
            v = v * np.sqrt(self.mass)[:, None]
        self._hold("orthogonality", call, lost_orthogonality(v), 6 if separated else 24)
        self._hold("residual", call, residual(d, e, w, v, self.norm), 2 if separated else 10)
        if self.walls is not None:
            limit = 4 * max(abs(d[~self.walls]).max(), abs(e).max())
            norm = self._norm_behind_walls(limit)
            error = residual(d, e, w[abs(w) < limit], v[:, abs(w) < limit], norm, ~self.walls)
            self._hold("residual behind walls", call, error, 10)

    def _entries(self, call, k, pair, found):
        z = pair.entries()
        sizes, signs = abs(z), np.sign(z)
        changes_sign = signs[:-2] * np.sign(self.e[:-1]) * signs[2:] * np.sign(self.e[1:]) < 0
        sizes[1:-1] = np.maximum(sizes[1:-1], changes_sign * np.minimum(sizes[:-2], sizes[2:]))
        floor = TINY * (1 if self.mass is None else max(self.mass.min() ** -0.5, 1))
        allowed = np.where(abs(z) < floor, floor, 0) + 16 * EPS * sizes
        if (abs(found - z) <= allowed).all():
            return
        allowed += self._cancellation(k, pair)
        errors = 16 * abs(found - z) / allowed
        row = errors.argmax()
        detail = f"entry [{row}, {k}] is {found[row].item()!r} for {z[row].item()!r}"
        self._hold("entry", call, errors[row], 16, detail)

    def _cancellation(self, k, pair, folding=True):
        """Entries vanish by cancellation where changes of eps**2 in the matrix move them. The
        largest of a few such moves is at most about eps**2 times the size over the gap."""
        shaken = [ExactSpectrum(self.d, self.e, self.mass, folding, shake) for shake in range(4)]
        others = [other for exact in shaken if (other := exact.pair(k, self.w[k]))]
        moves = np.zeros(self.n)
        for other in others:
            rows = list(zip(pair.vector, other.vector, strict=True))
            sign = 1 if sum(a * b for a, b in rows) > 0 else -1
            moves = np.maximum(moves, [abs(float(a.fma(-sign, b))) for a, b in rows])
        return 16 * moves

    def _norm_behind_walls(self, limit):
        rows = np.flatnonzero(~self.walls)
        couplings = self.e[rows[:-1]] * (np.diff(rows) == 1)
        return max(abs(lapack_eigh(self.d[rows], couplings)[0]).max(), limit / 4)

    def _rule(self, random):
        nodes, weights = gauss_rule(self.d, self.e)
        self._values("gauss_rule", 0, nodes, 1, exact=self.unfolded)
        self._hold("total weight", "gauss_rule", abs(math.fsum(weights) - 1) / EPS, 16)
        for k, pair in self._isolated(0, self.n, self.unfolded):
            error = abs(weights[k] - pair.weight()) / max(pair.weight(), TINY) / EPS
            detail = f"weight {k} is {weights[k].item()!r} for {pair.weight()!r}"
            bound = 32 + self.unfolded.blur(k) / EPS
            if error > bound:
                moved = self._cancellation(k, pair, False)[0] / max(pair.weight(), TINY) ** 0.5
                bound += moved * (2 + moved) / EPS
            self._hold("weight", "gauss_rule", error, bound, detail)
        cuts = np.flatnonzero(np.diff(self.lapack) > CLEAR_GAP * self.norm) + 1
        runs = [run for run in np.split(np.arange(self.n), cuts) if len(run) > 1]
        for j in random.permutation(len(runs))[:2]:
            self._cluster_weight(self.lapack, weights, runs[j][0], runs[j][-1] + 1)

    def _cluster_weight(self, nodes, weights, first, stop):
        """The referee's filter is 1 or 0 to 2**-64 where the run is that narrow."""
        centre = nodes[first] / 2 + nodes[stop - 1] / 2
        inner = nodes[stop - 1] - centre + 64 * EPS * self.norm
        outer = abs(np.delete(nodes, slice(first, stop)) - centre).min(initial=self.norm)
        if outer > 256 * inner:
            exact = self.unfolded.weight_around(centre, outer / 16)
            found = math.fsum(weights[first:stop])
            detail = f"weights [{first}:{stop}] sum to {found!r} for {exact!r}"
            self._hold("cluster's weight", "gauss_rule", abs(found - exact) / EPS, 32, detail)


def residual(d, e, w, v, norm, rows=slice(None)):
    """The worst column of T V - V W in these rows, in eps of that norm."""
    shift = unit_exponent(np.array(norm))
    d, e, w, norm = (np.ldexp(x, shift) for x in (d, e, w, norm))
    image = (d[:, None] - w) * v
    image[1:] += e[:, None] * v[:-1]
    image[:-1] += e[:, None] * v[1:]
    return np.linalg.norm(image[rows], axis=0).max(initial=0) / norm / EPS


def assert_promises(d, e, mass=None, walls=None, indices=None, **options):
    """The pairs at `indices` must be isolated, so that their digits are checked."""
    promises = Promises(d, e, mass, walls)
    found = promises.breaches(indices=indices, **options)
    assert not found, found
    assert all(promises.exact.pair(k, promises.w[k]) for k in indices or ()), "not isolated"
