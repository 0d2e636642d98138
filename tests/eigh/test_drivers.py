"""What each lapack_driver promises."""

import mpmath
import numpy as np
import pytest
from hard_matrices import KINDS, hard_matrix
from support import assert_close, assert_eigenpairs, dense, lapack_eigh

from rootsolve import eigh_tridiag, eigvalsh_tridiag, gallery


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("driver", ["stevd", "stemr", "stebz", "stev", "sterf"])
@pytest.mark.parametrize("kind", KINDS)
def test_drivers_agree_with_lapack(kind, driver, refine, instruction_set):
    for seed, n in enumerate([1, 2, 3, 30, 120]):
        d, e = hard_matrix(kind, n, seed, zeros=0.05 * (seed % 2))
        exact = lapack_eigh(d, e)[0]
        assert_close(eigvalsh_tridiag(d, e, lapack_driver=driver, refine=refine), exact, 32)
        if driver != "sterf":
            w, v = eigh_tridiag(d, e, lapack_driver=driver, refine=refine)
            assert_close(w, exact, 32)
            assert_eigenpairs(d, e, w, v, residual=32)


def test_ql_keeps_tiny_components():
    w, v = eigh_tridiag(*gallery.laguerre(80), lapack_driver="stev", refine=False)
    assert v[0] ** 2 @ w**50 == pytest.approx(float(mpmath.factorial(50)), rel=1e-11, abs=0)


@pytest.mark.parametrize("driver", ["stev", "sterf"])
@pytest.mark.parametrize("step", [1, -1])
def test_ql_keeps_small_eigenvalues_of_graded_matrices(driver, step):
    d, e = (x[::step] for x in gallery.graded(20, 1e-60))
    with mpmath.workdps(100):
        exact = sorted(map(float, mpmath.eigsy(mpmath.matrix(dense(d, e)), eigvals_only=True)))
    w = eigvalsh_tridiag(d, e, lapack_driver=driver, refine=False)
    np.testing.assert_allclose(w, exact, rtol=1e-13)


@pytest.mark.parametrize("scale", [2.0**-200, 1, 2.0**200])
@pytest.mark.parametrize(("share", "kept"), [(1e-8, False), (1e-20, True)])
def test_tol_is_judged_against_the_matrix(scale, share, kept):
    """Only a tol below the rounding of the largest entry asks for bisection."""
    d, e = (scale * x for x in gallery.laguerre(300))
    options = {"select": "i", "select_range": (0, 280), "refine": False}
    found = eigvalsh_tridiag(d, e, tol=share * scale, **options)
    bisected = eigvalsh_tridiag(d, e, tol=1e-20 * scale, lapack_driver="stebz", **options)
    plain = eigvalsh_tridiag(d, e, **options)
    assert not np.array_equal(bisected, plain)
    assert np.array_equal(found, bisected if kept else plain)
