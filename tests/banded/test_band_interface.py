"""Storage, selections, types, batches, threads and errors of eigh_banded."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from band_cases import (
    assert_pairs,
    beam,
    errors,
    full,
    hard_pencil,
    random_band,
    random_mass,
    toeplitz,
    trimmed,
    upper,
)
from support import EPS, assert_close

from rootsolve import eigh_banded, eigh_tridiag, eigvalsh_banded
from rootsolve._banded import batch

either_type = pytest.mark.parametrize("kind", [float, complex])


def assert_identical(actual, expected):
    for x, y in zip(actual, expected, strict=True):
        assert (x.shape, x.dtype, x.tobytes()) == (y.shape, y.dtype, y.tobytes())


def with_junk(band):
    return np.where(trimmed(np.ones(band.shape)), band, np.nan)


@either_type
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 40])
def test_both_storages_of_any_height(kind, n):
    rng = np.random.default_rng(n)
    for b, mass_b in [(0, None), (1, 0), (2, None), (0, 1), (3, 2), (6, 7)]:
        a = random_band(rng, n, b, kind)
        mass = None if mass_b is None else random_mass(rng, n, mass_b, complex if b else float)
        w, v = eigh_banded(a, True, mass=mass)
        assert_pairs(a, mass, w, v)
        assert v.flags.f_contiguous

        padded = [x if x is None else with_junk(np.pad(x, [(0, 1), (0, 0)])) for x in (a, mass)]
        assert_identical(eigh_banded(padded[0], True, mass=padded[1]), (w, v))
        mirrored = [x if x is None else upper(x) for x in padded]
        before = mirrored[0].copy()
        assert_identical(eigh_banded(mirrored[0], mass=mirrored[1]), (w, v))
        assert_identical([mirrored[0]], [before])


def test_the_storage_is_scipys():
    a = upper(random_band(np.random.default_rng(0), 30, 3, complex))
    (w, v), (expected, columns) = eigh_banded(a), scipy.linalg.eig_banded(a)
    assert_close(w, expected, 32)
    assert_close(abs((columns.conj() * v).sum(axis=0)), np.ones(30), 1000)


def test_a_vector_is_a_diagonal_mass():
    rng = np.random.default_rng(1)
    a, mass = random_band(rng, 70, 2), rng.uniform(1, 3, 70)
    w, v = eigh_banded(a.tolist(), True, mass=mass.tolist())
    assert_pairs(a, mass[None], w, v)
    assert_close(eigvalsh_banded(a, True, mass=mass), w, 32)
    assert_identical(eigh_banded(a[:2], True, mass=mass), eigh_tridiag(a[0], a[1, :-1], mass=mass))


@either_type
def test_empty_results(kind):
    for shape in [(3, 0), (0, 0), (2, 3, 0), (0, 3, 5)]:
        leading, n = shape[:-2], shape[-1]
        for mass in (None, np.ones(n), np.ones((2, n)) * [[1], [0.1]]):
            w, v = eigh_banded(np.ones(shape, kind), True, mass=mass)
            assert (w.shape, v.shape, v.dtype) == ((*leading, n), (*leading, n, n), kind)
    w, v = eigh_banded(beam(9).astype(kind), True, False, "v", (20, 30))
    assert (w.shape, v.shape) == ((0,), (9, 0))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("a", [beam(71), toeplitz([0, 1, 1], 80), toeplitz([0, 1, 0, 1], 81)])
def test_adjacent_ranges_share_out_the_spectrum(a, dtype):
    """Bounds lie on eigenvalues, and where the leading minors vanish."""
    a = a.astype(dtype)
    whole = eigh_banded(a, True)[0]
    bounds = np.unique([-np.inf, -1e30, -2, 0, 1, 4, *whole[::13], 1e30, np.inf])
    for pair in np.lib.stride_tricks.sliding_window_view(bounds, 2):
        expected = whole[(pair[0] < whole) & (whole <= pair[1])]
        assert eigvalsh_banded(a, True, "v", pair).tolist() == expected.tolist()


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("name", ["random", "copies", "integers", "few values"])
def test_single_precision(dtype, name):
    a = hard_pencil(name, 1, 90)[0].real.astype(dtype)
    for selection in [(), ("i", (3, 9))]:
        w, v = eigh_banded(a, True, False, *selection)
        assert (w.dtype, v.dtype) == (np.float32, dtype)
        residual, orthogonality = errors(a.astype(complex), None, w.astype(float), v)
        assert max(residual, orthogonality) * EPS <= 2.0**-22
    assert eigvalsh_banded(a, True, mass=np.ones(a.shape[1])).dtype == np.float64
    assert eigvalsh_banded(np.ones((3, 5), np.int8)).dtype == np.float64


@either_type
@pytest.mark.parametrize("selection", [(), ("i", (2, 5))])
def test_a_batch_is_its_members(kind, selection, tiny_tuning, monkeypatch):
    monkeypatch.setattr(batch, "_THREADED_ENTRIES", 0)
    rng = np.random.default_rng(2)
    a = np.array([random_band(rng, 15, 3, kind) for _ in range(4)])
    a[1, 2:], a[2, 1::2] = 0, 0
    mass = np.array([random_mass(rng, 15, 1), toeplitz([2, 0], 15)])[:, None]
    w, v = eigh_banded(a, True, False, *selection, mass=mass, workers=2)
    for i, j in np.ndindex(2, 4):
        alone = eigh_banded(a[j], True, False, *selection, mass=mass[i, 0])
        assert_identical((w[i, j], v[i, j]), alone)


def test_a_range_of_values_in_a_batch():
    a = np.array([toeplitz([0, 0.1, 0.1], 9)] * 3)
    a[:, 0] = 3 * (np.arange(9) - np.arange(3)[:, None])
    w, v = eigh_banded(a, True, False, "v", (1, 7))
    for i in range(3):
        assert_pairs(a[i], None, w[i], v[i], first=i + 1)
    with pytest.raises(ValueError, match=r"select_range holds 2 .* index \(1,\) but 1 of"):
        eigh_banded(a, True, False, "v", (-np.inf, 1))


@pytest.mark.parametrize("name", ["random", "copies", "graded"])
@pytest.mark.parametrize("selection", [(), ("i", (3, 29))])
def test_workers_do_not_change_the_result(name, selection, tiny_tuning):
    a, mass = hard_pencil(name, 4, 120)
    alone = eigh_banded(a, True, False, *selection, mass=mass, workers=1)
    for workers in (2, 5):
        assert_identical(eigh_banded(a, True, False, *selection, mass=mass, workers=workers), alone)


def changed(array, index, value):
    array = array.astype(np.result_type(array, value))
    array[index] = value
    return array


A, MASS = upper(beam(5)), upper(toeplitz([4, 1], 5))


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"a_band": A[0]}, ValueError, r"a_band must have shape \(..., u \+ 1, n\)"),
        ({"a_band": A[:0]}, ValueError, r"a_band must have shape .* \(0, 5\)"),
        ({"a_band": "abc"}, TypeError, "a_band must be a dense array of numbers"),
        ({"a_band": scipy.sparse.eye(5)}, TypeError, "a_band must be .* not a sparse matrix"),
        ({"a_band": np.ma.masked_equal(A, 1)}, ValueError, "a_band has masked entries"),
        ({"a_band": changed(A, (0, 3), np.nan)}, ValueError, r"a_band\[0, 3\] is nan"),
        ({"a_band": [A, changed(A, (1, 1), np.inf)]}, ValueError, r"a_band\[1, 1, 1\] is inf"),
        ({"a_band": changed(A, (2, 1), 1j)}, TypeError, "the diagonal of a_band must be real"),
        ({"a_band": 1e307 * A, "mass": 0.01 * MASS}, OverflowError, "an eigenvalue overflows"),
        ({"mass": MASS[:, :4]}, ValueError, r"mass must be .* \(5,\).* has shape \(2, 4\)"),
        ({"mass": 2}, ValueError, "mass must be a diagonal"),
        ({"mass": [1, 1, np.nan, 1, 1]}, ValueError, r"mass\[2\] is nan"),
        ({"mass": [1, 1, 0, 1, 1]}, ValueError, r"positive definite, .* mass\[2\] is 0"),
        ({"mass": MASS[::-1]}, ValueError, r"mass\[1, 0\] is 0.0; .* the last row"),
        ({"mass": changed(MASS, (0, 2), 4)}, ValueError, "mass must be positive definite.* 3 by 3"),
        ({"mass": changed(MASS, (0, 2), 4j)}, np.linalg.LinAlgError, "3 by 3"),
        ({"mass": [MASS, [[1] * 5] * 2]}, ValueError, r"mass of .* index \(1,\) .* 2 by 2"),
        ({"a_band": [A] * 3, "mass": [MASS] * 2}, ValueError, r"of a_band, \(3,\), and of mass"),
        ({"select": "x"}, ValueError, "select must be"),
        ({"select": "i", "select_range": (0, 5)}, ValueError, "select_range"),
        ({"workers": 0}, ValueError, "workers must be"),
    ],
)
def test_errors_name_the_argument(changes, error, words):
    with pytest.raises(error, match=words):
        eigh_banded(**{"a_band": A} | changes)


def test_eigh_tridiag_points_here_for_a_matrix_as_mass():
    matrix = full(toeplitz([4, 1], 5))
    for mass in (matrix, scipy.sparse.csr_array(matrix), MASS):
        with pytest.raises(ValueError, match="eigh_banded"):
            eigh_tridiag(np.ones(5), np.ones(4), mass=mass)
