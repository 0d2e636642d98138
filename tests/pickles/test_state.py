"""Pickles of a Decomposition."""

import copy
import os
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hard_matrices import KINDS, hard_matrix
from support import assert_eigenpairs

from rootsolve import Decomposition, _kernels, decompose, gallery

STORED = Path(__file__).parents[1] / "stored"
TREE_ARRAYS = ["order", "leaves", "counts", "cauchy", "slots", "angles", "pairs"]


def version_1(result):
    state = {"version": 1, "workers": 2, "eigenvalues": result.eigenvalues.copy()}
    return state | {"phases": result._phases} | _kernels.cuppen.export_tree(result._tree)


def restored(state):
    result = Decomposition.__new__(Decomposition)
    result.__setstate__(state)
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip_is_exact(kind, any_tuning):
    for n in (1, 7, 100):
        d, e = hard_matrix(kind, n, seed=n)
        for result in (decompose(d, e), decompose(d.astype("f"), e.astype("F") * 1j)):
            twins = pickle.loads(pickle.dumps(result)), copy.deepcopy(result)
            for twin in (*twins, restored(version_1(result))):
                assert repr(twin) == repr(result)
                assert np.array_equal(twin.eigenvalues, result.eigenvalues)
                assert np.array_equal(twin.rows(slice(None)), result.rows(slice(None)))


def test_empty_round_trip():
    assert pickle.loads(pickle.dumps(decompose([], []))).eigenvectors.shape == (0, 0)


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_still_opens(version, instruction_set, any_tuning):
    """The file holds (d, e, decompose(d, e)), as written in that format. Never regenerate it."""
    d, e, result = pickle.loads((STORED / f"decomposition-v{version}.pickle").read_bytes())
    assert_eigenpairs(d, e, result.eigenvalues, result.rows(slice(None)))
    assert_eigenpairs(d, e, result.eigenvalues, result.columns(slice(None)))


def test_arrays_of_another_machine():
    result = decompose(*gallery.laplacian(64))
    state = version_1(result)
    for name in ["eigenvalues", *TREE_ARRAYS]:
        state[name] = np.asfortranarray(
            state[name], ">i4" if state[name].dtype == np.intp else ">d"
        )
    twin = restored(state)
    assert twin.eigenvalues.dtype == np.float64
    assert np.array_equal(twin.rows(slice(None)), result.rows(slice(None)))


def test_workers_are_kept():
    assert copy.copy(decompose([1, 2], [1], workers=3))._workers == 3


def test_a_later_version_is_refused():
    state = decompose([1, 2], [1]).__getstate__()
    assert state["version"] == 2
    with pytest.raises(ValueError, match=r"version 3.*upgrade"):
        restored(state | {"version": 3})


def flips(value):
    """Copies of a state that differ from it in one bit of one byte, or lack one entry."""
    if isinstance(value, dict):
        for key, item in value.items():
            rest = {other: value[other] for other in value if other != key}
            yield rest
            yield from (rest | {other: item} for other in flips(key))
            yield from (value | {key: other} for other in flips(item))
    elif isinstance(value, tuple):
        for i, item in enumerate(value):
            yield from ((*value[:i], other, *value[i + 1 :]) for other in flips(item))
    elif isinstance(value, str):
        yield from (other.decode("latin-1") for other in flips(value.encode()))
    elif isinstance(value, bytes):
        for i, byte in enumerate(value):
            yield value[:i] + bytes([byte ^ 1 << i % 7]) + value[i + 1 :]
    else:
        yield from (value ^ 1 << i for i in range(32))


def test_any_damage_to_version_2_is_noticed():
    d, e = gallery.laplacian(18)
    state = decompose(d, 1j * e, workers=2).__getstate__()
    assert len(state["arrays"]) == 9 and all(data for _, _, data in state["arrays"].values())
    for damaged in [*flips(state), state | {"version": 1}, None]:
        with pytest.raises(ValueError, match="damaged"):
            restored(damaged)


@pytest.mark.parametrize("name", ["eigenvalues", "phases", *TREE_ARRAYS])
def test_malformed_arrays_in_version_1(name):
    d, e = gallery.laplacian(64)
    state = version_1(decompose(d, 1j * e))
    array = state[name]
    damaged = [array[:-1], array[None], array * np.nan, array.astype(object), "text"]
    if array.dtype.kind == "i":
        damaged += [array + 64, array - 64, array + 0.5, np.ma.array(array + 64, mask=True)]
    for value in damaged:
        with pytest.raises(ValueError, match="damaged"):
            restored(state | {name: value})


@pytest.mark.parametrize(
    ("name", "where", "change"),
    [
        ("order", 0, lambda x: x[1]),  # a slot twice
        ("slots", 0, lambda x: x[1]),
        ("pairs", (0, 0), lambda x: x[1, 0]),
        ("slots", -1, lambda x: 0),  # a slot of another piece
        ("pairs", (-1, 1), lambda x: 0),
        ("cauchy", (-1, 1), lambda x: -1e-3),  # a root that refers to a pole past the last
        ("cauchy", (0, 0), lambda x: 9),
        ("eigenvalues", 0, lambda x: 9),
    ],
)
def test_inconsistent_entries_in_version_1(name, where, change):
    d, e = gallery.laplacian(64)
    d[[0, -1]] = 1  # every piece is then its own mirror image, so that every merge has rotations
    state = version_1(decompose(d, e))
    state[name][where] = change(state[name])
    with pytest.raises(ValueError, match=f"damaged.*{name}"):
        restored(state)


def test_a_leaf_larger_than_the_kernels_allow_in_version_1():
    larger = {"eigenvalues": np.arange(17.0), "order": np.arange(17), "leaves": np.eye(17)}
    with pytest.raises(ValueError, match=r"damaged.*counts"):
        restored(version_1(decompose([1, 2], [1])) | larger)


def test_wild_counts_with_the_right_sum_in_version_1():
    state = version_1(decompose(*gallery.laplacian(64)))
    state["counts"][1:, 0] += [1000, -1000]
    with pytest.raises(ValueError, match=r"damaged.*counts"):
        restored(state)


@pytest.mark.parametrize("workers", [0, 1.5, "2"])
def test_bad_workers_in_version_1(workers):
    with pytest.raises(ValueError, match=r"damaged.*workers"):
        restored(version_1(decompose([1, 2], [1])) | {"workers": workers})


def mutate(state, random):
    name = random.choice([x for x in TREE_ARRAYS if state[x].size])
    array = state[name] = state[name].copy()
    flat, style = array.reshape(-1), random.integers(5)
    i, j = random.integers(array.size, size=2)
    if style == 0:
        flat.view(np.uint64)[i] ^= np.uint64(1) << np.uint64(random.integers(64))
    elif style == 1:
        flat[i], flat[j] = flat[j], flat[i]
    elif style == 2:
        flat[i : j : array.size // len(array)] = flat[j]
    elif array.dtype.kind == "i":
        flat[i] += 1
        flat[j] -= 1
    else:
        extreme = random.choice([0, -0.0, 5e-324, 1e-300, -1, 1.7e308, -1.7e308])
        flat[i :: array.shape[1] if style == 3 else array.size] = extreme


def test_no_content_of_version_1_leads_a_kernel_astray(instruction_set, any_tuning):
    """Most telling under the sanitizers. ROOTSOLVE_EXAMPLES makes it longer."""
    random, opened = np.random.default_rng(0), 0
    examples = int(os.environ.get("ROOTSOLVE_EXAMPLES", 100))
    matrices = gallery.laplacian(33), gallery.legendre(270), gallery.glued_wilkinson(100)
    results = [decompose(*matrix) for matrix in matrices]
    for example in range(examples):
        state = version_1(results[example % len(results)])
        for _ in range(random.integers(1, 4)):
            mutate(state, random)
        try:
            result = restored(state)
        except ValueError:
            continue
        n, opened = len(result.eigenvalues), opened + 1
        assert result.rows(slice(None)).shape == (n, n)
        assert result.columns(slice(None, None, 9)).shape == (n, -(-n // 9))
        with suppress(OverflowError):
            result.apply(np.cos, np.ones(n))
    assert examples // 10 < opened < examples
