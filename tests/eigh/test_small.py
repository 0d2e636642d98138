"""Small matrices, solved side by side with one in each vector lane."""

import mpmath
import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from hard_matrices import KINDS, hard_matrix
from promises import assert_promises
from support import EPS

from rootsolve import _kernels, eig_tridiag, eigh_tridiag, gauss_rule

SIZES = [2, 3, 8, 17, 32]


def ordinary(count, n):
    random = np.random.default_rng(n)
    return random.normal(size=(count, n)), random.normal(size=(count, n - 1))


@pytest.fixture
def no_general_route(monkeypatch):
    monkeypatch.delattr(_kernels.refinement, "solve")


@pytest.mark.parametrize("n", SIZES)
def test_ordinary_members_keep_every_promise_in_the_lanes(n, instruction_set, no_general_route):
    d, e = ordinary(3, n)
    w, v = eigh_tridiag(d, e)
    nodes, weights = gauss_rule(d, e)
    for j in range(3):
        exact = ExactSpectrum(d[j], e[j])
        for k in {0, n // 2, n - 1}:
            pair = exact.pair(k, w[j, k])
            assert max(pair.value_error(w[j, k]), pair.value_error(nodes[j, k])) <= 1
            assert v[j, :, k] == pytest.approx(pair.entries(), rel=16 * EPS, abs=0)
            assert weights[j, k] == pytest.approx(pair.weight(), rel=32 * EPS, abs=0)


@pytest.mark.parametrize("n", [4, 7, 30])
def test_mirror_symmetry_and_mass(n, instruction_set):
    (d,), (e,) = ordinary(1, n)
    assert_promises(d + d[::-1], e * abs(e[::-1]))
    assert_promises(d, e, np.exp(3 * d[::-1]))


@pytest.mark.parametrize("n", SIZES)
def test_a_member_that_fails_leaves_its_neighbours_alone(n, instruction_set):
    members = [hard_matrix(kind, n, seed=n) for kind in KINDS]
    members += list(zip(*ordinary(5, n), strict=True))
    order = np.random.default_rng(n).permutation(len(members))
    d, e = (np.array(x)[order] for x in zip(*members, strict=True))
    turned, mass = e * np.exp(1j * np.arange(n - 1)), 1 + np.arange(n) / 3
    for call, couplings in (
        (gauss_rule, e),
        (eigh_tridiag, turned),
        (lambda d, e: eigh_tridiag(d, e, mass=mass), e),
    ):
        whole = call(d, couplings)
        for j in range(len(d)):
            alone = call(d[j], couplings[j])
            assert all(np.array_equal(x[j], y) for x, y in zip(whole, alone, strict=True))


@pytest.mark.parametrize("n", [3, 5, 9])
@pytest.mark.parametrize("generator", [False, True])
def test_unsymmetric_members(n, generator, instruction_set, no_general_route, many_digits):
    random = np.random.default_rng(n)
    lower, upper = np.exp(random.normal(size=(2, 3, n - 1)))
    d = None if generator else random.normal(size=(3, n))
    w, left, right = (x[1] for x in eig_tridiag(lower, d, upper, left=True))
    a = mpmath.matrix(np.diag(lower[1], -1) + np.diag(upper[1], 1))
    for i in range(n):
        a[i, i] = -mpmath.fsum(a[i, :]) if generator else d[1, i]
    for matrix, found in ((a, right), (a.T, left)):
        values, vectors = mpmath.eig(matrix)
        for k, j in enumerate(np.argsort([float(x.real) for x in values])):
            assert w[k] == pytest.approx(float(values[j].real), rel=EPS, abs=1e-60)
            z = np.array([float(abs(x) / mpmath.norm(vectors[:, j])) for x in vectors[:, j]])
            assert abs(found[:, k]) == pytest.approx(z, rel=16 * EPS, abs=0)
