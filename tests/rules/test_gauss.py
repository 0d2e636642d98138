"""Gauss rules."""

import functools
import math

import mpmath
import numpy as np
import pytest
from hard_matrices import KINDS, hard_matrix
from plans import blocks_of, listen, results_of
from support import EPS, assert_close, dense

from rootsolve import _kernels, eigvalsh_tridiag, gallery, gauss_rule
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver.refined.from_tree import FROM_TREE


@pytest.fixture(params=["short", "long"])
def any_length(request, monkeypatch):
    """Treat every rule as a long one, of which only the tiny weights are refined."""
    if request.param == "long":
        monkeypatch.setattr(TUNING, "exact_rule", 1)


@functools.cache
def exact_weight(name, n, node):
    """The textbook weight, at the zero of the classical polynomial next to `node`."""
    x = mpmath.mpf(node)
    for _ in range(3):
        if name == "hermite":
            slope = 2 * n * mpmath.hermite(n - 1, x)
            x -= mpmath.hermite(n, x) / slope
        else:
            slope = -mpmath.laguerre(n - 1, 1, x)
            x -= mpmath.laguerre(n, 0, x) / slope
    if name == "hermite":
        return 2 ** (n + 1) * mpmath.factorial(n) * mpmath.sqrt(mpmath.pi) / slope**2
    return 1 / (x * slope**2)


def worst_relative_error(name, n, mass):
    nodes, weights = gauss_rule(*getattr(gallery, name)(n), mass)
    with mpmath.workdps(30):
        exact = np.array([float(exact_weight(name, n, x)) for x in nodes.round(9).tolist()])
    normal = exact >= np.finfo(float).tiny
    assert (weights[~normal] < 3e-308).all()
    return abs(weights[normal] / exact[normal] - 1).max()


@pytest.mark.parametrize(
    ("name", "n", "mass"), [("hermite", 400, math.sqrt(math.pi)), ("laguerre", 100, 1.0)]
)
def test_tiny_weights_against_mpmath(name, n, mass, instruction_set, any_length):
    assert worst_relative_error(name, n, mass) <= 1e-10


def test_high_moments_of_laguerre():
    nodes, weights = gauss_rule(*gallery.laguerre(50))
    for power in (0, 10, 35, 70):
        assert weights @ nodes**power == pytest.approx(math.factorial(power), rel=1e-12, abs=0)


@pytest.mark.parametrize("shift", [3, 30, -1e4, 1e8])
def test_weights_do_not_depend_on_where_the_nodes_lie(shift):
    d, e = gallery.hermite(40)
    np.testing.assert_allclose(gauss_rule(d + shift, e)[1], gauss_rule(d, e)[1], rtol=1e-11)


def test_long_chebyshev_rule():
    n = 50_000
    nodes, weights = gauss_rule(np.zeros(n), np.full(n - 1, 0.5), math.pi / 2)
    angles = np.pi * np.arange(n, 0, -1) / (n + 1)
    assert_close(nodes, np.cos(angles), 8)
    np.testing.assert_allclose(weights, np.pi / (n + 1) * np.sin(angles) ** 2, rtol=1e-6)
    assert math.fsum(weights) == pytest.approx(math.pi / 2, rel=64 * EPS, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_moments_of_hard_matrices(kind, any_tuning, any_length):
    for seed, n in enumerate([1, 2, 33, 250, 251, 252]):
        d, e = hard_matrix(kind, n, seed)
        nodes, weights = gauss_rule(d, e, mass=3)
        assert_close(nodes, eigvalsh_tridiag(d, e), 16)
        assert (weights >= 0).all()
        scale, x = abs(nodes).max() or 1, np.eye(n)[0]
        for power in range(8):
            assert abs(weights @ (nodes / scale) ** power - 3 * x[0]) <= 3 * 32 * (1 + power) * EPS
            x = dense(d, e) / scale @ x


@pytest.mark.parametrize(("first", "coupling"), [(0.1, 1e-5), (0.1, 1e-30), (1e3, 0.5)])
def test_a_weak_first_coupling_needs_few_recurrences(first, coupling, monkeypatch):
    d, e = gallery.legendre(3000)
    d[0], e[0] = first, coupling
    exact = gauss_rule(d, e)[1]
    monkeypatch.setattr(TUNING, "exact_rule", 1)
    solutions = results_of(monkeypatch, _kernels.refinement, "solve")
    np.testing.assert_allclose(gauss_rule(d, e)[1], exact, rtol=1e-9)
    assert 0 < sum(np.count_nonzero(x.pairs["accuracy"]) for x in solutions) < 600


@pytest.mark.parametrize("glue", [1e-14, 1e-8])
def test_the_work_of_a_clustered_rule(glue, monkeypatch):
    """A separated rule takes one tree, and one recurrence per node. Counting is what costs more:
    dozens of sweeps for each node, which leave it with another estimate than the tree's."""
    d, e = gallery.glued_wilkinson(4000, glue)
    estimates = FROM_TREE["transformed"].eigenvalues(blocks_of(d, e), 1)
    trees = listen(monkeypatch, _kernels.cuppen, "new_tree")
    solutions = results_of(monkeypatch, _kernels.refinement, "solve")
    assert math.fsum(gauss_rule(d, e)[1]) == pytest.approx(1, rel=16 * EPS, abs=0)
    (solution,) = solutions
    assert len(trees) <= 2 and all(call[3] != "vectors" for call in trees)
    assert np.count_nonzero(solution.pairs["value"] != estimates) <= len(d) // 50


def test_types_and_sizes():
    assert [len(x) for x in gauss_rule([], [])] == [0, 0]
    assert [x.tolist() for x in gauss_rule([3], [], 2)] == [[3.0], [2.0]]
    assert {x.dtype.char for x in gauss_rule(np.zeros(3, "f"), np.ones(2, "f"))} == {"f"}
    assert np.array_equal(gauss_rule([1, 2, 3], [1j, -2]), gauss_rule([1, 2, 3], [1, 2]))


@pytest.mark.parametrize("mass", [0, -1, np.nan, np.inf, [1, 2], "1"])
def test_bad_mass(mass):
    with pytest.raises(ValueError, match="mass must"):
        gauss_rule([1, 2], [1], mass)
