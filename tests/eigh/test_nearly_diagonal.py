"""Matrices whose couplings are so weak that a sort will do, and just beyond."""

import numpy as np
import pytest
from exact_spectrum import ExactSpectrum
from plans import listen
from promises import assert_promises
from support import EPS

from rootsolve import _kernels, eigh_tridiag, eigvalsh_tridiag
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver import diagonal

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.fixture(autouse=True)
def no_small_route(monkeypatch):
    """It would come first at these sizes."""
    monkeypatch.setattr(TUNING, "small_rows", 1)


@pytest.fixture
def is_sorted(monkeypatch):
    """Checks the values of a subset, and of a whole spectrum. Tells whether a sort gave them."""
    cuts, cut = [], diagonal._cut_window
    monkeypatch.setattr(diagonal, "_cut_window", lambda *given: cuts.append(1) or cut(*given))

    def check(d, e):
        cuts.clear()
        w, some = eigvalsh_tridiag(d, e), eigvalsh_tridiag(d, e, "i", (1, len(d) - 1))
        exact = ExactSpectrum(d, e)
        for k, value in enumerate(w):
            pair = exact.pair(k, value)
            assert pair.value_error(value) <= (1 if cuts else 256)
            assert k == 0 or pair.value_error(some[k - 1]) <= 1
        return bool(cuts)

    return check


def shuffled(n, ratio):
    random = np.random.default_rng(n)
    sizes = np.multiply.accumulate(np.full(n, ratio))
    return random.permutation(sizes) * random.choice([-1, 1], n)


@pytest.mark.parametrize("n", [2, 5, 9, 18])
def test_couplings_below_the_rounding_of_their_geometric_means(n, is_sorted):
    d = shuffled(n, 1e-9)
    limit = EPS / 4 * np.sqrt(abs(d[1:])) * np.sqrt(abs(d[:-1]))
    assert is_sorted(d, 0.99 * limit)
    assert np.array_equal(eigvalsh_tridiag(d, 0.99 * limit), np.sort(d))
    for row in range(n - 1):  # one strong coupling, in each lane
        assert not is_sorted(d, np.where(np.arange(n - 1) == row, 1.2 / EPS, 0.99) * limit)


@pytest.mark.parametrize(("factor", "expected"), [(0.99, True), (1.01, False)])
def test_equal_diagonal_entries_allow_only_the_first_rule(factor, expected):
    values = _kernels.refinement.perturb_diagonal(np.ones(7), np.full(6, factor * EPS / 4), False)
    assert (values is not None) == expected
    assert abs(eigvalsh_tridiag(np.ones(7), np.full(6, factor * EPS / 4)) - 1).max() <= EPS


@pytest.mark.parametrize("ratio", [0.9, 0.01])
@pytest.mark.parametrize("n", [2, 3, 11])
def test_couplings_of_second_order_up_to_their_limit(n, ratio, is_sorted):
    d = shuffled(n, ratio)
    means = np.sqrt(abs(d[1:] * d[:-1]))
    found = [is_sorted(d, 2.0**-bits * means) for bits in range(4, 56, 2)]
    assert not found[0] and all(found[-8:]) and found == sorted(found)


def test_distant_rows_that_nearly_agree(is_sorted):
    """They repel each other through the row between them, which second order does not see."""
    found = [is_sorted(np.array([1, 3, 1 + 2.0**-k, 7]), np.full(3, 1e-6)) for k in range(1, 43)]
    assert found[0] and not found[-1]


def test_a_diagonal_entry_that_its_correction_cancels(is_sorted):
    shares = [1e9, 1e3, 17, 15, 2, 1 + 1e-9, 1, 0]
    found = [is_sorted(np.array([x * 2.0**-80, 1, 5]), np.full(2, 2.0**-40)) for x in shares]
    assert found[0] and not any(found[3:])


@pytest.mark.parametrize("n", [2, 7, 150])
@pytest.mark.parametrize("scale", [1, 2.0**-180])
@pytest.mark.parametrize(
    ("bits", "expected"), [(14.9, False), (15.1, True), (70, True), (850, True)]
)
def test_vectors_up_to_their_limit(n, scale, bits, expected, monkeypatch):
    """A ramp has the longest products, and ratios that all round alike."""
    random = np.random.default_rng(n)
    calls = listen(monkeypatch, _kernels.refinement, "write_perturbed")
    for order in (np.arange(n), random.permutation(n)):
        d = scale * (1 + 2.0**-12 * 1.1 * order)
        e = scale * 2.0 ** (-12 - bits) * 1.1 * random.choice([-1, 1], n - 1)
        assert_promises(d, e, indices=range(0, n, 1 + n // 8))
    assert bool(calls) == expected


def test_vectors_in_single_precision_and_with_zero_couplings():
    d, e = np.float32([3, 1, 2, 5]), np.float32([2.0**-30, 0, -(2.0**-40)])
    w, v = eigh_tridiag(d, e)
    expected = np.eye(4)[:, [1, 2, 0, 3]]
    expected[[0, 1, 3, 2], [0, 2, 1, 3]] = -(2.0**-31), 2.0**-31, 2.0**-40 / 3, -(2.0**-40) / 3
    assert w.tolist() == [1, 2, 3, 5] and np.array_equal(v, np.float32(expected))


@pytest.mark.parametrize("values_only", [False, True])
@pytest.mark.parametrize("selection", [("a",), ("i", (2, 6)), ("v", (-9, 9))])
def test_members_of_a_batch_get_the_bits_that_they_get_alone(values_only, selection):
    random = np.random.default_rng(0)
    d = random.permuted(np.tile(np.linspace(1, 2, 20), (30, 1)), axis=1) * random.random((30, 1))
    e = random.random((30, 19)) * np.resize([1, 1e-7, 1e-8, 1e-30], (30, 1))
    together = eigh_tridiag(d, e, values_only, *selection)
    for m in range(len(d)):
        alone = eigh_tridiag(d[m], e[m], values_only, *selection)
        parts = [(together, alone)] if values_only else zip(together, alone, strict=True)
        assert all(np.array_equal(x[m], y) for x, y in parts)
