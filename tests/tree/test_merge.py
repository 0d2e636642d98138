"""One merge, read from its stored factor: deflation, and each tree sum against a direct one."""

import mpmath
import numpy as np
import pytest
from hard_matrices import hard_matrix
from support import EPS, assert_close

from rootsolve import _kernels, _rank_one
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver.tree import tree_vectors
from rootsolve._solver.tree.cuppen import solve_tree


def merge(d, z, method="transformed"):
    """The tree of diag(d) + z z', for |d| and |z| whose largest entries need no scaling."""
    d, z = np.asarray(d, float), np.asarray(z, float)
    tree, w = _rank_one._solve(d, z, 0, 0.5, "vectors", method, None)
    return tree, w, _kernels.cuppen.export_tree(tree)


def test_small_components_are_dropped():
    _, w, factor = merge([0.1, 0.2, 0.3, 0.4, 0.5], [0.5, 0, 1e-17, 1e-14, 0.5])
    assert factor["slots"].tolist() == [0, 3, 4]
    assert len(factor["pairs"]) == 0
    assert {0.2, 0.3} < set(w)


def test_equal_poles_are_rotated_into_one():
    _, w, factor = merge([0.5, 0.1, 0.5, 0.5], [0.3, 0.5, 0.4, 0.5])
    assert factor["slots"].tolist() == [1, 3]
    assert factor["pairs"].tolist() == [[0, 2], [2, 3]]
    np.testing.assert_allclose(factor["angles"], [[0.8, 0.6], [0.5**0.5, 0.5**0.5]], rtol=4 * EPS)
    assert (w == 0.5).sum() == 2


@pytest.mark.parametrize(("gap", "poles"), [(2 * EPS, 1), (16 * EPS, 2)])
def test_deflation_tolerance_stays_tight(gap, poles):
    assert len(merge([0.75, 0.75 + gap], [0.5, 0.5])[2]["slots"]) == poles


def test_rotations_into_one_pole_share_a_budget():
    """Each light pole would cost the heavy one 0.81 of a squared tolerance, and it may spend 3."""
    tolerance, steps = 2 * EPS * 0.75, 8.0 * np.arange(1, 8)
    _, _, factor = merge(0.75 + tolerance * np.r_[0, steps], 0.75 * np.r_[1, 0.9 / steps])
    assert len(factor["pairs"]) == 3


def test_poles_ascend_after_chains_of_rotations():
    random = np.random.default_rng(1)
    d = 0.5 + EPS * np.cumsum(random.integers(0, 30, 400))
    _, w, factor = merge(d, 0.9 * 10.0 ** random.uniform(-4, 0, 400))
    assert 1 < len(factor["slots"]) < 400
    assert (np.diff(factor["cauchy"][:, 0]) > 0).all() and (np.diff(w) >= 0).all()


def poles_and_components(kind, n):
    random = np.random.default_rng(n)
    z = random.uniform(0.5, 1, n) * random.choice([-1, 1], n)
    if kind == "uniform":
        return np.sort(random.uniform(-1, 1, n)), z
    if kind == "clustered":
        d = random.choice([-0.7, 0.1, 0.9], n) + random.permutation(n) * 1e-11
        return np.sort(np.where(random.random(n) < 0.1, random.uniform(-1, 1, n), d)), z
    return np.geomspace(1e-10, 0.9, n), z * np.geomspace(1e-4, 1, n)


@pytest.mark.parametrize("kind", ["uniform", "clustered", "graded"])
def test_tree_sums_match_direct_sums_in_high_precision(kind, instruction_set, tiny_tuning):
    n = 90
    assert n > 16 * TUNING.product_box
    tree, _, factor = merge(*poles_and_components(kind, n))
    assert factor["slots"].tolist() == list(range(n))
    poles, offsets, loewner, inverse_norms = factor["cauchy"].T
    x = np.random.default_rng(0).normal(size=(n, 1))
    with mpmath.workdps(50):
        poles = np.array([mpmath.mpf(pole) for pole in poles])
        roots = poles[np.arange(n) + (offsets < 0)] + offsets
        distances = poles[:, None] - roots
        squares = np.prod(-distances / (poles - poles[:, None] + np.eye(n)), axis=1)
        assert abs(loewner * loewner / squares - 1).max() <= 24 * EPS
        cauchy = loewner[:, None] / distances * inverse_norms
        assert abs((cauchy * cauchy).sum(axis=0) - 1).max() <= 12 * EPS
        expected = {False: cauchy @ x, True: cauchy.T @ x}
    rows = np.zeros((n, n))
    tree_vectors.write_rows(tree, np.arange(n, dtype=np.intp), rows, None)
    assert abs(rows.T - cauchy).max() <= 6 * EPS
    for transposed, exact in expected.items():
        product = np.empty((1, n))
        tree_vectors.multiply(tree, x, transposed, product, None)
        assert abs(product.T - exact).max() <= 6 * EPS * abs(x).max()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("kind", "n", "seed"),
    [("glued", 40, 350), ("glued", 70, 125), ("glued", 300, 139), ("spiked", 130, 466)],
)
def test_starts_take_loewner_where_rounding_blurs_the_ends(kind, n, seed):
    d, e = hard_matrix(kind, n, seed)
    starts = solve_tree(d, e, "starts", "transformed", 1)[1]
    assert_close(starts, solve_tree(d, e, "values", "transformed", 1)[1], 8)
