"""Named rules that are too long for a recurrence in many digits."""

import math

import exact_rules
import mpmath
import numpy as np
import pytest
from support import EPS

from rootsolve import quadrature

N = 10**6
NEXT_TO_END = [0, 1, 9, 14, 30]  # on both sides of the change from Taylor steps to the phase

pytestmark = pytest.mark.usefixtures("many_digits")


def assert_pairs(pairs, nodes, weights, log=False):
    node_error, weight_error = exact_rules.errors_beside(pairs, nodes, weights, log)
    assert node_error <= 1 and weight_error <= 32
    assert (np.diff(nodes) > 0).all()


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (-0.5, 0), (-0.9, 20.3)])
@pytest.mark.parametrize(("n", "log"), [(20_001, True), (N, False)])
def test_the_ends_of_jacobi_rules(alpha, beta, n, log):
    nodes, weights = quadrature.roots_jacobi(n, alpha, beta, log=log)
    indices = NEXT_TO_END + [-1 - i for i in NEXT_TO_END]
    pairs = {i: exact_rules.jacobi_pair_near(n, alpha, beta, nodes[i]) for i in indices}
    assert_pairs(pairs, nodes, weights, log)


def test_the_middle_of_a_gegenbauer_rule():
    """In 1 - 2 x**2, an even rule is a Jacobi rule of half the length."""
    nodes, weights = quadrature.roots_gegenbauer(N, 2.5)
    pairs = {}
    for i in N // 2 + np.array(NEXT_TO_END):
        t, weight = exact_rules.jacobi_pair_near(N // 2, -0.5, 2, 1 - 2 * mpmath.mpf(nodes[i]) ** 2)
        pairs[i] = mpmath.sqrt((1 - t) / 2), weight / mpmath.mpf(2) ** 3.5
    assert_pairs(pairs, nodes, weights)


def test_the_middle_of_a_hermite_rule():
    """In x**2, an even rule is a Laguerre rule of half the length."""
    nodes, weights = quadrature.roots_hermite(N)
    pairs = {}
    for i in N // 2 + np.array(NEXT_TO_END):
        t, weight = exact_rules.laguerre_pair_near(N // 2, -0.5, nodes[i] ** 2)
        pairs[i] = mpmath.sqrt(t), weight / 2
    assert_pairs(pairs, nodes, weights)


@pytest.mark.parametrize("alpha", [-0.999, 0, 7.5])
def test_the_start_of_laguerre_rules(alpha):
    nodes, weights = quadrature.roots_genlaguerre(N, alpha)
    pairs = {i: exact_rules.laguerre_pair_near(N, alpha, nodes[i]) for i in NEXT_TO_END}
    assert_pairs(pairs, nodes, weights)


def test_hermite_and_laguerre_agree_to_the_far_end(instruction_set):
    """The two rules take different ways there, one from the centre and one from the recurrence."""
    x, logs = (half[N // 20 :] for half in quadrature.roots_hermite(N // 10, log=True))
    squares, doubled = quadrature.roots_genlaguerre(N // 20, -0.5, log=True)
    np.testing.assert_allclose(x * x, squares, rtol=3 * EPS, atol=0)
    np.testing.assert_allclose(logs + math.log(2), doubled, rtol=2 * EPS, atol=32 * EPS)


def test_every_weight_of_a_lobatto_rule(instruction_set):
    weights = quadrature.roots_chebyt(N, fixed=(-1, 1))[1]
    weights[[0, -1]] *= 2
    assert abs(weights * ((N - 1) / math.pi) - 1).max() <= 4 * EPS


@pytest.mark.parametrize(("name", "parameters"), [("jacobi", (-0.7, 3)), ("laguerre", ())])
def test_fixing_a_node_of_the_gauss_rule_changes_little(name, parameters):
    """The node is rounded, which moves the others by a like share of their gaps."""
    rule, n = getattr(quadrature, f"roots_{name}"), 50_000
    nodes, logs = rule(n, *parameters, log=True)
    least = abs(nodes).argmin()
    moved, changed = rule(n, *parameters, log=True, fixed=nodes[least])
    np.testing.assert_allclose(moved, nodes, rtol=4 * EPS, atol=0)
    np.testing.assert_allclose(changed, logs, rtol=4 * EPS, atol=32 * EPS)
