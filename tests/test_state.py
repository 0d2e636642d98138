"""Pickles of a Decomposition."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from hard_matrices import KINDS, hard_matrix
from support import assert_eigenpairs

from rootsolve import Decomposition, decompose, gallery


def restored(state):
    result = Decomposition.__new__(Decomposition)
    result.__setstate__(state)
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip_is_exact(kind, any_tuning):
    for n in (1, 7, 100):
        d, e = hard_matrix(kind, n, seed=n)
        for result in (decompose(d, e), decompose(d.astype("f"), e.astype("F") * 1j)):
            for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
                assert repr(twin) == repr(result)
                assert np.array_equal(twin.eigenvalues, result.eigenvalues)
                assert np.array_equal(twin.rows(slice(None)), result.rows(slice(None)))


def test_empty_round_trip():
    assert pickle.loads(pickle.dumps(decompose([], []))).eigenvectors.shape == (0, 0)


def test_version_1_still_opens(instruction_set, any_tuning):
    """The file holds (d, e, decompose(d, e)), as written in that format. Never regenerate it."""
    path = Path(__file__).with_name("decomposition-v1.pickle")
    d, e, result = pickle.loads(path.read_bytes())
    assert_eigenpairs(d, e, result.eigenvalues, result.rows(slice(None)))
    assert_eigenpairs(d, e, result.eigenvalues, result.columns(slice(None)))


def test_a_later_version_is_refused():
    state = decompose([1, 2], [1]).__getstate__()
    assert state["version"] == 1
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        restored(state | {"version": 2})


@pytest.mark.parametrize(
    "name", ["order", "leaves", "counts", "cauchy", "slots", "angles", "pairs"]
)
def test_damage_is_noticed(name):
    state = decompose(*gallery.laplacian(64)).__getstate__()
    damaged = [state[name][:-1], None]
    if state[name].dtype.kind == "i":
        damaged += [state[name] + 64, state[name] - 64]
    for value in damaged:
        with pytest.raises(ValueError, match="damaged"):
            restored(state | {name: value})
