"""eigh and eigvalsh against SciPy's, on each route."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from linalg_cases import (
    assert_handed_over,
    assert_like,
    assert_same_complaints,
    here,
    hermitian,
    theirs,
)

from rootsolve import linalg
from rootsolve._banded import solve
from rootsolve.linalg import _dense, _pencil

BOTH = pytest.mark.parametrize("name", ["eigh", "eigvalsh"])
CHAIN = hermitian(np.random.default_rng(0), 6)


def with_junk(rng, a, lower):
    """Nonsense wherever LAPACK does not look."""
    junk = rng.integers(1, 9, a.shape).astype(a.dtype)
    a = np.tril(a) + np.triu(junk, 1) if lower else np.triu(a) + np.tril(junk, -1)
    return a + 1j * np.diag(junk[0]) if a.dtype.kind == "c" else a


@pytest.mark.parametrize("dtype", ["f8", "f4", "c16", "c8", "i2", ">i8"])
@pytest.mark.parametrize("ring", [False, True])
def test_generated_arguments(dtype, ring):
    rng = np.random.default_rng(1)
    cases = itertools.product([1, 2, 4, 9], [True, False], [None, 1, 2, 3], ["", "i", "v"])
    for n, lower, kind, subset in cases:
        a = with_junk(rng, hermitian(rng, n, dtype, ring), lower).astype(dtype)
        matrices, options = [a.copy(order=rng.choice(["C", "F"]))], {"lower": lower}
        if kind:
            b = np.diag(rng.integers(1, 5, n)).astype(rng.choice([dtype, dtype, "f8", "c8"]))
            matrices.append(with_junk(rng, b, lower))
            options["type"] = kind
        if subset == "i":
            options["subset_by_index"] = sorted(rng.integers(n, size=2))
        if subset == "v":
            options["subset_by_value"] = (rng.choice([-np.inf, -2.123]), 1.789)
        name = rng.choice(["eigh", "eigh", "eigvalsh"])
        assert_like(here(name, *matrices, **options), theirs(name)(*matrices, **options))


def test_eigvals_only_lists_and_views():
    expected = np.linalg.eigvalsh(CHAIN)
    wide = np.ones((12, 18))
    wide[::2, ::3] = CHAIN
    for a in (CHAIN.tolist(), wide[::2, ::3], CHAIN[::-1, ::-1], np.where(CHAIN, CHAIN, -0.0)):
        assert_like(here("eigh", a, eigvals_only=True, overwrite_a=True), expected)
    assert_like(here("eigvalsh", np.triu(CHAIN).tolist(), lower=False), expected)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", "dDf")
def test_every_single_entry_decides_the_route(order, dtype):
    for i, j, lower in itertools.product(range(7), range(7), [True, False]):
        a = np.eye(7, dtype=dtype, order=order)
        a[i, j] = np.finfo(dtype).smallest_subnormal * (1j if dtype == "D" and i != j else 1)
        read = (i > j) == lower
        route = assert_handed_over if read and 1 < abs(i - j) < 6 else here
        route("eigvalsh", a, lower=lower)
        route = assert_handed_over if read and i != j else here
        route("eigvalsh", np.zeros((7, 7)), a, lower=lower)

        a[i, j] = np.nan
        assert_handed_over("eigvalsh", a, lower=lower)
        route = assert_handed_over if read or i == j else here
        route("eigvalsh", a, lower=lower, check_finite=False)


@pytest.mark.parametrize("kind", [1, 2, 3])
@pytest.mark.parametrize("ring", [False, True])
def test_a_batch_broadcasts(kind, ring):
    rng = np.random.default_rng(2)
    a = np.array([hermitian(rng, 5, complex, ring and i == 1) for i in range(3)])
    b = rng.uniform(1, 2, (2, 1, 5, 1)) * np.eye(5)
    w, v = here("eigh", a, b, type=kind, subset_by_index=(1, 3))
    assert w.shape == (2, 3, 3)
    for i, j in np.ndindex(2, 3):
        expected = scipy.linalg.eigh(a[j], b[i, 0], type=kind, subset_by_index=(1, 3))
        assert_like((w[i, j], v[i, j]), expected)
    assert_handed_over("eigh", a, b[:, 0])
    a[2, 3, 1] = 1
    assert_handed_over("eigh", a)


def test_a_stack_of_tridiagonal_matrices_is_one_batch(monkeypatch):
    rng, calls, solver = np.random.default_rng(3), [], solve.eigh_tridiag
    a = np.array([hermitian(rng, 4) for _ in range(6)]).reshape(2, 3, 4, 4)
    for module in (solve, _pencil):
        monkeypatch.setattr(
            module, "eigh_tridiag", lambda *x, **y: calls.append(x) or solver(*x, **y)
        )
    for stack in (a, a[::-1, ::2].swapaxes(0, 1)):
        assert_like(here("eigh", stack), tuple(np.linalg.eigh(stack)))
    assert_like(here("eigvalsh", a, 2 * np.eye(4)), np.linalg.eigvalsh(a) / 2)
    assert len(calls) == 3


def test_bounds_are_half_open_in_the_type_of_the_matrix():
    a = np.diag(np.float32([0.1, 0.2, 0.3]))
    for b in (None, np.eye(3, dtype="f4")):
        w = here("eigvalsh", a, b, type=2, subset_by_value=(0.1, 0.3))
        assert w.tolist() == a.diagonal()[1:].tolist()


@BOTH
@pytest.mark.parametrize("driver", ["ev", "evd", "evr", "evx", "gv", "gvd", "gvx", "other"])
def test_drivers(name, driver):
    for b, subset in itertools.product([None, 2 * np.eye(6)], [None, (1, 2)]):
        options = {"driver": driver, "subset_by_index": subset}
        try:
            expected = theirs(name)(CHAIN, b, **options)
        except ValueError:
            assert_same_complaints(name, CHAIN, b, **options)
        else:
            assert_like(here(name, CHAIN, b, **options), expected)


@BOTH
@pytest.mark.parametrize(
    "options",
    [
        {"a": CHAIN[:5]},
        {"a": CHAIN[0]},
        {"a": [[1, 2], [3]]},
        {"a": CHAIN.astype(object)},
        {"a": scipy.sparse.csr_matrix(CHAIN)},
        {"a": CHAIN + np.diag([np.inf], 5)},
        {"b": np.eye(5)},
        {"b": np.eye(1)},
        {"b": -np.eye(6)},
        {"b": np.diag(np.arange(6.0))},
        {"b": np.eye(6), "type": 4},
        {"subset_by_index": (2, 1)},
        {"subset_by_index": (-1, 1)},
        {"subset_by_index": (0, 6)},
        {"subset_by_index": (0, 1, 2)},
        {"subset_by_index": np.array([0, 1])},
        {"subset_by_value": (1, 1)},
        {"subset_by_value": (np.nan, 1)},
        {"subset_by_index": (0, 1), "subset_by_value": (0, 1)},
        {"lower": np.ones(2)},
        {"workers": 1},
    ],
)
def test_errors_are_scipys(name, options):
    assert_same_complaints(name, **{"a": CHAIN} | options)


@BOTH
def test_what_scipy_treats_in_its_own_way(name):
    for dtype in (bool, np.float16, np.longdouble):
        assert_handed_over(name, CHAIN.astype(dtype))
    assert_handed_over(name, np.ma.array(CHAIN))
    assert_handed_over(name, np.empty((0, 0)))
    assert_handed_over(name, np.ones((4, 4)).tolist())
    assert_handed_over(name, CHAIN, None, False)  # older versions take this
    assert_handed_over(name, CHAIN, eigvals=(0, 1))
    assert_handed_over(name, np.full((2, 2), 1.7e308))
    assert_handed_over(name, np.float32(1e30 * CHAIN), np.float32(1e30 * np.eye(6)), type=2)
    assert_handed_over(name, 1e300 * CHAIN, 1e300 * np.eye(6), type=3)
    assert_handed_over(name, np.array([np.eye(2), -np.eye(2)]), subset_by_value=(0, 2))


def test_it_can_take_the_place_of_scipys(monkeypatch):
    monkeypatch.setattr(scipy.linalg, "eigh", linalg.eigh)
    assert_like(scipy.linalg.eigh(np.ones((4, 4)))[0], np.array([0.0, 0, 0, 4]))


def test_a_fault_of_ours_is_not_hidden(monkeypatch):
    monkeypatch.setattr(_dense, "_DOUBLES", None)
    with pytest.raises(TypeError, match="NoneType"):
        linalg.eigh(CHAIN)
