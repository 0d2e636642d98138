"""What a type checker must infer from the arguments of a call. mypy reads this; nothing runs it."""

from typing import Any, assert_type

from numpy.typing import NDArray

import rootsolve
from rootsolve import linalg

Array = NDArray[Any]
Pair = tuple[Array, Array]


def calls(d: list[float], e: Array, flag: bool) -> None:
    assert_type(rootsolve.eigh_tridiag(d, e), Pair)
    assert_type(rootsolve.eigh_tridiag(d, e, False, "i", (0, 1), workers=1), Pair)
    assert_type(rootsolve.eigh_tridiag(d, e, True, "i", (0, 1)), Array)
    assert_type(rootsolve.eigh_tridiag(d, e, eigvals_only=True), Array)
    assert_type(rootsolve.eigh_tridiag(d, e, flag), Any)
    assert_type(rootsolve.eigvalsh_tridiag(d, e), Array)

    assert_type(rootsolve.eig_tridiag(e, None, e), Pair)
    assert_type(rootsolve.eig_tridiag(e, d, e, left=True), tuple[Array, Array, Array])
    assert_type(rootsolve.eig_tridiag(e, d, e, eigvals_only=True), Array)
    assert_type(rootsolve.eig_tridiag(e, d, e, left=flag), Any)

    assert_type(rootsolve.eigh_rank_one(d, e), Pair)
    assert_type(rootsolve.eigh_rank_one(d, e, 2.0, eigvals_only=True), Array)
    assert_type(rootsolve.eigh_rank_one(d, e, eigvals_only=flag), Any)

    assert_type(rootsolve.eigh_periodic(d, e), Pair)
    assert_type(rootsolve.eigh_periodic(d, e, True), Array)
    assert_type(rootsolve.eigh_periodic(d, e, flag), Array | Pair)
    assert_type(rootsolve.eigh_banded(e, True, mass=d), Pair)
    assert_type(rootsolve.eigh_banded(e, eigvals_only=True), Array)
    assert_type(rootsolve.eigh_banded(e, True, flag), Array | Pair)
    assert_type(rootsolve.eigvalsh_banded(e), Array)

    assert_type(linalg.eigh(e, e), Pair)
    assert_type(linalg.eigh(e, eigvals_only=True), Array)
    assert_type(linalg.eigvalsh(e), Array)
    assert_type(linalg.eig_banded(e, True), Pair)
    assert_type(linalg.eig_banded(e, True, True), Array)
    assert_type(linalg.eigvals_banded(e), Array)
    assert_type(linalg.eigh_tridiagonal(d, e), Pair)
    assert_type(linalg.eigh_tridiagonal(d, e, eigvals_only=True), Array)
    assert_type(linalg.eigvalsh_tridiagonal(d, e), Array)
    assert_type(linalg.eigsh(e, 2, sigma=0), Pair)
    assert_type(linalg.eigsh(e, return_eigenvectors=False), Array)
    assert_type(linalg.eigsh(e, return_eigenvectors=flag), Array | Pair)

    with rootsolve.set_workers(2):
        assert_type(rootsolve.get_workers(), int)
