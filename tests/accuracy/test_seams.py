"""Matrices on the seams between the solver's regimes, against each promise of docs/accuracy.md.

ROOTSOLVE_EXAMPLES sets how many. Each is solved on every instruction set, with both tunings.
"""

import os

import mpmath
import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from promises import Promises
from seam_matrices import FAMILIES, FOLLOWING, THRESHOLDS, seam_matrix
from support import EPS, METHODS, dense, every_configuration

import rootsolve
from rootsolve import gallery

PER_FAMILY = -(-int(os.environ.get("ROOTSOLVE_EXAMPLES", "66")) // len(FAMILIES))


def breaches_of(family, seed):
    """The first in each configuration."""
    promises = Promises(*seam_matrix(family, seed))
    return [
        f"seed {seed}, {name}: {breach}"
        for name in every_configuration()
        for breach in promises.breaches(seed, method=METHODS[seed % 2])[:1]
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_seams(family):
    seeds = [k // 2 + FOLLOWING * (k % 2) for k in range(PER_FAMILY)]
    found = [line for seed in seeds for line in breaches_of(family, seed)[:1]]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("walls", 5026),  # sizes behind a wall
        ("walls", 5045),  # one group holds all that lies behind the walls
        ("walls", 609),  # an estimate just misses its cluster's bracket
        ("scales", 129),  # plain sweeps find the wrong peak, where the steps stay small
        ("scales", 392),  # two entries of 0.7 round one way
        ("cancellation", 94),  # noise keeps every trial from passing
        ("cancellation", 117),  # the tree gives no cluster any weight
        ("cancellation", 240),  # a size is borrowed from a neighbour
        ("cancellation", 307),  # resolving a cluster widens its errors
        ("cancellation", 953),  # plain counts miss the neighbour of a window
        ("underflow", 5043),  # a run of small entries, in the fast form
        ("mirror", 348),  # a run of clusters whose weight lies at one end
        ("mirror", 710),  # the tree puts a cluster's weight on its refined nodes
        ("cancellation", 599),  # the slopes are noise
        ("mass", 458),  # a small entry follows a far larger one
        ("mass", 12),  # steep slopes magnify a step that is noise
        ("cancellation", 100018),
        ("cancellation", 96),  # the same, which makes a vector look like one in a cluster
        ("cancellation", 74),  # the neighbour of a window that ends in a cluster hides all gaps
        ("mass", 315),  # these three have a pair within eps**2 of a large neighbour's size
        ("mass", 709),
        ("cancellation", 389),
        ("cancellation", 100485),  # the same, where an avoided crossing hides that neighbour
    ],
)
def test_rare_seams(family, seed):
    assert not breaches_of(family, seed)


def test_the_thresholds_are_read():
    assert THRESHOLDS["ISOLATED"] == 2.0**-43 and THRESHOLDS["TIGHT"] == 2.0**-45


@pytest.mark.parametrize("hint", [0, 1e9, -0.3])
@pytest.mark.parametrize("matrix", [gallery.goe(7), gallery.wilkinson(7), gallery.legendre(6)])
def test_the_referee_needs_no_hint(matrix, hint, many_digits):
    exact, (values, vectors) = ExactSpectrum(*matrix), mpmath.eigsy(mpmath.matrix(dense(*matrix)))
    for k, value in enumerate(values):
        pair = exact.pair(k, hint)
        assert abs(mpmath.mpf(str(pair.value)) - value) < 1e-70
        assert abs(abs(mpmath.fdot(map(str, pair.vector), vectors[:, k])) - 1) < 1e-70
        weight = exact.weight_around(value, 1e-4)
        assert weight == pytest.approx(float(vectors[0, k] ** 2), rel=EPS, abs=0)


@pytest.mark.parametrize(("gap", "isolated"), [(1.01 * 2.0**-43, True), (0.99 * 2.0**-43, False)])
def test_the_referee_knows_what_is_isolated(gap, isolated):
    exact = ExactSpectrum([1, 1, 5], [gap / 2, 1e-30])
    assert [exact.pair(k) is not None for k in range(3)] == [isolated, isolated, True]


@pytest.mark.parametrize(("seed", "k"), [(7, 2), (7, 4), (8, 1), (341, 3)])
def test_the_referee_measures_the_noise_of_neighbours(seed, k):
    """Exception 4 of the accuracy page, from the sizes and gaps of a dense solve."""
    d, e, *_ = seam_matrix("cancellation", seed)
    with mpmath.workdps(200):
        matrix = mpmath.matrix(dense(d, e))
        values, vectors = mpmath.eigsy(matrix)
        sizes = vectors.apply(abs).T * matrix.apply(abs) * vectors.apply(abs)
        terms = [EPS**2 * sizes[j, j] / abs(x - values[k]) for j, x in enumerate(values) if j != k]
    assert 0.8 * min(max(terms), 1) <= ExactSpectrum(d, e).blur(k) <= 1.02 * sum(terms)


@pytest.mark.parametrize(
    ("promise", "row", "factor"),
    [("value", None, 1 + 3 * EPS), ("entry", 0, 1 + 20 * EPS), ("sign", slice(None), -1)],
)
def test_the_campaign_sees_a_wrong_digit(promise, row, factor, monkeypatch):
    def spoiled(*arguments):
        w, v = rootsolve.eigh_tridiag(*arguments)
        (w if row is None else v)[row] *= factor
        return w, v

    d, e = np.arange(1.0, 9), np.full(7, 0.1)
    assert Promises(d, e).breaches() == []
    monkeypatch.setattr("promises.eigh_tridiag", spoiled)
    assert promise in {breach.promise for breach in Promises(d, e).breaches()}


def test_an_entry_under_a_barrier_is_not_taken_for_a_change_of_sign(monkeypatch):
    def spoiled(*arguments):
        w, v = rootsolve.eigh_tridiag(*arguments)
        v[1, abs(v[1]) < 1e-3] *= 1 + 20 * EPS
        return w, v

    monkeypatch.setattr("promises.eigh_tridiag", spoiled)
    found = Promises([1, 1e6, 1.000001], [-1, -1]).breaches(indices=[0])
    assert "entry" in {breach.promise for breach in found}
