"""Clusters of eig_tridiag, with gaps on both sides of what two doubles resolve."""

import mpmath
import numpy as np
import pytest
from referee import as_exact, count_below, pair_near
from support import EPS

from rootsolve import eig_tridiag


def check_basis(d, e, bits=None, **options):
    """A similarity by powers of two is undone exactly, which leaves orthogonal eigenspaces."""
    skew = 1 if bits is None else 2.0 ** np.diff(bits)
    w, v = eig_tridiag(e * skew, d, e / skew, **options)
    matrix = np.diag(d) + np.diag(e * skew, -1) + np.diag(e / skew, 1)
    assert np.linalg.norm(matrix @ v - v * w, axis=0).max() <= 8 * EPS * abs(matrix).sum(0).max()
    v = v if bits is None else v / 2.0 ** bits[:, None]
    v = v / np.linalg.norm(v, axis=0)
    assert np.linalg.svd(v, compute_uv=False)[-1] > 0.02
    return w, v


def test_a_triple_with_gaps_on_both_sides_of_a_threshold(instruction_set):
    for t in (1e-11, *2.0 ** -np.arange(20.0, 56)):
        check_basis(np.zeros(12), np.array([1, 1, t, t, 1, 1, t, t, t, 1, 1]))


@pytest.mark.parametrize("scales", [2, 3])
@pytest.mark.parametrize("skewed", [False, True])
def test_random_couplings_of_few_scales(scales, skewed):
    random = np.random.default_rng([scales, skewed])
    for bits in range(10 + skewed, 106, 3):
        n = random.choice([12, 40, 100])
        e = random.choice([1, 2.0**-bits, 2.0 ** -random.uniform(10, 100)][:scales], n - 1)
        d = np.full(n, random.choice([0.0, 1.0]))
        check_basis(d, e, random.integers(-3, 4, n).cumsum() if skewed else None)


def test_small_eigenvalues_in_the_noise_of_one_that_vanishes():
    """[[1, 1], [1, 1]] has a zero of size 2, and a lone zero on the diagonal has a tiny size."""
    for seed in range(80):
        random = np.random.default_rng(seed)
        e = random.choice([1, *2.0 ** -random.uniform(20, 104, 2)], 59)
        window = {} if seed % 4 else {"select": "i", "select_range": (15, 25)}
        check_basis(random.choice([0.0, 1.0], 60), e, **window)


def test_a_group_takes_in_all_within_the_noise_of_its_largest_size():
    d = np.array([1.0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1, 0])
    for bits in range(40, 50):
        check_basis(
            d, np.array([1, 2.0**-bits, 2.0**-66.2])[[0, 1, 0, 2, 1, 2, 0, 2, 0, 2, 2, 1, 2]]
        )


@pytest.mark.parametrize("ratio", [1.3, 2, 7])
def test_a_ladder_of_gaps_leaves_no_group_clear(ratio):
    e = np.full(79, 2.0**-120)
    e[::2] = 2.0**-101 * ratio ** np.arange(20.0).repeat(2)
    check_basis(np.ones(80), e)


def test_selections_that_cut_a_group():
    for bits in range(88, 102):
        e = np.tile([1, 2.0**-bits], 8)[:-1]
        for first in range(6):
            check_basis(np.zeros(16), e, select="i", select_range=(first, first + 2))


def test_a_cluster_in_a_block_of_another_scale():
    e = np.array([1e-200, 1e-240, 1e-200, 0, 1e200])
    v = eig_tridiag(e, np.zeros(6), e)[1]
    assert np.linalg.svd(v, compute_uv=False)[-1] > 0.5


@pytest.mark.parametrize("bits", [50, 62, 70, 75])
@pytest.mark.parametrize("wall", [0, 1e12])
def test_vectors_are_told_apart_as_promised(bits, wall, many_digits):
    """Three wells, with gaps of 2**-bits. A wall makes their size far less than the norm."""
    t = 2**0.5 * 2.0**-bits
    d, e = np.array([0, 0, 0, 0, 0, 0, wall]), np.array([1, t, 1, t, 1, 2.0**-70])
    v = check_basis(d, e)[1]
    d, e = as_exact(d, e)
    for j in range(3):
        low, high = mpmath.mpf(-2), mpmath.mpf(0)
        for _ in range(110):
            middle = (low + high) / 2
            low, high = (low, middle) if count_below(d, e, middle) > j else (middle, high)
        exact = np.array(pair_near(d, e, low).vector, float)
        assert min(abs(v[:, j] - exact).max(), abs(v[:, j] + exact).max()) < 2.0 ** (bits - 98)


@pytest.mark.parametrize(
    ("d", "scales", "which"),
    [
        ("0000101110111", (7.44766728004386e-31, 3.30068382006914e-21, 1), "220012120002"),
        ("1011111000011000000", (7.959690348248057e-26, 1), "010101101100010010"),
    ],
)
def test_tiny_eigenvalues_beside_one_that_cancels_exactly(d, scales, which, instruction_set):
    e = np.array([scales[int(k)] for k in which])
    v = eig_tridiag(e, np.array([float(x) for x in d]), e)[1]
    assert np.linalg.svd(v, compute_uv=False)[-1] > 0.1


@pytest.mark.parametrize("copies", [2, 40])
def test_a_cluster_has_zeros_outside_its_block(copies):
    d = np.r_[np.tile([0.0, 1], copies), 5, 6, 7]
    lower = np.r_[np.tile([1, 1e-25], copies)[:-1], 0, 1, 1]
    _, v = eig_tridiag(lower, d, 2 * lower)
    assert np.isfinite(v).all() and not v[-3:, :-3].any() and not v[:-3, -3:].any()
