"""The steps on the host, which need no framework, against differences in 100 digits."""

import tracemalloc

import mpmath
import numpy as np
import pytest
from hard_matrices import hard_matrix
from numpy.testing import assert_allclose, assert_array_equal
from referee import as_exact, pair_near
from support import dense

import rootsolve
from rootsolve import gallery
from rootsolve._gradients import pairs, resolvent, stacks
from rootsolve._gradients.spectral import Eigenpairs, Eigenvalues, GaussRule
from rootsolve._gradients.steps import Step

ONE, ZERO = np.array(1.0), np.array(0.0)


def derivative(kind, point, direction=None, cotangent=None):
    n = point[0].shape[-1]
    problem = kind(n, (), False)
    kept = Step(problem).run(point, True)[: problem.kept]
    step = Step(problem, 1) if cotangent is None else Step(problem, 0, True)
    return step.run([*point, *kept, *(direction or cotangent)], True)


def exact_change(d, e, direction, index):
    """The eigenvector, and the central differences of its eigenvalue and of itself."""
    w, v = rootsolve.eigh_tridiag(d, e)
    h, top, found = mpmath.mpf(10) ** -30, abs(v[:, index]).argmax(), []
    for step in (h, -h):
        moved = (
            [a + step * b for a, b in zip(*as_exact(x, u), strict=True)]
            for x, u in zip((d, e), direction, strict=True)
        )
        pair = pair_near(*moved, w[index])
        sign = mpmath.sign(pair.vector[top] * v[top, index])
        found.append(np.array([pair.value, *(sign * x for x in pair.vector)]))
    change = ((found[0] - found[1]) / (2 * h)).astype(float)
    return found[0][1:].astype(float), change[0], change[1:]


def relative_direction(d, e):
    random = np.random.default_rng(1)
    return [x * random.normal(size=len(x)) for x in (d, e)]


def along(gradient, direction):
    return gradient[0] @ direction[0] + gradient[1] @ direction[1]


MATRICES = {
    "graded": gallery.graded(21, 1e-40),
    "graded upwards": tuple(x[::-1].copy() for x in gallery.graded(22, 1e-100)),
    "exact nodes": gallery.laplacian(11),
    "zero diagonal": gallery.legendre(9),
    "spiked": hard_matrix("spiked", 19, 3),
    "close twins": gallery.wilkinson(15),
    "huge": tuple(1e300 * x for x in gallery.goe(7)),
    "tiny": tuple(1e-290 * x for x in gallery.goe(6)),
    "two rows": gallery.goe(2),
}


@pytest.mark.parametrize("name", MATRICES)
def test_pairs_against_many_digits(name, instruction_set, many_digits):
    d, e = MATRICES[name]
    n, direction = len(d), relative_direction(d, e)
    dw, dv = derivative(Eigenpairs, [d, e], direction)
    for k in {0, 1, n // 2, n - 1}:
        z, value, vector = exact_change(d, e, direction, k)
        size = abs(z) @ abs(dense(d, e)) @ abs(z)
        assert abs(dw[k] - value) <= 1e-13 * max(size, 1e-40 * abs(e).min())
        scale = max(1, abs(vector).max())
        assert abs(dv[k] - vector).max() <= 1e-12 * scale
        pull = np.zeros((n, n))
        pull[k] = np.cos(np.arange(n))
        gradient = derivative(Eigenpairs, [d, e], cotangent=[np.zeros(n), pull])
        assert abs(along(gradient, direction) - pull[k] @ vector) <= 1e-12 * n * scale


@pytest.mark.parametrize("rule", [gallery.hermite(120), gallery.laguerre(80)])
def test_tiny_weights_keep_their_digits(rule, many_digits):
    n, direction = len(rule[0]), relative_direction(*rule)
    changes = derivative(GaussRule, [*rule, ONE], [*direction, ZERO])[1]
    z, _, vector = exact_change(*rule, direction, n - 1)
    assert z[0] ** 2 < 1e-90
    gradient = derivative(GaussRule, [*rule, ONE], cotangent=[np.zeros(n), np.eye(n)[-1]])
    assert_allclose([changes[-1], along(gradient, direction)], 2 * z[0] * vector[0], rtol=1e-11)


def test_noisy_tails_are_found_again():
    d, e = gallery.hermite(60)
    exact = pairs.find_pairs(d[None], e[None], range(57, 60))
    noisy = exact._replace(v=exact.v + 1e-17)
    assert abs(exact.v[..., 0]).max() < 1e-17
    assert_allclose(resolvent.with_tails(noisy, np.ones((1, 3), bool)).v, exact.v, rtol=1e-9)


@pytest.mark.parametrize(("kind", "n", "seed"), [("stepped", 39, 26), ("glued", 25, 16)])
def test_beside_clusters_a_derivative_is_right_or_nan(kind, n, seed, many_digits):
    d, e = hard_matrix(kind, n, seed)
    direction = relative_direction(d, e)
    dv = derivative(Eigenpairs, [d, e], direction)[1]
    (finite,) = np.nonzero(np.isfinite(dv).all(axis=1))
    assert len(finite)
    for k in finite:
        vector = exact_change(d, e, direction, k)[2]
        assert abs(dv[k] - vector).max() <= 1e-5 * max(1, abs(vector).max())


def test_a_vector_without_its_last_digits_needs_a_wider_gap(instruction_set):
    """Dropping the entry 1e-9 leaves a residual of only 1e-21, yet spoils a derivative."""
    exact = pairs.find_pairs(np.array([[1, 1 + 1e-12]]), np.array([[1e-21]]), range(1))
    rough = exact._replace(v=np.array([[[1.0, 0]]]))
    found = [mask.any() for x in (exact, rough) for mask in pairs.find_isolation(x)[:2]]
    assert found == [False, False, False, True]


@pytest.mark.parametrize("bits", range(36, 52))
def test_the_seam_of_isolation(bits, instruction_set):
    """Two rows with a gap of 2 e: each vector turns at the rate 1 / (4 e). A third one, on its
    own, spoils the symmetry."""
    e = np.array([2.0**-bits, 0])
    dv = derivative(Eigenpairs, [np.array([1.0, 1, 2]), e], [np.eye(3)[0], 0 * e])[1][:2, :2]
    if bits >= 44:
        assert np.isnan(dv).all()
    elif bits < 43 or not np.isnan(dv).all():
        assert_allclose(abs(dv), 0.5**0.5 / (4 * e[0]), rtol=1e-12)


def test_a_small_gap_costs_no_digits():
    """The second vector solves the first one's system, but for a factor of their gap."""
    n = 20_000
    d, e = gallery.laplacian(n)
    found = pairs.find_pairs(d[None], e[None], range(1))
    angles = np.pi / (n + 1) * np.arange(1, n + 1)
    second = np.sin(2 * angles)
    gap = 4 * np.sin(1.5 * angles[0]) * np.sin(0.5 * angles[0])
    x = resolvent.solve_singular(found, second[None, None, None].copy())
    assert abs(x.ravel() * gap - second).max() < 1e-11


def test_panels_and_threads_change_no_sum(monkeypatch, tiny_tuning):
    d, e = gallery.glued_wilkinson(210, 1e-15)
    w = rootsolve.eigvalsh_tridiag(d, e)
    monkeypatch.setattr(stacks, "PANEL_ENTRIES", 1)
    assert len(list(stacks.panels(d[None], e[None], range(len(d)), 1))) > 4
    gradient = derivative(Eigenvalues, [d, e], cotangent=[2 * w])  # of the trace of T**2
    assert_allclose(gradient[0], 2 * d, rtol=0, atol=1e-8)
    assert_allclose(gradient[1], 4 * e, rtol=0, atol=1e-8)
    dw = derivative(Eigenvalues, [d, e], [d, e])[0]
    assert_allclose(dw, w, atol=1e-10)


def test_equal_bits_for_any_threads_and_in_a_batch(monkeypatch, tiny_tuning):
    random = np.random.default_rng(0)
    point, direction = ([random.normal(size=(3, k)) for k in (13, 12)] for _ in range(2))
    together = derivative(Eigenpairs, point, direction)[1]
    monkeypatch.setenv("ROOTSOLVE_NUM_THREADS", "1")
    for i in range(3):
        alone = derivative(Eigenpairs, [x[i] for x in point], [x[i] for x in direction])
        assert_array_equal(alone[1], together[i])


def test_the_gradient_of_eigenvalues_holds_few_vectors(monkeypatch):
    n = 2000
    monkeypatch.setattr(stacks, "PANEL_ENTRIES", 50 * n)
    tracemalloc.start()
    try:
        gradient = derivative(Eigenvalues, list(gallery.goe(n)), cotangent=[np.ones(n)])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n / 4
    assert_allclose(gradient[0], 1, rtol=1e-12)
