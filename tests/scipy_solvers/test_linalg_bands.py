"""The solvers that take bands, against SciPy's and against the dense matrix."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from linalg_cases import (
    assert_handed_over,
    assert_like,
    assert_same_complaints,
    band_storage,
    here,
    hermitian,
    theirs,
)

SELECTIONS = [("a", None), ("i", (1, 1)), (2, np.array([0, 1])), ("Value", (-2.123, np.inf))]
BAD_SELECTIONS = [("x", None), ("i", (0, 3)), ("i", (0.0, 1.0)), ("v", (2, 1)), ("v", None)]
BANDED = pytest.mark.parametrize("name", ["eig_banded", "eigvals_banded"])
TRIDIAGONAL = pytest.mark.parametrize("name", ["eigh_tridiagonal", "eigvalsh_tridiagonal"])


@pytest.mark.parametrize("dtype", ["f8", "f4", "c16", "c8", "i8", "i2"])
@pytest.mark.parametrize("lower", [False, True])
def test_generated_bands(dtype, lower):
    rng = np.random.default_rng(3)
    for n, count, selection in itertools.product([2, 3, 4, 7], [1, 2, 3, 4, 7], SELECTIONS):
        a = hermitian(rng, n, dtype, ring=count >= n)
        if count == 1:
            a = np.diag(rng.permutation(n) - 3).astype(dtype)
        if a.dtype.kind == "c":
            a += 1j * np.eye(n)
        stored = band_storage(a, count, lower)
        options = dict(zip(["select", "select_range"], selection, strict=True), lower=lower)
        within = band_storage(a, min(count, n), lower)
        for name in ("eig_banded", "eigvals_banded"):
            assert_like(here(name, stored, **options), theirs(name)(within, **options))


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("n", [1, 5])
def test_a_batch_of_complex_rings_is_conjugated_rightly(lower, n):
    rng = np.random.default_rng(4)
    matrices = [hermitian(rng, n, complex, ring=True) for _ in range(2)]
    w, v = here("eig_banded", [band_storage(a, 5, lower) for a in matrices], lower)
    for i, a in enumerate(matrices):
        assert_like((w[i], v[i]), tuple(np.linalg.eigh(a)))


@pytest.mark.parametrize("lower", [False, True])
def test_every_single_entry_decides_the_route(lower):
    for i, j in itertools.combinations(range(6), 2):
        a = np.eye(6)
        a[i, j] = a[j, i] = 5e-324
        route = assert_handed_over if 1 < j - i < 5 else here
        route("eigvals_banded", band_storage(a, 6, lower), lower)


def test_padding_is_checked_where_scipy_checks_it():
    stored = np.array([[np.nan, -1], [2, 2]])
    assert_same_complaints("eig_banded", stored)
    assert_same_complaints("eig_banded", stored, check_finite=False)
    assert_same_complaints("eigvals_banded", stored)
    expected = np.array([1.0, 3.0])
    assert_like(here("eigvals_banded", stored, check_finite=False), expected)
    assert_like(here("eig_banded", stored, eigvals_only=True, check_finite=False), expected)
    assert_like(here("eig_banded", stored, overwrite_a_band=True, check_finite=False)[0], expected)


@BANDED
def test_errors_of_bands_are_scipys(name):
    for select, select_range in BAD_SELECTIONS:
        assert_same_complaints(name, np.ones((2, 3)), select=select, select_range=select_range)
    assert_same_complaints(name, np.ones(3))
    assert_handed_over(name, np.ones((2, 3)), select="v", select_range=(1, 1))
    assert_handed_over(name, np.ones((2, 0)))


def test_max_ev_cuts_nothing_off():
    w, v = here("eig_banded", [[1, 2, 3]], select="v", select_range=(0, 4), max_ev=1)
    assert w.tolist() == [1, 2, 3] and v.shape == (3, 3)
    assert_handed_over("eig_banded", [[1, 2, 3]], max_ev="1")


@TRIDIAGONAL
@pytest.mark.parametrize("types", ["dd", "ff", "fd", "hh", "hf", "lf", "ll"])
def test_generated_diagonals(name, types):
    rng = np.random.default_rng(5)
    for n, (select, select_range) in itertools.product([2, 7], SELECTIONS):
        a = hermitian(rng, n, int)
        d, e = a.diagonal().astype(types[0]), a.diagonal(1).astype(types[1])
        options = {"select": select, "select_range": select_range}
        assert_like(here(name, d, e, **options), theirs(name)(d, e, **options))


def test_diagonals_by_position():
    arguments = [2.0, 1, 3], [1.0, 1], True, "i", (0, 1), False, 1e-20, "stebz"
    assert_like(here("eigh_tridiagonal", *arguments), scipy.linalg.eigh_tridiagonal(*arguments))


@TRIDIAGONAL
def test_errors_of_diagonals_are_scipys(name):
    d, e = np.ones(3), np.ones(2)
    for select, select_range in BAD_SELECTIONS:
        assert_same_complaints(name, d, e, select=select, select_range=select_range)
    for arguments in [(d, d), (d, 1j * e), (1j * d, e), (d, np.nan * e), (1.0, e)]:
        assert_same_complaints(name, *arguments)
    assert_same_complaints(name, d, e, lapack_driver="other")
    assert_same_complaints(name, d, e, select="i", select_range=(0, 2), lapack_driver="stev")
    assert_handed_over(name, d, e, select="v", select_range=(1, 1))
    assert_handed_over(name, [1], [])
