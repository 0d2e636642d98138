"""Narrow bands and band pencils through each solver, and the log of what is left to SciPy."""

import itertools
import logging

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from linalg_cases import (
    assert_handed_over,
    assert_like,
    assert_same_complaints,
    band_storage,
    here,
    hermitian,
    theirs,
)
from scipy.sparse.linalg import aslinearoperator

from rootsolve import linalg

TYPES = pytest.mark.parametrize("dtype", ["f8", "f4", "c16", "c8", "i2"])


def banded(rng, n, b, dtype=float, definite=False):
    x = rng.integers(-9, 10, (n, n)) + 1j * rng.integers(-9, 10, (n, n))
    x = np.triu(np.tril(x if np.dtype(dtype).kind == "c" else x.real, -1), -b)
    diagonal = rng.integers(-9, 10, n) + (40 * b + 10 if definite else 0)
    return (x + x.conj().T + np.diag(diagonal)).astype(dtype)


@TYPES
def test_eigh(dtype):
    rng = np.random.default_rng(0)
    subsets = [{}, {"subset_by_index": (3, 7)}, {"subset_by_value": (-0.123, 5.67)}]
    for (b, mass_b, kind), subset in itertools.product(
        [(3, None, 1), (1, 2, 1), (2, 1, 1), (2, 0, 1), (2, 0, 2), (2, 0, 3)], subsets
    ):
        lower, name = rng.random() < 0.5, rng.choice(["eigh", "eigh", "eigvalsh"])
        matrices = [banded(rng, 50, b, dtype)]
        if mass_b is not None:
            matrices.append(banded(rng, 50, mass_b, rng.choice([dtype, "f4"]), True))
        matrices = [
            (np.tril if lower else np.triu)(x).copy(rng.choice(["C", "F"])) for x in matrices
        ]
        options = {"lower": lower, "type": kind} | subset
        assert_like(here(name, *matrices, **options), theirs(name)(*matrices, **options))


@TYPES
@pytest.mark.parametrize("lower", [False, True])
def test_eig_banded(dtype, lower):
    a = banded(np.random.default_rng(1), 50, 4, dtype)
    for name, selection in itertools.product(
        ["eig_banded", "eigvals_banded"], [("a", None), ("i", (2, 5)), ("v", (-3.21, 7.89))]
    ):
        options = {"lower": lower, "select": selection[0], "select_range": selection[1]}
        stored = band_storage(a, 7, lower)
        assert_like(here(name, stored, **options), theirs(name)(stored, **options))


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "lil", "dense"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_eigsh(form, dtype):
    rng = np.random.default_rng(2)
    for b, mass_b in [(5, None), (1, 1), (2, 3)]:
        a, m = banded(rng, 30, b, dtype), mass_b and banded(rng, 30, mass_b, dtype, True)
        w, v = scipy.linalg.eigh(a, m)
        if form != "dense":
            a, m = (x if x is None else scipy.sparse.coo_array(x).asformat(form) for x in (a, m))
        for options, keys in [({}, -abs(w)), ({"sigma": 0.0123}, abs(w - 0.0123))]:
            found, index = here("eigsh", a, 4, m, **options), np.sort(np.argsort(keys)[:4])
            order = np.argsort(found[0])
            assert_like((found[0][order], found[1][:, order]), (w[index], v[:, index]))


def test_a_free_rod_whose_stiffness_is_singular():
    k, m = (
        scipy.sparse.diags([e, np.r_[d / 2, [d] * 499, d / 2], e], [-1, 0, 1], (501, 501), "csc")
        for d, e in [(2.0, -1.0), (4.0, 1.0)]
    )
    s = 2 * np.sin(np.pi * np.arange(5) / 1000) ** 2
    w, v = here("eigsh", k, 5, m, sigma=0)
    assert w == pytest.approx(s / (3 - s), rel=1e-15, abs=0)
    assert abs(v.T @ (m @ v) - np.eye(5)).max() < 1e-14


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("n", [48, 49])
def test_rings_on_either_side(dtype, n):
    rng = np.random.default_rng(3)
    for rings in [(True, True), (False, True), (True, False)]:
        a, m = (hermitian(rng, n, dtype, ring) for ring in rings)
        m += 15 * np.eye(n)
        w, v = scipy.linalg.eigh(a, m)
        assert_like(here("eigh", a, m), (w, v))
        assert_like(here("eigvalsh", [a, 2 * a], m), np.array([w, 2 * w]))
        assert_like(np.sort(here("eigsh", a, 3, m, which="SA")[0]), w[:3])
    assert_handed_over("eigh", a, banded(rng, n, 2, definite=True))


def test_a_batch_of_bands():
    rng = np.random.default_rng(4)
    a, m = np.array([banded(rng, 48, b) for b in (1, 3)]), banded(rng, 48, 1, definite=True)
    w, v = here("eigh", a, m)
    for i in range(2):
        assert_like((w[i], v[i]), scipy.linalg.eigh(a[i], m))


@pytest.mark.parametrize("order", "CF")
def test_every_distance_decides_the_route(order):
    for distance, lower in itertools.product([2, 3, 4, 12, 13, 46, 47], [True, False]):
        for start in {0, (47 - distance) // 2, 47 - distance}:
            a = np.array(np.diag(np.arange(48.0)) + np.eye(48, k=2) + np.eye(48, k=-2), order=order)
            a[start + distance, start] = a[start, start + distance] = 5e-324
            (here if distance <= 3 else assert_handed_over)("eigvalsh", a, lower=lower)
            route = here if distance <= 12 else assert_handed_over
            route("eigvals_banded", band_storage(a, 48, lower), lower)
            route("eigsh", scipy.sparse.coo_array(a).asformat("csr" if lower else "dia"), 1)


def test_errors_are_scipys():
    rng = np.random.default_rng(5)
    a, indefinite = banded(rng, 48, 2), np.eye(48) + np.eye(48, k=1) + np.eye(48, k=-1)
    assert_same_complaints("eigh", a, indefinite)
    assert_same_complaints("eigh", a + np.diag([np.nan], 47))
    assert_handed_over("eigh", a, banded(rng, 48, 1, definite=True), type=2)
    assert_handed_over("eigsh", a, 3, indefinite, sigma=1)
    assert_handed_over("eigvalsh", 1.7e307 * a)


def test_small_bands_are_left_to_lapack():
    a = banded(np.random.default_rng(6), 47, 2)
    assert_handed_over("eigh", a)
    assert_handed_over("eig_banded", band_storage(a, 3, False))


CHAIN = hermitian(np.random.default_rng(0), 9)


@pytest.mark.parametrize(
    ("name", "arguments", "options", "words"),
    [
        ("eigh", [np.ones((5, 5))], {}, "a is neither a narrow band nor a ring"),
        ("eigvalsh", [CHAIN, np.eye(9) + 1], {}, "b is neither"),
        ("eigvalsh", [CHAIN, -np.eye(9)], {}, "not positive definite"),
        ("eigh", [CHAIN > 0], {}, "a has the type bool"),
        ("eigh", [CHAIN], {"workers": 1}, "signature"),
        ("eig_banded", [np.full((2, 4), np.nan)], {}, "a_band holds NaN"),
        ("eigvals_banded", [np.ones((2, 4))], {"select": "x"}, "select must be"),
        ("eigsh", [aslinearoperator(CHAIN)], {}, "A is an operator"),
        ("eigsh", [np.tril(CHAIN)], {}, "the triangles of A differ"),
        ("eigsh", [CHAIN], {"Minv": CHAIN}, "Minv"),
        ("eigh_tridiagonal", [[1, 2], [1j]], {}, "complex"),
    ],
)
def test_each_call_left_to_scipy_says_why(name, arguments, options, words, caplog):
    with caplog.at_level(logging.INFO, "rootsolve"):
        linalg.eigh(CHAIN)
        assert_handed_over(name, *arguments, **options)
    ((logger, level, message),) = caplog.record_tuples
    assert (logger, level) == ("rootsolve", logging.INFO)
    assert message.startswith(f"{name} is left to SciPy: ") and words in message
