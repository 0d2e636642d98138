"""Matrices for the tests of rootsolve.linalg, and calls that assert which route they took."""

import pickle
import warnings
from unittest import mock

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from rootsolve import linalg
from rootsolve.linalg import _handover


def hermitian(rng, n, dtype=float, ring=False):
    """A dense tridiagonal matrix, or a ring, with eigenvalues of both signs."""
    d, e, imaginary = rng.uniform(1, 3, (3, n)) * rng.choice([-1, 1], (3, n))
    if np.dtype(dtype).kind == "c":
        e = e + 1j * imaginary
    if np.dtype(dtype).kind == "i":
        d, e = np.round(10 * d), np.round(10 * e)
    lower = np.diag(e[:-1], -1)
    if ring and n > 3:
        lower[-1, 0] = e[-1]
    return (np.diag(d) + lower + lower.conj().T).astype(dtype)


def band_storage(a, count, lower, padding=7):
    stored = np.full((count, len(a)), padding, a.dtype)
    for i, j in np.ndindex(a.shape):
        if 0 <= (i - j if lower else j - i) < count:
            stored[i - j if lower else count - 1 + i - j, j] = a[i, j]
    return stored


def theirs(name):
    return getattr(scipy.sparse.linalg if name == "eigsh" else scipy.linalg, name)


def _not_to_be_called(*args, **options):
    raise AssertionError(f"the call went to SciPy, with {args} and {options}")


def here(name, *args, **options):
    """The result of a call that must not reach SciPy, nor change an argument."""
    before = pickle.dumps((args, options))
    with mock.patch.dict(_handover.SCIPY, {name: _not_to_be_called}), np.errstate(all="raise"):
        result = getattr(linalg, name)(*args, **options)
    assert pickle.dumps((args, options)) == before
    return result


def assert_handed_over(name, *args, **options):
    """SciPy gets the very arguments, and the caller its result."""

    def identities(*args, **options):
        return {key: id(x) for key, x in [*enumerate(args), *options.items()]}

    with mock.patch.dict(_handover.SCIPY, {name: identities}):
        result = getattr(linalg, name)(*args, **options)
    assert isinstance(result, dict), f"the call was solved here, with {args} and {options}"
    assert result == identities(*args, **options)


def complaints(function, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            function(*args, **options)
            errors = []
        except Exception as error:
            errors = [(type(error), str(error))]
    return errors + [(x.category, str(x.message)) for x in caught]


def assert_same_complaints(name, *args, **options):
    expected = complaints(theirs(name), *args, **options)
    assert expected, f"SciPy accepts {options}"
    assert complaints(getattr(linalg, name), *args, **options) == expected


def tolerance(array):
    return 2e-3 if array.dtype.char in "fF" else 1e-9


def assert_like(ours, expected, vectors=True):
    """The same shapes, types and eigenvalues and, if asked, the same vectors up to phases."""
    assert isinstance(ours, np.ndarray) == isinstance(expected, np.ndarray)
    if isinstance(ours, np.ndarray):
        ours, expected, vectors = [ours], [expected], False
    assert [(x.shape, x.dtype) for x in ours] == [(x.shape, x.dtype) for x in expected]
    w, limit = expected[0], tolerance(ours[0])
    assert abs(ours[0] - w).max(initial=0) <= limit / 10 * max(1, abs(w).max(initial=0))
    if vectors:
        products = (ours[1].conj() * expected[1]).sum(axis=-2, keepdims=True)
        assert abs(ours[1] * (products / abs(products)) - expected[1]).max(initial=0) <= 10 * limit
