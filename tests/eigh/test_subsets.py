"""select='i', select='v' and tol, on each route."""

import functools
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from hard_matrices import KINDS, hard_matrix
from referee import entry_error
from support import EPS, assert_close, assert_eigenpairs, dense, lapack_eigh, lost_orthogonality

from rootsolve import eigh_tridiag, eigvalsh_tridiag, gallery
from rootsolve._solver.refined import from_tree


def check_window(d, e, low, high, exact, **options):
    options |= {"select": "i", "select_range": (low, high)}
    w, v = eigh_tridiag(d, e, **options)
    scale = abs(exact).max()
    assert v.flags.f_contiguous
    assert_close(w, exact[low : high + 1], 32, scale)
    assert_close(eigvalsh_tridiag(d, e, **options), exact[low : high + 1], 32, scale)
    assert_eigenpairs(d, e, w, v, residual=48)  # the divisor may be a third of the norm


def check_windows(d, e, **options):
    n, exact = len(d), lapack_eigh(d, e)[0]
    for count in (1, 7, 40, n // 2):
        for low in (0, (n - count) // 2, n - count):
            check_window(d, e, low, low + count - 1, exact, **options)


@pytest.mark.parametrize("name", gallery.__all__)
def test_gallery_windows(name, instruction_set):
    check_windows(*getattr(gallery, name)(420))


@pytest.mark.parametrize("kind", KINDS)
def test_hard_windows(kind, any_tuning):
    for seed, driver in enumerate(["auto", "stebz"]):
        check_windows(*hard_matrix(kind, 210, seed, zeros=0.02 * seed), lapack_driver=driver)


@pytest.mark.parametrize("driver", ["auto", "stebz", "stemr"])
@pytest.mark.parametrize(
    ("d", "e"),
    [
        ([0.7, -0.9], [1.1]),  # the lower eigenvalue is the larger in size
        ([3.0], []),
        ([2.0, 0.5, 0.1, 0.9], [-1.0, 0.0, 0.3]),  # split into two singular blocks
        ([0.4, 7e-4] + [7e-4 * (1 + EPS)] * 6, [3e-4, 1e-19, -2e-19, 1e-20, 3e-20, -4e-20, 1e-19]),
        (3e-170 * np.ones(7), 1e-170 * np.ones(6)),
    ],
)
def test_every_window_of_small_matrices(d, e, driver, any_tuning):
    d, e = np.array(d), np.array(e)
    exact = lapack_eigh(d, e)[0]
    for low in range(len(d)):
        for high in range(low, len(d)):
            check_window(d, e, low, high, exact, lapack_driver=driver)


def test_few_separated_eigenpairs_need_no_tree(monkeypatch):
    monkeypatch.delattr(from_tree, "solve_tree")
    n = 50_000
    d, e = gallery.slepian(n)
    assert_eigenpairs(d, e, *eigh_tridiag(d, e, select="i", select_range=(n - 8, n - 1)))


@pytest.mark.parametrize("n", [40, 700])
def test_windows_by_value(n):
    d, e = gallery.goe(n)
    exact = lapack_eigh(d, e)[0]
    for low, high in [(-1, 2.5), (-np.inf, -3), (3, np.inf), (-np.inf, np.inf), (1e3, 1e4), (1, 1)]:
        w, v = eigh_tridiag(d, e, select="v", select_range=(low, high))
        assert_close(w, exact[(low < exact) & (exact <= high)], 32, abs(exact).max())
        assert_eigenpairs(d, e, w, v, residual=48)


@pytest.mark.parametrize("n", [5, 301])
@pytest.mark.parametrize("driver", ["auto", "stebz"])
def test_value_window_is_open_below_and_closed_above(n, driver):
    options = {"select": "v", "lapack_driver": driver}
    diagonal = np.arange(n) / 10, np.zeros(n - 1)
    assert eigvalsh_tridiag(*diagonal, select_range=(0.1, 0.3), **options).tolist() == [0.2, 0.3]
    coupled = np.zeros(n), np.ones(n - 1)  # 0 is an exact eigenvalue
    assert len(eigvalsh_tridiag(*coupled, select_range=(-9, 0), **options)) == n // 2 + 1
    assert len(eigvalsh_tridiag(*coupled, select_range=(0, 9), **options)) == n // 2


def test_adjacent_value_windows_share_out_a_cluster():
    d, e = gallery.glued_wilkinson(420, 1e-13)
    cut = eigvalsh_tridiag(d, e)[-10]
    below = eigvalsh_tridiag(d, e, "v", (-np.inf, cut))
    above = eigvalsh_tridiag(d, e, "v", (cut, np.inf))
    assert len(below) + len(above) == 420 and below.max() <= cut < above.min()


@pytest.mark.parametrize("tol", [1e-2, 1e-7, 1e300, np.inf])
def test_tol_bounds_the_error_and_spares_the_vectors(tol):
    d, e = gallery.oscillator(500)
    options = {"select": "i", "select_range": (0, 9), "tol": tol}
    assert abs(eigvalsh_tridiag(d, e, **options) - lapack_eigh(d, e)[0][:10]).max() <= tol
    assert_eigenpairs(d, e, *eigh_tridiag(d, e, **options))


@pytest.mark.parametrize("options", [{"lapack_driver": "stebz"}, {"select": "i"}])
def test_tiny_tol_gives_small_eigenvalues_all_their_digits(options):
    d, e = gallery.graded(24, 1e-80)
    with mpmath.workdps(120):
        exact = sorted(map(float, mpmath.eigsy(mpmath.matrix(dense(d, e)), eigvals_only=True)))
    w = eigvalsh_tridiag(d, e, select_range=(0, 23), tol=1e-300, **options)
    np.testing.assert_allclose(w, exact, rtol=16 * EPS)


@pytest.mark.parametrize("tol", [0, 1e-300])
def test_bisection_is_accurate_in_blocks_of_any_scale(tol):
    d, e = np.array([1e200, 2, 3, 2e-120, 3e-120, -1e20]), np.array([0, 1, 0, 1e-120, 0])
    pair = (5 + np.array([-1, 1]) * np.sqrt(5)) / 2
    exact = [-1e20, *(1e-120 * pair), *pair, 1e200]
    for low, high in zip(*np.triu_indices(6), strict=True):
        w = eigvalsh_tridiag(d, e, "i", (low, high), True, tol, "stebz")
        np.testing.assert_allclose(w, exact[low : high + 1], rtol=8 * EPS)


def test_single_precision_bounds_are_rounded_like_the_matrix():
    d, e = np.array([0.1, 0.2, 0.3], "f"), np.zeros(2, "f")
    assert np.array_equal(eigvalsh_tridiag(d, e, "v", (0.1, 0.3)), d[1:])
    assert np.array_equal(eigvalsh_tridiag(d, e, "v", (-1e300, 1e300)), d)


def worst_value_error(d, e, w, first=0):
    exact = ExactSpectrum(d, e)
    return max(exact.pair(first + k, x).value_error(x) for k, x in list(enumerate(w))[::7])


def test_a_fine_tol_gives_relative_accuracy_without_refinement():
    """The tree alone loses the small eigenvalues."""
    d, e = gallery.graded(90, 1e-80)
    w = eigvalsh_tridiag(d, e, "i", (0, 89), tol=1e-300, refine=False)
    assert worst_value_error(d, e, w) <= 16


@pytest.mark.parametrize("options", [{"tol": 1e-300}, {"lapack_driver": "stebz"}])
def test_a_fine_tol_refines_large_eigenvalues_too(options, instruction_set):
    d, e = gallery.goe(150)
    w = eigvalsh_tridiag(d, e, "i", (0, 149), **options)
    assert worst_value_error(d, e, w) <= 1 and np.array_equal(w, eigh_tridiag(d, e)[0])


@pytest.mark.parametrize("size", [33, 256])
def test_subsets_of_up_to_256_eigenvalues_are_refined_whole(size, instruction_set):
    d, e = gallery.goe(260)
    w = eigvalsh_tridiag(d, e, "i", (2, size + 1))
    assert np.array_equal(w, eigh_tridiag(d, e)[0][2 : size + 2])
    assert worst_value_error(d, e, w[:33], 2) <= 1


@functools.cache
def long_band(name):
    """Too long for the sweeps to store all rows, and with no symmetry to halve it."""
    source = Path(__file__).parents[2] / "rootsolve/_kernels/sweeps/plain.pyx"
    n = (1 << int(re.search(r"LONG_BLOCK = 1 << (\d+)", source.read_text())[1])) + 37
    d, e = getattr(gallery, name)(n)
    d[0] += 0.125
    return d, e, ExactSpectrum(d, e)


@pytest.mark.parametrize(("name", "low"), [("laplacian", 0), ("localized", 8000)])
def test_subsets_of_a_long_block(name, low, instruction_set):
    d, e, exact = long_band(name)
    w, v = eigh_tridiag(d, e, False, "i", (low, low + 9))
    pair = exact.pair(low + 1, w[1])
    assert pair.value_error(w[1]) <= 1 and entry_error(v[:, 1], pair.entries()) <= 16
    assert pair.value_error(eigvalsh_tridiag(d, e, "i", (low, low + 1))[1]) <= 1
    assert lost_orthogonality(v) <= 6
