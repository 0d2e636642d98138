"""Matrices that read the same backwards, whose even and odd states may agree to every digit."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import rootsolve
from rootsolve import gallery
from rootsolve._gradients.spectral import Eigenpairs, Eigenvalues
from rootsolve._gradients.steps import Step

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.script")

X = 0.02 * np.arange(-200, 201)
SHAPE, COUPLINGS = (X * X / 4 - 1) ** 2, np.full(400, -1250.0)


def by_halves(b, k):
    """State k of the double well by LAPACK, on the half that has its parity."""
    d, e = (2500 + b * SHAPE)[: 201 - k], COUPLINGS[: 200 - k].copy()
    if k == 0:
        e[-1] *= 2**0.5
    w, z = scipy.linalg.eigh_tridiagonal(d, e, select="i", select_range=(0, 0))
    half = z[:200, 0] / 2**0.5
    return w[0], np.concatenate([half, z[200:, 0] if k == 0 else [0], (-1) ** k * half[::-1]])


def differences(f, b):
    """The first two derivatives, to the fourth order."""
    h = b / 200
    y = np.array([f(b + i * h) for i in range(-2, 3)])
    return y @ [1, -8, 0, 8, -1] / (12 * h), y @ [-1, 16, -30, 16, -1] / (12 * h * h)


@pytest.mark.parametrize("b", [50.0, 5000.0])
@pytest.mark.parametrize("k", [0, 1])
def test_the_two_states_of_a_double_well(frame, b, k):
    shape, e, point = frame.arrays(SHAPE, COUPLINGS, b)
    expected = SHAPE @ by_halves(b, k)[1] ** 2
    if b == 50:
        assert expected == pytest.approx(0.049996, abs=1e-6)
    for level in (
        lambda b: frame.ours.eigvalsh_tridiag(2500 + b * shape, e)[k],
        lambda b: frame.ours.eigvalsh_tridiag(2500 + b * shape, e, "i", (k, k))[0],
        lambda b: frame.ours.gauss_rule(2500 + b * shape, e)[0][k],
    ):
        for transform in (frame.grad, frame.jacfwd):
            assert_allclose(frame.compiled(transform(level))(point), expected, 1e-10)

    def loss(b):
        w, v = frame.ours.eigh_tridiag(2500 + b * shape, e, False, "i", (0, 3))
        return w[k] * (v[:, k] ** 4).sum()

    slope, curvature = differences(lambda b: by_halves(b, k)[0] * sum(by_halves(b, k)[1] ** 4), b)
    for transform in (frame.grad, frame.jacfwd):
        assert_allclose(frame.compiled(transform(loss))(point), slope, 1e-8)
    assert_allclose(frame.compiled(frame.hessian(loss))(point), curvature, 1e-5)


def test_a_loss_that_prefers_one_well(frame):
    """Its gradient in d grows as the gap shrinks, until rounding would drown the symmetric part."""
    shape, e = frame.arrays(SHAPE, COUPLINGS)

    def loss(b):
        return frame.ours.eigh_tridiag(2500 + b * shape, e, False, "i", (0, 0))[1][100, 0] ** 2

    for b in (50.0, 500.0):
        slope = differences(lambda b: by_halves(b, 0)[1][100] ** 2, b)[0]
        assert_allclose(frame.jacfwd(loss)(frame.array(b)), slope, 1e-8)
        assert_allclose(frame.grad(loss)(frame.array(b)), slope if b == 50 else np.nan, 1e-3)


def test_a_double_well_in_float32(frame):
    shape, e, b = frame.arrays(*(np.float32(x) for x in (SHAPE, COUPLINGS, 50)))

    def loss(b):
        w, v = frame.ours.eigh_tridiag(2500 + b * shape, e, False, "i", (0, 0))
        return w[0] * (v**4).sum()

    slope = differences(lambda b: by_halves(b, 0)[0] * sum(by_halves(b, 0)[1] ** 4), 50.0)[0]
    assert_allclose(frame.grad(loss)(b), slope, 1e-3)


def mirrored(n, barrier, seed):
    """Two random wells, with couplings of either sign."""
    random = np.random.default_rng(seed)
    d, e = random.normal(size=n), random.uniform(0.5, 1, size=n - 1)
    d[n // 2 - 2 : n // 2 + 1] += barrier
    return d + d[::-1], (e + e[::-1]) * random.choice([-1, 1], n - 1)


def exact_changes(d, e, direction):
    """Of all pairs, by first-order perturbation theory in many digits."""

    def matrix(d, e):
        return mpmath.matrix((np.diag(d) + np.diag(e, 1) + np.diag(e, -1)).tolist())

    w, z = mpmath.eigsy(matrix(d, e))
    n, coupled = len(d), z.T * matrix(*direction) * z
    mixing = mpmath.matrix(
        [[coupled[j, k] / (w[k] - w[j]) if j != k else 0 for k in range(n)] for j in range(n)]
    )
    z, dz = (np.array(x.tolist(), float) for x in (z, z * mixing))
    signs = np.sign((z * rootsolve.eigh_tridiag(d, e)[1]).sum(axis=0))
    return np.array([coupled[k, k] for k in range(n)], float), (dz * signs).T


def changes(kind, point, direction):
    problem = kind(point[0].shape[-1], (), False)
    kept = Step(problem).run(point, True)[: problem.kept]
    return Step(problem, 1).run([*point, *kept, *direction], True)


@pytest.mark.parametrize("n", [10, 11])
@pytest.mark.parametrize("barrier", [0, 1e2, 1e3, 1e4, 1e9])
def test_each_change_is_right_or_nan(n, barrier, many_digits):
    """Along a symmetric one, none is NaN."""
    d, e = mirrored(n, barrier, n)
    random = np.random.default_rng(0)
    u, t = random.normal(size=n), random.normal(size=n - 1)
    for symmetric, direction in [(True, [u + u[::-1], e * (t + t[::-1])]), (False, [u, t])]:
        dw, dv = changes(Eigenpairs, [d, e], direction)
        exact_dw, exact_dv = exact_changes(d, e, direction)
        assert_allclose(dw, exact_dw, 1e-12, 1e-12)
        errors = abs(dv - exact_dv).max(axis=1) / abs(exact_dv).max(axis=1)
        lost = np.isnan(errors)
        assert (errors[~lost] < 1e-11).all()
        assert (abs(exact_dv[lost]).max(axis=1) * abs(d).max() > 1e12).all()
        assert not (symmetric and lost.any())


@pytest.mark.parametrize("bits", range(40, 54))
def test_the_seam_of_twins(bits):
    """Two rows with a gap of 2 e: each vector turns at the rate 1 / (4 e)."""
    e = np.array([2.0**-bits])
    dw, dv = changes(Eigenpairs, [np.ones(2), e], [np.array([1.0, 0]), 0 * e])
    assert_allclose(dw, 0.5)
    if bits > 48:
        assert np.isnan(dv).all()
    elif bits < 48:
        assert_allclose(abs(dv), 0.5**0.5 / (4 * e[0]), rtol=1e-12)


def test_twins_whose_middle_underflows_have_no_other_change():
    d, e = np.abs(np.arange(-400.0, 401)), np.ones(800)
    tilt = np.zeros(801)
    tilt[0] = 1
    assert rootsolve.eigh_tridiag(d, e)[1][400, -1] == 0
    assert np.isnan(changes(Eigenpairs, [d, e], [tilt, 0 * e])[1][-1]).all()
    assert np.isfinite(changes(Eigenpairs, [d, e], [tilt + tilt[::-1], 0 * e])[1]).all()


def test_a_batch_may_mix_symmetries():
    matrices = [mirrored(9, 1e9, 0), gallery.goe(9), mirrored(9, 0, 1)]
    point = [np.array(x) for x in zip(*matrices, strict=True)]
    together = changes(Eigenpairs, point, [x**3 for x in point])[1]
    for found, (d, e) in zip(together, matrices, strict=True):
        assert np.isfinite(found).all()
        assert_array_equal(found, changes(Eigenpairs, [d, e], [d**3, e**3])[1])


def test_four_wells_are_still_a_cluster():
    d, e = np.zeros(4), np.full(3, 1e-20)
    problem = Eigenvalues(4, (), False)
    assert np.isnan(Step(problem, 0, True).run([d + 1, e, np.eye(4)[0]], True)[0]).all()


def test_a_symmetric_loss_keeps_the_symmetry(frame):
    """Else one step of a descent would turn the twins into a cluster."""

    def loss(d, e):
        w, v = frame.ours.eigh_tridiag(d, e, False, "i", (0, 2))
        return (w * v * v * v * v).sum()

    for gradient in frame.grad(loss, (0, 1))(*frame.arrays(2500 + 500 * SHAPE, COUPLINGS)):
        assert np.isfinite(np.asarray(gradient)).all()
        assert_array_equal(np.asarray(gradient), np.asarray(gradient)[::-1])
