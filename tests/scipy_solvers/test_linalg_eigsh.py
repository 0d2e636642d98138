"""eigsh against ARPACK, and against a ranking of the whole spectrum."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.csgraph
from linalg_cases import (
    assert_handed_over,
    assert_like,
    assert_same_complaints,
    here,
    hermitian,
    theirs,
)
from scipy.sparse.linalg import aslinearoperator

from rootsolve.linalg import _search

WHICH = ["LM", "SM", "LA", "SA", "BE"]
IMAGES = {
    None: lambda w, sigma: w,
    "normal": lambda w, sigma: 1 / (w - sigma),
    "buckling": lambda w, sigma: w / (w - sigma),
    "cayley": lambda w, sigma: (w + sigma) / (w - sigma),
}
CHAIN = scipy.sparse.csr_matrix(hermitian(np.random.default_rng(0), 9))


def wanted(w, k, which, sigma, mode):
    """The definition in SciPy's documentation."""
    images = IMAGES[mode](w, sigma)
    order = np.argsort(abs(images) if which[1] == "M" else images)
    low = {"L": 0, "S": k, "B": k // 2}[which[0]]
    return np.sort(np.r_[order[:low], order[len(w) - k + low :]])


def problem(rng, n, dtype, ring, mode, with_mass):
    a = hermitian(rng, n, dtype, ring) + (10 if mode == "buckling" else 0) * np.eye(n, dtype=dtype)
    return a, np.diag(rng.uniform(0.5, 2, n)).astype(dtype) if with_mass else None


def laplacian(n, ring=False):
    offsets = [0, -1, 1, n - 1, 1 - n][: 5 if ring else 3]
    return scipy.sparse.diags([2.0, -1, -1, -1, -1][: len(offsets)], offsets, shape=(n, n))


def assert_orthonormal_pairs(a, w, v):
    assert abs(a @ v - v * w).max() < 1e-13 * abs(a).max()
    assert abs(v.conj().T @ v - np.eye(len(w))).max() < 1e-13


@pytest.mark.parametrize("mode", IMAGES)
@pytest.mark.parametrize("which", WHICH)
def test_the_wanted_pairs_for_a_shift_in_every_gap(mode, which):
    rng = np.random.default_rng(6)
    for n, ring, with_mass in itertools.product([2, 4, 13], [False, True], [False, True]):
        a, m = problem(rng, n, float, ring, mode, with_mass)
        w, v = scipy.linalg.eigh(a, m)
        if mode == "buckling":
            v /= np.sqrt(w)
        shifts = [*(0.6 * w[1:] + 0.4 * w[:-1]), -w[n // 2] * 1.01, -50, 50] if mode else [None]
        for sigma in shifts:
            sizes = range(1 + (which == "BE"), n)
            for k in rng.choice(sizes, 1) if mode and sizes else sizes:
                ours = here("eigsh", a, k, m, sigma, which, mode=mode or "normal")
                index = wanted(w, k, which, sigma, mode)
                assert_like(ours, (w[index], v[:, index]))


@pytest.mark.parametrize(
    ("dtype", "mode"),
    [*(("d", x) for x in IMAGES), ("f", None), ("D", None), ("D", "normal"), ("F", None)],
)
def test_order_types_and_scaling_are_arpacks(dtype, mode):
    """With ncv = n, Lanczos finds the whole spectrum, so ARPACK cannot miss."""
    rng, n = np.random.default_rng(7), 12
    is_complex = dtype.isupper()
    # 'BE' needs a real matrix, and in single precision SciPy 1.11 returns other eigenvalues.
    cases = itertools.product(
        WHICH if dtype == "d" else WHICH[:4], [False, True], [False, True], [3, 8]
    )
    for which, with_mass, vectors, k in cases:
        a, m = problem(rng, n, dtype, rng.random() < 0.5, mode, with_mass)
        a, m = (x if x is None else scipy.sparse.csc_matrix(x) for x in (a, m))
        sigma = mode and rng.uniform(-3, 12 if mode == "buckling" else 3)
        arguments = a, k, m, sigma, which, rng.random(n).astype(dtype), n, 100, 0, vectors
        ours = here("eigsh", *arguments, mode=mode or "normal")
        expected = theirs("eigsh")(*arguments, mode=mode or "normal")
        if is_complex and vectors:  # ARPACK's order then depends on rounding
            assert ours[0][::-1] == pytest.approx(here("eigsh", *arguments[:-1], False), 1e-6)
            ours, expected = ((w[w.argsort()], v[:, w.argsort()]) for w, v in (ours, expected))
        assert_like(ours, expected)


@pytest.mark.parametrize("error", [-9, -2, -1, 1, 2, 9])
@pytest.mark.parametrize("mode", ["normal", "cayley"])
def test_a_wrong_count_changes_nothing(error, mode, monkeypatch):
    a = hermitian(np.random.default_rng(8), 30)
    w, v = np.linalg.eigh(a)
    monkeypatch.setattr(_search, "_estimate_count", lambda _, x: w.searchsorted(x) + error)
    for which in WHICH:
        index = wanted(w, 3, which, 0.3, mode)
        assert_like(here("eigsh", a, 3, None, 0.3, which, mode=mode), (w[index], v[:, index]))


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_one_small_window_serves_an_inner_shift(ring, scale, monkeypatch):
    a, m = problem(np.random.default_rng(9), 60, complex, ring, None, True)
    solve, calls = _search.Pencil.solve, []
    monkeypatch.setattr(_search.Pencil, "solve", lambda *x: calls.append(x[1]) or solve(*x))
    w = scipy.linalg.eigvalsh(a, m)
    ours = np.sort(here("eigsh", scale * a, 2, m, 1.5 * scale)[0])
    assert_like(ours / scale, w[wanted(w, 2, "LM", 1.5, "normal")])
    ((_, (first, last)),) = calls
    assert last - first < 6


def test_a_large_matrix_is_never_dense():
    n = 100_000
    w = here("eigsh", laplacian(n), 3, sigma=0, return_eigenvectors=False)
    exact = 4 * np.sin(np.pi * np.arange(1, 4) / (2 * n + 2)) ** 2
    assert w == pytest.approx(exact, rel=1e-14, abs=0)


def test_a_shift_on_a_repeated_eigenvalue():
    a = laplacian(40, ring=True).tocsr()
    w, v = here("eigsh", a, 5, sigma=2)
    assert_like(abs(w - 2)[np.argsort(abs(w - 2))], 2 * np.sin(np.pi / 20) * np.r_[0, 0, 1, 1, 1])
    assert_orthonormal_pairs(a, w, v)
    diagonal = np.diag(np.arange(9.0))
    assert here("eigsh", diagonal, 3, sigma=4)[0].tolist() == [3, 4, 5]
    assert_handed_over("eigsh", diagonal, 3, sigma=4, which="LA")


@pytest.mark.parametrize("sigma", [-1e30, 1e30])
def test_a_shift_so_far_away_that_all_distances_round_alike(sigma):
    a, ends = np.diag(np.arange(9.0)), [[0, 1], [7, 8]]
    assert here("eigsh", a, 2, sigma=sigma)[0].tolist() == ends[sigma > 0]
    assert here("eigsh", a, 2, sigma=sigma, which="SM")[0].tolist() == ends[sigma < 0]


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("size", [0, 1e-17, 1e-15, 1e-13, 1e-10, 1e-5])
def test_both_ends_of_one_cluster(ring, size):
    a = np.eye(80) + size * hermitian(np.random.default_rng(10), 80, ring=ring)
    for which in ("BE", "LM"):
        w, v = here("eigsh", a, 6, which=which)
        assert_orthonormal_pairs(a, w, v)
        assert (np.diff(w) >= 0).all()


def test_windows_that_share_their_vectors_are_solved_as_one(monkeypatch):
    """Any basis is right for the identity, and this solver starts each window with the same."""

    def solve(pencil, selection, vectors):
        size = selection.select_range[1] + 1 - selection.select_range[0]
        return _search.Pairs(np.ones(size), np.eye(20, size))

    monkeypatch.setattr(_search.Pencil, "solve", solve)
    assert_orthonormal_pairs(np.eye(20), *here("eigsh", np.eye(20), 4, which="BE"))
    monkeypatch.setattr(_search, "_SPAN_ENTRIES", 399)
    assert_handed_over("eigsh", np.eye(20), 4, which="BE")


def test_a_hard_wall_costs_no_accuracy():
    chain, ring = (laplacian(40, ring).toarray() for ring in (False, True))
    chain[-1, -1] = ring[-1, -1] = 1e30
    exact = 4 * np.sin(np.pi * np.arange(1, 4) / 80) ** 2
    for a in (chain, ring):
        assert here("eigsh", a, 3, sigma=0)[0] == pytest.approx(exact, rel=1e-15, abs=0)
    assert_handed_over("eigsh", ring, 33, sigma=0)
    assert here("eigsh", ring, 1, sigma=2e30)[0] == pytest.approx(1e30)
    ring[9], ring[:, 9], ring[-1, -1] = 0, 0, 2  # an empty row is no grading
    assert_like(here("eigsh", ring, 33, sigma=-1)[0], np.linalg.eigvalsh(ring)[:33])


@pytest.mark.parametrize("dtype", [float, complex])
def test_many_pairs_of_a_ring(dtype):
    a, m = problem(np.random.default_rng(16), 90, dtype, True, None, True)
    w, v = scipy.linalg.eigh(a, m)
    for sigma, mode in [(None, None), (0.3, "normal")]:
        found, index = here("eigsh", a, 33, m, sigma), wanted(w, 33, "LM", sigma, mode)
        order = found[0].argsort()
        assert_like((found[0][order], found[1][:, order]), (w[index], v[:, index]))


def test_a_normalized_laplacian_whose_triangles_differ_by_rounding():
    weights = np.random.default_rng(15).uniform(0.5, 2, 199)
    a = scipy.sparse.csgraph.laplacian(scipy.sparse.diags([weights, weights], [-1, 1]), normed=True)
    assert (a != a.T).nnz
    expected = np.linalg.eigvalsh(a.toarray())[:4]
    for matrix in (a, a.tocsr(), a.todia(), a.toarray()):
        w, v = here("eigsh", matrix, 4, which="SM")
        assert abs(w - expected).max() < 1e-14
        assert_orthonormal_pairs(a, w, v)


@pytest.mark.parametrize("dtype", "dfDF")
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_triangles_are_averaged_up_to_8_eps_of_each_entry(dtype, form):
    eps, tiny = float(np.finfo(dtype).eps), 2.0**-60
    a = np.diag([0, 0, 5, 6]).astype(dtype)
    a[0, 1], a[1, 0] = tiny, tiny * (1 + 8 * eps)
    assert here("eigsh", form(a), 1, which="SA")[0].tolist() == [-tiny * (1 + 4 * eps)]
    a[1, 0] = tiny * (1 + 9 * eps)
    assert_handed_over("eigsh", form(a), 1)
    if dtype.isupper():
        assert here("eigsh", form(np.diag([1, 2, 3 + 3j * eps]).astype(dtype)), 1)[0] == 3


def test_integers_give_doubles():
    a = hermitian(np.random.default_rng(11), 9, np.int8)
    w, v = np.linalg.eigh(a.astype(float))
    for matrix in (a, scipy.sparse.csr_matrix(a)):
        assert_like(here("eigsh", matrix, 2, which="SA", rng=1), (w[:2], v[:, :2]))


def test_mode_counts_only_with_sigma():
    assert_like(here("eigsh", CHAIN, 2, mode="buckling"), here("eigsh", CHAIN, 2))


@pytest.mark.parametrize(
    "options",
    [
        {"A": CHAIN[:8]},
        {"A": CHAIN.toarray().tolist()},
        {"k": 0},
        {"k": 9},
        {"k": 9, "A": CHAIN.toarray()},
        {"k": 8, "A": CHAIN.astype(complex)},
        {"k": 1, "which": "BE"},
        {"which": "LR"},
        {"which": "BE", "A": CHAIN.astype(complex)},
        {"mode": "cayley", "A": CHAIN.astype(complex)},
        {"mode": "other", "sigma": 1.0},
        {"M": np.eye(8)},
        {"M": np.eye(9, dtype="f4")},
        {"ncv": 6},
        {"maxiter": 0},
        {"v0": np.zeros(9)},
        {"Minv": np.eye(9)},
        {"OPinv": np.eye(9)},
        {"rng": "seed"},
    ],
)
def test_errors_and_warnings_are_scipys(options):
    assert_same_complaints("eigsh", **{"A": CHAIN} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"A": aslinearoperator(CHAIN)},
        {"A": np.tril(CHAIN.toarray())},
        {"A": CHAIN.toarray() + np.diag(np.ones(6), 3)},
        {"A": CHAIN.toarray() + 1j * np.eye(9)},
        {"A": CHAIN.toarray()[None]},
        {"A": CHAIN * np.nan},
        {"M": aslinearoperator(np.eye(9))},
        {"M": laplacian(9) - np.eye(9)},
        {"M": np.diag(np.arange(9.0)), "sigma": 1},
        {"M": np.eye(9, dtype=complex)},
        {"sigma": 1, "OPinv": np.eye(9)},
        {"sigma": 1j},
        {"sigma": np.nan},
        {"sigma": 0, "mode": "cayley"},
        {"sigma": 5, "mode": "buckling", "k": 1, "which": "LA", "A": np.diag([-1.0, 1, 6, 7])},
        {"v0": np.ones(8)},
        {"v0": np.ones(9, complex)},
        {"tol": "0"},
    ],
)
def test_what_is_left_to_scipy(options):
    assert_handed_over("eigsh", **{"A": CHAIN} | options)
