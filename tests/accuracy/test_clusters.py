"""Eigenvalues that are not isolated: groups from their local bases, and others from the tree."""

import math

import numpy as np
import pytest
from hard_matrices import hard_matrix
from referee import as_exact, pair_near, value_error
from support import EPS, assert_close, assert_eigenpairs, assert_sign_rule

from rootsolve import eigh_tridiag, eigvalsh_tridiag, gallery, gauss_rule
from rootsolve._runtime import memory
from rootsolve._solver.refined import from_tree
from rootsolve._solver.tree import tree_vectors


def check(d, e, **options):
    w, v = eigh_tridiag(d, e, **options)
    assert_eigenpairs(d, e, w, v, 10, 24)
    assert_sign_rule(v)
    return w, v


@pytest.fixture
def no_panels(monkeypatch):
    monkeypatch.delattr(from_tree, "tree_vectors")


@pytest.mark.parametrize("name", ["oscillator", "wilkinson"])
def test_folded_pairs_are_as_good_as_isolated_ones(name, no_panels, instruction_set, any_tuning):
    for n in (11, 21, 33, 101, 301):
        d, e = getattr(gallery, name)(n)
        w, v = eigh_tridiag(d, e)
        assert_eigenpairs(d, e, w, v, 2, 6)
        top = eigh_tridiag(d, e, select="i", select_range=(n - 4, n - 1))
        assert_close(top[1], v[:, -4:], 2**26, 1)


def test_coupled_pairs_are_even_and_odd(many_digits):
    d, e = gallery.wilkinson(23)  # the top two differ by 2**-54 of themselves
    w, v = check(d, e)
    assert sorted(v[0, -2:] / v[-1, -2:]) == pytest.approx([-1, 1], rel=1e-9, abs=0)
    assert value_error(w[-1], pair_near(*as_exact(d, e), w[-1] * (1 + 1e-15))) <= 1


@pytest.mark.parametrize("glue", [1e-14, 1e-8, 1])
def test_a_few_vectors_of_a_large_cluster(glue, no_panels, instruction_set):
    d, e = gallery.glued_wilkinson(2100, glue)
    for window in [(0, 2), (2097, 2099), (1000, 1003)]:
        check(d, e, select="i", select_range=window)


def beside_a_cluster(copies, distance):
    """Glued copies, and a few more rows with an isolated eigenvalue that far from one cluster."""
    d, e = (x / 8 for x in gallery.goe(7))
    d, e = (
        np.r_[np.tile(d, copies), d + distance, 0.99],
        np.r_[np.tile(np.r_[e, 1e-15], copies), e, 0],
    )
    e[7 * copies - 1] = distance / 8
    return d, e + (e == 0) * 1e-3


@pytest.mark.parametrize("copies", [4, 12])
@pytest.mark.parametrize("distance", [1.2 * 2.0**-17, 2.0**-15, 1.2 * 2.0**-14, 1e-2])
def test_the_filter_at_its_limits(copies, distance, instruction_set):
    d, e = beside_a_cluster(copies, distance)
    check(d[::-1], e[::-1])
    check(d, e)


@pytest.mark.parametrize("kind", ["lanczos", "glued", "stepped"])
def test_weights_of_chains_agree_with_the_vectors(kind):
    for seed in range(12):
        d, e = hard_matrix(kind, 150, seed)
        (w, v), weights = eigh_tridiag(d, e), gauss_rule(d, e)[1]
        apart = np.flatnonzero(np.diff(w) > 2.0**-15 * abs(w).max()) + 1
        for ours, exact in zip(np.split(weights, apart), np.split(v[0] ** 2, apart), strict=True):
            assert abs(math.fsum(ours) - math.fsum(exact)) <= 16 * EPS


def test_a_large_result_with_chains_and_isolated_pairs():
    """It starts as zeros, and threads fault in its pages."""
    n = 2100
    assert 8 * n * n > memory.ZEROED_BYTES
    d, e = gallery.glued_wilkinson(n, 1e4)
    w, v = eigh_tridiag(d, e, workers=2)
    assert np.array_equal(v, eigh_tridiag(d, e, workers=1)[1])
    assert_eigenpairs(d, e, w[::7], v[:, ::7], 10, 24)


def test_blocks_whose_eigenvalues_swap_in_refinement():
    d, e = gallery.goe(140)
    matrix = np.r_[d, d[::-1] * (1 + 2 * EPS)], np.r_[e, 0, e[::-1]]
    w, v = check(*matrix)
    upper = abs(v[:140]).max(axis=0) > 0
    assert np.array_equal(w[upper], eigh_tridiag(d, e)[0])


def test_a_bound_on_a_rounded_eigenvalue_includes_it():
    d, e = gallery.goe(30)
    w = eigh_tridiag(d, e)[0]
    assert [len(eigvalsh_tridiag(d, e, "v", (-np.inf, x))) for x in w] == list(range(1, 31))


def test_long_vectors_have_unit_length():
    n = 400_000
    v = eigh_tridiag(np.r_[1, np.full(n - 2, 2), 1], -np.ones(n - 1), False, "i", (0, 2))[1]
    assert max(abs(math.fsum((x * x).tolist()) - 1) for x in v.T) <= 4 * EPS


@pytest.mark.parametrize("seed", [105, 268, 401])
def test_chains_that_need_both_steps_of_the_filter(seed):
    check(*hard_matrix("lanczos", 150, seed))


@pytest.mark.parametrize("seed", [24, 88, 109])
def test_the_tree_overwrites_refined_vectors_in_a_result_of_zeros(seed, monkeypatch):
    for module in (memory, tree_vectors):
        monkeypatch.setattr(module, "ZEROED_BYTES", 0)
    monkeypatch.setattr(memory, "_SMALL", 0)
    check(*hard_matrix("lanczos", 150, seed))
