"""Long doubles are read as doubles, also where the two are equally wide, as on Windows."""

import numpy as np
import pytest
from numpy.testing import assert_equal

import rootsolve as rs
from rootsolve import diagnostics, knapsack, pellet, quadrature

X, Z = np.array([0.25, 0.5, 1]), np.array([1 + 2j, 0.5j, 3])
# Each takes a real vector and a complex one.
CALLS = {
    "eigh_tridiag": lambda x, z: rs.eigh_tridiag(x, z[:2], False, "v", 9 * x[::2], mass=x),
    "eig_tridiag": lambda x, z: (*rs.eig_tridiag(x[1:], x, x[:2]), *rs.eig_tridiag(x, None, x)),
    "eigh_periodic": lambda x, z: (*rs.eigh_periodic(x, x), *rs.eigh_periodic(x, z)),
    "eigh_rank_one": lambda x, z: rs.eigh_rank_one(x, z, x[0]),
    "eigh_update": lambda x, z: rs.eigh_update(x, np.eye(3, dtype=z.dtype), z),
    "secular_roots": lambda x, z: [rs.secular_roots(x, x).roots],
    "apply": lambda x, z: [rs.decompose(x, x[:2]).apply(lambda _: x, y) for y in (x, z)],
    "gauss_rule": lambda x, z: rs.gauss_rule(x, x[:2], x[0], fixed=9 * x[2:]),
    "roots_jacobi": lambda x, z: quadrature.roots_jacobi(4, x[0], x[1], fixed=x[2:]),
    "accuracy": lambda x, z: diagnostics.accuracy(x, z[:2], x, np.outer(x, z)),
    "knapsack": lambda x, z: [knapsack.solve(x, x, 9 * x[2]).allocation, knapsack.h(x)],
    "phi": lambda x, z: [knapsack.phi(x)],
    "pellet": lambda x, z: pellet.annuli(z * [1, 99, 1]),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_same_result_as_with_doubles(name):
    results = CALLS[name](X.astype(np.longdouble), Z.astype(np.clongdouble))
    expected = CALLS[name](X, Z)
    assert_equal(results, expected)
    assert [np.asarray(x).dtype.char for x in results] == [
        np.asarray(x).dtype.char for x in expected
    ]
