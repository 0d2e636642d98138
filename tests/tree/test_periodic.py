"""Rings, against closed forms and dense LAPACK."""

import tracemalloc

import mpmath
import numpy as np
import pytest
from hard_matrices import KINDS, hard_matrix
from support import EPS, assert_close, lost_orthogonality

from rootsolve import _periodic, eigh_periodic

LARGEST = np.finfo(float).max
either_type = pytest.mark.parametrize("kind_of_e", [float, complex])


def dense_ring(d, e):
    lower = np.roll(np.diag(e), 1, axis=0)
    return np.diag(d) + (lower + lower.conj().T)


def random_rings(shape, kind_of_e, seed=0):
    d, real, imaginary = np.random.default_rng(seed).normal(size=(3, *shape))
    return d, real if kind_of_e is float else real + 1j * imaginary


def assert_ring_pairs(d, e, w, v, first=0, eps=EPS):
    matrix = dense_ring(d, e)
    spectrum = np.linalg.eigvalsh(matrix)
    norm = abs(spectrum).max()
    assert v.shape == (len(d), len(w)) and (w[1:] >= w[:-1]).all()
    assert_close(w, spectrum[first : first + len(w)], 32 * eps / EPS, norm)
    assert np.linalg.norm(matrix @ v - v * w, axis=0).max() <= 32 * eps * norm
    assert lost_orthogonality(v) <= 32 * eps / EPS


def assert_identical(actual, expected):
    for x, y in zip(actual, expected, strict=True):
        assert (x.shape, x.dtype, x.tobytes()) == (y.shape, y.dtype, y.tobytes())


@either_type
def test_every_small_size(kind_of_e, instruction_set, any_tuning):
    for n in range(1, 36):
        d, e = random_rings((n,), kind_of_e, n)
        w, v = eigh_periodic(d, e)
        assert v.dtype == kind_of_e and v.flags.f_contiguous
        assert_ring_pairs(d, e, w, v)
        assert_identical([eigh_periodic(d, e, eigvals_only=True)], [w])


@pytest.mark.parametrize("kind", KINDS)
def test_hard_rings(kind, method, any_tuning):
    for seed, (n, zeros) in enumerate([(7, 0), (40, 0.2), (90, 0)]):
        d, e = hard_matrix(kind, n + 1, seed, zeros)
        phases = np.exp(1j * np.random.default_rng(seed).uniform(0, 7, n))
        for couplings in (e, e * phases):
            assert_ring_pairs(d[:n], couplings, *eigh_periodic(d[:n], couplings, method=method))


@pytest.mark.parametrize("n", [3, 4, 17, 64, 301])
@pytest.mark.parametrize("flux", [0, 1e-14, 1e-7, 1, np.pi])
def test_the_plain_ring(n, flux):
    """At a flux of 0 or pi, all levels but two at the most are double."""
    d, exact = np.full(n, 0.5), 0.5 + 2 * np.cos((2 * np.pi * np.arange(n) + flux) / n)
    gauges = [np.full(n, np.exp(1j * flux / n)), np.r_[np.ones(n - 1), np.exp(1j * flux)]]
    if flux in (0, np.pi):
        gauges.append(gauges[1].real)
    for e in gauges:
        w, v = eigh_periodic(d, e)
        assert_close(w, np.sort(exact), 8)
        assert_ring_pairs(d, e, w, v)


def test_phases_stay_units_around_a_long_ring():
    n, angle = 20_000, 1e-5
    e = np.full(n, -np.exp(1j * angle))
    w, v = eigh_periodic(np.zeros(n), e, select="i", select_range=(0, 1))
    assert_close(w, -2 * np.cos([angle, 2 * np.pi / n - angle]), 8)
    assert_close([np.sum(abs(x) ** 2) for x in v.T], [1, 1], 32)


@pytest.mark.parametrize("n", [257, 3000])
@pytest.mark.parametrize("twist", [1, -1, 1j])
def test_a_few_pairs_have_the_last_digits(n, twist, many_digits, monkeypatch):
    monkeypatch.setattr(_periodic, "solve_rings", None)
    d, e = np.full(n, 2), -np.r_[np.ones(n - 1), twist]
    turns = mpmath.mpf(np.angle(twist) / np.pi) / 2
    exact = sorted(4 * mpmath.sinpi((k + turns) / n) ** 2 for k in range(-4, 4))
    for selection in [("i", (0, 3)), ("v", (-1, float(exact[3]) * 1.01))]:
        w, v = eigh_periodic(d, e, False, *selection)
        assert len(w) == (5 if selection[0] == "v" and twist == 1 else 4)
        assert all(abs(x - y) <= EPS * y for x, y in zip(w.tolist(), exact, strict=False))
        image = (d[:, None] - w) * v + np.roll(e[:, None] * v, 1, 0)
        assert abs(image + e.conj()[:, None] * np.roll(v, -1, 0)).max() <= 4 * EPS
        assert lost_orthogonality(v) <= 8


@either_type
@pytest.mark.parametrize("n", [41, 42])
def test_rings_as_bands(kind_of_e, n, monkeypatch):
    monkeypatch.setattr(_periodic, "_SMALL_RING", 4)
    d, e = random_rings((3, n), kind_of_e)
    d += 9 * (np.arange(n) - np.arange(3)[:, None])
    e[1, [5, 30]], e[2] = 0, 0
    for selection, size in [(("i", (3, 6)), 4), (("v", (4.5, 22.5)), 2), (("v", (4.5, 319.5)), 35)]:
        w, v = eigh_periodic(d, e, False, *selection)
        assert w.shape == (3, size)
        for i in range(3):
            assert_ring_pairs(d[i], e[i], w[i], v[i], 3 if size == 4 else i + 1)
            assert_identical((w[i], v[i]), eigh_periodic(d[i], e[i], False, *selection))
    w, v = eigh_periodic(d.astype(np.float32), e.astype(np.complex64), False, "i", (0, 1))
    assert (w.dtype, v.dtype) == (np.float32, np.complex64)
    assert eigh_periodic(d, e, True, "v", (1e3, 1e4)).shape == (3, 0)


def test_couplings_that_coincide_are_added():
    assert eigh_periodic([1], [2 + 5j], True).tolist() == [5]
    assert eigh_periodic([1e-30], [1j], True).tolist() == [1e-30]
    assert_close(eigh_periodic([0, 0], [1 + 6j, 2 + 2j], True), [-5, 5], 4)
    assert_close(eigh_periodic([0, 0], [1 + 3e-30j, -1], True), [-3e-30, 3e-30], 4)
    assert eigh_periodic([-LARGEST], [LARGEST], True).tolist() == [LARGEST]


@either_type
def test_empty_results(kind_of_e):
    for shape in [(0,), (2, 0), (0, 5)]:
        d, e = random_rings(shape, kind_of_e)
        w, v = eigh_periodic(d, e)
        assert (w.shape, v.shape, v.dtype) == (shape, (*shape, shape[-1]), kind_of_e)
        assert eigh_periodic(d, e, True, "v", (0, 1)).shape == (*shape[:-1], 0)
    w, v = eigh_periodic(*random_rings((2, 5), kind_of_e), False, "v", (50, 60))
    assert (w.shape, v.shape) == ((2, 0), (2, 5, 0))


@either_type
def test_zero_couplings(kind_of_e):
    for zeros in ([-1], [0], [9, -1], slice(None)):
        d, e = random_rings((20,), kind_of_e)
        e[zeros] = 0
        assert_ring_pairs(d, e, *eigh_periodic(d, e))
    assert_ring_pairs(0 * d, e, *eigh_periodic(0 * d, e))


@either_type
@pytest.mark.parametrize("exponent", [-1070, -1000, 1018])
def test_scaling_by_a_power_of_two_is_exact(kind_of_e, exponent):
    d, e = (np.round(3 * x) for x in random_rings((30,), kind_of_e))
    w, v = eigh_periodic(d, e)
    scaled = np.ldexp(d, exponent), np.ldexp(e.view(float), exponent).view(kind_of_e)
    with np.errstate(all="raise"):
        found = eigh_periodic(*scaled)
    assert_identical(found, (np.ldexp(w, exponent), v))


@pytest.mark.parametrize("n", [1, 2, 3, 20])
def test_overflow(n):
    for e in (np.full(n, LARGEST), np.full(n, LARGEST * (1 + 1j)), np.full(n, 3e38, np.float32)):
        d = np.zeros(n, np.float32)
        with pytest.raises(OverflowError, match=r"batch index \(1,\)"):
            eigh_periodic(d, [0 * e, e])
        with pytest.raises(OverflowError):
            eigh_periodic(d, -e, True, "v", (-np.inf, 0))


@either_type
@pytest.mark.parametrize("n", [9, 230])
def test_subsets(kind_of_e, n, any_tuning):
    d, e = random_rings((n,), kind_of_e)
    whole = eigh_periodic(d, e, eigvals_only=True)
    for low, high in [(1, 1), (n - 5, n - 1), (2, n - 2)]:
        w, v = eigh_periodic(d, e, select="i", select_range=(low, high))
        assert_identical([w], [whole[low : high + 1]])
        assert_ring_pairs(d, e, w, v, low)
        by_value = eigh_periodic(d, e, select="v", select_range=whole[[low - 1, high]])
        assert_identical(by_value, (w, v))


@either_type
@pytest.mark.parametrize("n", [1, 2, 5, 33])
@pytest.mark.parametrize("selection", [(), ("i", (0, 0))])
def test_a_batch_is_its_members(kind_of_e, n, selection, any_tuning):
    d, e = random_rings((2, 1, n), float)[0], random_rings((5, n), kind_of_e, 1)[1]
    w, v = eigh_periodic(d, e, False, *selection, workers=2)
    for i, j in np.ndindex(2, 5):
        assert_identical((w[i, j], v[i, j]), eigh_periodic(d[i, 0], e[j], False, *selection))


@pytest.mark.parametrize("n", [8, 40])
def test_a_range_of_values_in_a_batch(n, any_tuning):
    d, e = 3.0 * (np.arange(n) - np.arange(3)[:, None]), np.full(n, 0.1j)
    w, v = eigh_periodic(d, e, select="v", select_range=(1, 7))
    assert w.shape == (3, 2)
    for i in range(3):
        assert_ring_pairs(d[i], e, w[i], v[i], first=i + 1)
    with pytest.raises(ValueError, match=r"select_range holds 2 .* index \(1,\) but 1 of"):
        eigh_periodic(d, e, select="v", select_range=(-np.inf, 1))


@either_type
@pytest.mark.parametrize("selection", [(), ("i", (3, 9))])
def test_workers_do_not_change_the_result(kind_of_e, selection, tiny_tuning):
    d, e = random_rings((75,), kind_of_e)
    alone = eigh_periodic(d, e, False, *selection, workers=1)
    for workers in (2, 5):
        assert_identical(eigh_periodic(d, e, False, *selection, workers=workers), alone)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("n, last", [(1, 0), (30, 29), (230, 3)])
def test_single_precision(dtype, n, last):
    d, e = random_rings((n,), float if dtype is np.float32 else complex)
    d, e = d.astype(np.float32), e.astype(dtype)
    w, v = eigh_periodic(d, e, select="i", select_range=(0, last))
    assert (w.dtype, v.dtype) == (np.float32, dtype)
    assert_ring_pairs(d.astype(float), e.astype(complex), w, v, eps=2.0**-25)
    assert_identical([eigh_periodic(d, e, True, "v", (-np.inf, w[-1]))], [w])


@either_type
def test_lists_and_strided_arrays_are_read_and_never_written(kind_of_e):
    for n in (1, 2, 12):
        d, e = random_rings((n,), kind_of_e)
        before, expected = (d.copy(), e.copy()), eigh_periodic(d, e)
        assert_identical((d, e), before)
        assert_identical(eigh_periodic(d.tolist(), e.tolist()), expected)
        assert_identical(eigh_periodic(d.repeat(2)[::2], e.repeat(2)[::2]), expected)


def test_eigenvalues_of_a_long_ring_need_no_square_array():
    n = 30_001
    d, e = np.zeros(n), np.full(n, np.exp(1j / n))
    tracemalloc.start()
    try:
        w = eigh_periodic(d, e, eigvals_only=True)
        assert tracemalloc.get_traced_memory()[1] < 100 * n
    finally:
        tracemalloc.stop()
    assert_close(w, np.sort(2 * np.cos((2 * np.pi * np.arange(n) + 1) / n)), 16)


@pytest.mark.parametrize(
    "changes, error, words",
    [
        ({"e": [1, 1]}, ValueError, r"e \(2\) must have as many elements as d \(3\)"),
        ({"d": 1}, ValueError, "d and e must be one-dimensional"),
        ({"d": np.ones((2, 3)), "e": np.ones((4, 3))}, ValueError, r"of d, \(2,\), and of e"),
        ({"d": [1, 2, 1j]}, TypeError, "d must be real"),
        ({"d": np.array([1, np.nan, 1])}, ValueError, r"d\[1\] is nan"),
        ({"e": np.array([1, 1, np.inf])}, ValueError, r"e\[2\] is inf"),
        ({"e": [1, complex(0, np.nan), 1]}, ValueError, r"e\[1\] is"),
        ({"e": "abc"}, TypeError, "e must be"),
        ({"select": "x"}, ValueError, "select must be"),
        ({"select": "i", "select_range": (0, 3)}, ValueError, "select_range"),
        ({"method": "newton"}, ValueError, "method must be"),
        ({"workers": 0}, ValueError, "workers must be"),
    ],
)
def test_errors_name_the_argument(changes, error, words):
    with pytest.raises(error, match=words):
        eigh_periodic(**{"d": np.ones(3), "e": np.ones(3)} | changes)
