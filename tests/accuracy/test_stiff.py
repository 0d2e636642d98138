"""Stiff, graded and disordered matrices, where isolated pairs lie among clusters."""

import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from plans import methods_of, results_of
from promises import assert_promises
from support import EPS, assert_eigenpairs

from rootsolve import _kernels, eigh_tridiag, eigvalsh_tridiag
from rootsolve._solver.refined.options import UNREFINED


def springs(n, seed, spread=10):
    """A free chain. Its lowest eigenvalues vanish by cancellation, and form a cluster."""
    k = np.exp(spread * np.random.default_rng(seed).normal(size=n - 1))
    return np.r_[k, 0] + np.r_[0, k], -k


def isolated_pairs(d, e, mass=None):
    exact, hints = ExactSpectrum(d, e, mass), eigvalsh_tridiag(d, e, mass=mass)
    pairs = {k: exact.pair(k, x) for k, x in enumerate(hints)}
    return {k: pair for k, pair in pairs.items() if pair and exact.blur(k) < 8 * EPS}


def assert_entries(found, z, eps=16 * EPS, floor=1e-300):
    sizes = np.pad(abs(z), 1)
    sizes = np.maximum(sizes[1:-1], np.minimum(sizes[:-2], sizes[2:]))
    assert (abs(found - z) <= eps * sizes + floor).all()


@pytest.fixture(scope="module")
def chain():
    d, e = springs(40, 3)
    pairs = isolated_pairs(d, e)
    assert 12 in pairs and len(pairs) < 40
    return d, e, {k: pair.entries() for k, pair in pairs.items()}


def test_a_cluster_spoils_no_isolated_vector(chain, instruction_set, any_tuning):
    d, e, vectors = chain
    w, v = eigh_tridiag(d, e)
    assert_eigenpairs(d, e, w, v, 10, 24)
    in_batch = eigh_tridiag(np.array([d[::-1], d]), np.array([e[::-1], e]))[1][1]
    for k, z in vectors.items():
        assert_entries(v[:, k], z)
        assert_entries(in_batch[:, k], z)
        assert_entries(eigh_tridiag(d, e, False, "i", (k, k))[1][:, 0], z)


def test_nor_in_other_types(chain):
    d, e, vectors = chain
    turns = 1j ** np.arange(len(e))
    phases = np.cumprod(np.r_[1, turns])
    v = eigh_tridiag(d, e * turns)[1]
    for k, z in vectors.items():
        assert_entries(abs(v[:, k]), abs(z))
        assert abs(abs(np.vdot(phases * z, v[:, k])) - 1) < 16 * EPS

    d, e = d.astype(np.float32), e.astype(np.float32)
    v = eigh_tridiag(d, e)[1]
    for k, pair in isolated_pairs(d.astype(float), e.astype(float)).items():
        assert_entries(v[:, k], pair.entries(), 2.0**-23, 1e-37)


def test_nor_in_dask_columns(chain):
    pytest.importorskip("dask.array")
    from rootsolve import dask

    d, e, vectors = chain
    w, v = (np.asarray(x) for x in dask.eigh_tridiag(d, e, chunks={1: 3}))
    assert_eigenpairs(d, e, w, v, 10, 24)
    for k, z in vectors.items():
        assert_entries(v[:, k], z)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", ["plain", "mass", "mirrored"])
def test_random_springs(variant, seed):
    d, e = springs(50, seed)
    mass = np.exp(np.random.default_rng(seed).normal(size=50)) if variant == "mass" else None
    if variant == "mirrored":
        d, e = np.r_[d, d[::-1]], np.r_[e, e.max(), e[::-1]]
    assert_promises(d, e, mass, indices=list(isolated_pairs(d, e, mass))[:24:4])


def glued_with_strays(copies):
    """Clusters of that many eigenvalues, each with an isolated one 1e-11 away."""
    d = np.tile([0.0, 1, 2, 3, 4], copies + 1)
    d[-5:] += 1e-11
    return d, np.tile([0.5, 0.6, 0.7, 0.8, 1e-14], copies + 1)[:-1]


@pytest.mark.parametrize("copies", [3, 20, 70])
def test_cluster_vectors_are_orthogonal_to_close_isolated_ones(copies, instruction_set):
    d, e = glued_with_strays(copies)
    strays = [(copies + 1) * j + copies for j in range(5)]
    assert set(methods_of(d, e)[strays]) == {"recurrence"}
    assert_promises(d, e, indices=strays[::2])


@pytest.mark.parametrize("seed", range(4))
def test_tiny_eigenvalues_of_small_graded_matrices(seed, instruction_set, any_tuning):
    random = np.random.default_rng(seed)
    for n in random.integers(3, 12, 12):
        d = 10.0 ** random.uniform(-250, 0, n)
        e = random.uniform(0.01, 0.49, n - 1) * np.sqrt(d[1:]) * np.sqrt(d[:-1])
        w, exact = eigvalsh_tridiag(d, e), ExactSpectrum(d, e)
        assert max(exact.pair(k, x).value_error(x) for k, x in enumerate(w)) <= 256


def test_a_tiny_positive_eigenvalue_is_positive(instruction_set, any_tuning):
    d = [8e-46, 7e-54, 1e-103, 5e-243, 6e-29, 2e-36, 9e-146]
    e = [7e-51, 8e-80, 2e-174, 5e-137, 1e-33, 4e-92]
    assert eigvalsh_tridiag(d, e)[0] == pytest.approx(4.9176076492029e-243, rel=256 * EPS, abs=0)


@pytest.mark.parametrize("shape", ["wall", "steep", "offset"])
def test_large_diagonals_leave_most_eigenvalues_unrefined(shape, monkeypatch):
    """Each refinement costs O(n), so the time stays O(n log n) only if there are few."""
    n, x = 6000, np.linspace(0.05, 3, 6000)
    d, e = 2 + np.sin(x) / 8, np.full(n - 1, -1.0)
    d += {"wall": 1e10 * (x == x[0]), "steep": 1e-9 * x**-12, "offset": 2.0**30}[shape]
    solutions = results_of(monkeypatch, _kernels.refinement, "solve")
    w = eigvalsh_tridiag(d, e)
    assert (solutions[0].pairs["accuracy"] != UNREFINED).sum() < n / 8
    for k in (0, 100, 300, 1000, 3000, n - 2, n - 1):
        refined = eigvalsh_tridiag(d, e, "i", (k, k))[0]
        assert abs(w[k] - refined) <= 256 * EPS * abs(refined)


@pytest.mark.parametrize(("wall", "coupling"), [(1e30, -1), (1e200, -1), (1e300, -1), (1e30, 0)])
def test_every_eigenvalue_behind_a_wall_keeps_its_digits(wall, coupling, monkeypatch):
    """The wall cuts off the first row, to 30 digits. Only the very lowest need the recurrence."""
    n = 40_000
    d, e = np.r_[wall, np.full(n - 1, 2.0)], np.r_[coupling, np.full(n - 2, -1.0)]
    exact = 4 * np.sin(np.pi / 2 / n * np.arange(1, n)) ** 2
    solutions = results_of(monkeypatch, _kernels.refinement, "solve")
    assert abs(eigvalsh_tridiag(d, e)[:-1] / exact - 1).max() <= 256 * EPS
    assert (solutions[0].pairs["accuracy"] != UNREFINED).sum() < 100


@pytest.mark.parametrize("variant", ["springs", "mass", "steep", "localized"])
def test_series_meet_their_error_bounds(variant, instruction_set, monkeypatch):
    n, random = 5000, np.random.default_rng(0)
    k, x = random.uniform(1, 1.5, n + 1), np.arange(n) / n
    d, e, mass = k[1:] + k[:-1], -k[1:-1], None
    d[[0, n // 3]] = 1e12, 1e100
    if variant == "mass":
        mass = random.uniform(1, 2, n)
    if variant == "steep":
        d += 1e9 * np.maximum(x - 0.95, 0) ** 4
    if variant == "localized":
        d += random.uniform(-0.03, 0.03, n)
    solutions = results_of(monkeypatch, _kernels.refinement, "solve")
    w = eigvalsh_tridiag(d, e, mass=mass, workers=2)
    assert np.array_equal(w, eigvalsh_tridiag(d, e, mass=mass, workers=1))
    refined = eigvalsh_tridiag(d, e, "i", (100, 299), mass=mass)
    pairs = solutions[0].pairs[100:300]
    assert (pairs["accuracy"] == UNREFINED).all()
    bounds = pairs["error"] / abs(pairs["value"])
    assert (abs(w[100:300] / refined - 1) <= bounds + 2 * EPS).all() and bounds.max() < 256 * EPS


@pytest.mark.parametrize("n", [40, 151])
@pytest.mark.parametrize("variant", ["plain", "mass", "split"])
def test_random_bonds_give_vectors_in_pairs(variant, n, instruction_set):
    """With a zero diagonal, changing every other sign of a vector negates its eigenvalue."""
    random = np.random.default_rng(n)
    d, e = np.zeros(n), np.ldexp(random.uniform(1, 2, n - 1), random.integers(-40, 40, n - 1))
    mass = random.uniform(1, 2, n) if variant == "mass" else None
    if variant == "split":
        e[n // 8 * 2 - 1] = 0
        assert_eigenpairs(d, e, *eigh_tridiag(d, e), 10, 24)
    else:
        assert_promises(d, e, mass, indices=[0, n // 3, n // 2 - 1, n // 2])
    for dtype in "df":
        w, v = eigh_tridiag(d.astype(dtype), e.astype(dtype), mass=mass)
        top = np.arange(n - n // 3, n)
        assert np.array_equal(w[top], -w[n - 1 - top])
        assert np.array_equal(abs(v[:, top]), abs(v[:, n - 1 - top]))
        assert (v.max(axis=0) >= (1 - 2.0**-19) * -v.min(axis=0)).all()
