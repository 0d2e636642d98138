"""Gauss weights where nodes nearly coincide, and at the ends of long rules."""

import math

import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from support import EPS

from rootsolve import gallery, gauss_rule
from rootsolve._runtime.tuning import TUNING


def test_a_cluster_past_a_breakdown_takes_no_weight(instruction_set, any_tuning):
    nodes, weights = gauss_rule([-1, -1, 1e-6, 1e-6, 0], [1, 1e-30, 1e-30, 1e-30])
    assert nodes[3:] == pytest.approx(1e-6, rel=4 * EPS, abs=0)
    assert weights[3:].sum() < 1e-30
    assert abs(weights[0] - 0.5) <= 16 * EPS and abs(weights[1:3].sum() - 0.5) <= 16 * EPS


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("repeats", [2, 5])
def test_weight_stays_before_a_breakdown(distance, repeats, instruction_set):
    d = np.r_[-1, -1, np.repeat([distance, 0, -distance], repeats)]
    nodes, weights = gauss_rule(d, np.r_[1, np.full(len(d) - 2, 1e-30)])
    assert abs(weights[abs(nodes) < distance / 2].sum() - 0.5) <= 16 * EPS
    assert weights[np.isclose(abs(nodes), distance, rtol=0.1, atol=0)].sum() <= EPS


def test_a_matrix_that_is_cut_keeps_its_mass(instruction_set, any_tuning):
    _, weights = gauss_rule(np.zeros(6), [1e-200, 1e200, 1e-200, 1, 1])
    assert (weights >= 0).all() and abs(math.fsum(weights) - 1) <= 16 * EPS


def test_a_long_rule_has_its_end_weights_refined(monkeypatch):
    monkeypatch.setattr(TUNING, "exact_rule", 100)
    d, e = gallery.legendre(3000)
    d = d + 1e-7 * np.cos(np.arange(3000))
    nodes, weights = gauss_rule(d, e)
    exact = ExactSpectrum(d, e)
    for k in (0, 30, 2999):
        assert weights[k] == pytest.approx(exact.pair(k, nodes[k]).weight(), rel=32 * EPS, abs=0)


def test_a_node_regains_all_that_the_tree_gave_its_neighbours(instruction_set, any_tuning):
    """The tree mixes three nodes near 0, and leaves nothing to the one that has the weight."""
    d = [1, 1, 0, 1, 1e-6, 1e-6, 1, -1, 0, 0, 1e-6, -1, 0]
    e = [1, 1e-16, 1e-6, 1e-16, 1e-16, 1, 1e-6, 1e-6, 1, 1, 1e-16, 1e-16]
    nodes, weights = gauss_rule(d, e)
    assert abs(math.fsum(weights[abs(nodes) < 1e-9]) - 0.5) <= 16 * EPS
