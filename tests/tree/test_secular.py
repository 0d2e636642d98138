"""The secular solver alone: roots against mpmath, and the paper's claims for the bare steps."""

import mpmath
import numpy as np
import pytest
from secular_equations import KINDS, equation
from support import EPS

from rootsolve import _kernels, secular_roots
from rootsolve._runtime.tuning import TUNING


def backward_error(d, b, origin, offset):
    """|f| at the root in 200 digits, over what rounding its terms and the offset would leave."""
    with mpmath.workdps(200):
        x = mpmath.mpf(d[origin]) + offset
        terms = [weight / (pole - x) for pole, weight in zip(d.tolist(), b.tolist(), strict=True)]
        slope = sum(term * term / weight for term, weight in zip(terms, b.tolist(), strict=True))
        return abs(1 + sum(terms)) / (EPS * (1 + sum(map(abs, terms)) + abs(offset) * slope))


@pytest.mark.parametrize("n", [1, 2, 3, 9, 70])
@pytest.mark.parametrize("kind", KINDS)
def test_roots_against_mpmath(kind, n, method, instruction_set, any_tuning):
    d, b = equation(kind, n, seed=n)
    result = secular_roots(d, b, method=method)
    assert np.array_equal(result.roots, d[result.origin] + result.offset)
    assert np.array_equal(result.origin, np.arange(n) + (result.offset < 0))
    assert (abs(result.offset[:-1]) <= 0.5000001 * np.diff(d)).all()
    assert result.evaluations.max() <= 20
    for origin, offset in zip(result.origin, result.offset.tolist(), strict=True):
        assert backward_error(d, b, origin, offset) <= 3


@pytest.mark.parametrize("kind", KINDS)
def test_tree_sums_at_full_size(kind, method):
    d, b = equation(kind, 3000)
    keep = np.diff(d, prepend=-np.inf) > 0
    d, b = d[keep], b[keep]
    result = secular_roots(d, b, method=method)
    assert result.evaluations.mean() <= 4.5
    for j in np.linspace(0, len(d) - 1, 7).astype(int):
        assert backward_error(d, b, result.origin[j], float(result.offset[j])) <= 4


def test_root_beside_a_light_pole_in_a_wide_gap(method):
    d = np.array([0, 1e-4, 1e-4 + 1e-12, 1e-4 + 1.2e-12, 0.07, 1])
    b = np.array([1e-9, 1e-16, 1e-17, 3e-17, 1e-7, 4e-5])
    result = secular_roots(d, b, method=method)
    assert result.evaluations.max() <= 12
    for origin, offset in zip(result.origin, result.offset.tolist(), strict=True):
        assert backward_error(d, b, origin, offset) <= 3


@pytest.mark.parametrize("light", [1e-6, 1e-14, 1e-30])
@pytest.mark.parametrize("excess", [-1e-3, 1e-12, 1e-6, 1])
@pytest.mark.parametrize("heavy", [1, 30])
def test_last_root_beyond_light_poles(heavy, excess, light, method):
    d = np.concatenate([-np.linspace(2, 1, heavy), [-1e-13, 0]])
    b = np.concatenate([-d[:heavy] * (1 + excess) / heavy, [light, light]])
    result = secular_roots(d, b, method=method)
    assert result.evaluations[-1] <= 16
    assert backward_error(d, b, heavy + 1, float(result.offset[-1])) <= 3


@pytest.mark.parametrize("exponent", [-900, -200, 300, 1000])
def test_scaling_by_a_power_of_two_is_exact(exponent, method):
    d, b = equation("tiny weights", 30)
    scaled = secular_roots(np.ldexp(d, exponent), np.ldexp(b, exponent), method=method)
    assert np.array_equal(
        scaled.roots, np.ldexp(secular_roots(d, b, method=method).roots, exponent)
    )


def test_a_cluster_of_any_width(method):
    for width in 10.0 ** -np.arange(100, 300, 0.7):
        result = secular_roots([0, width, 1], [1, 3, 1], method=method)
        assert result.offset[0] / width == pytest.approx(0.25, rel=8 * EPS, abs=0)
        assert result.evaluations.max() <= 20 or width < 1e-280


def test_slopes_that_nearly_overflow(method, instruction_set):
    poles, b = np.array([0, 1, 2.5, 3]), [1, 3, 2, 1, 1]
    # Within so narrow a cluster, only its own terms count.
    numerator = sum(b[j] * np.poly(np.delete(poles, j)) for j in range(4))
    expected = np.sort(np.roots(numerator))
    for width in 10.0 ** -np.arange(290, 300, 0.25):
        roots = secular_roots([*(width * poles), 1], b, method=method).roots
        np.testing.assert_allclose(roots[:3] / width, expected, rtol=1e-13)


def test_the_methods_are_different_iterations():
    d, b = equation("uniform", 200)
    counts = [secular_roots(d, b, method=x).evaluations.sum() for x in ("transformed", "bns")]
    assert counts[0] < counts[1]


def bare_step(d, b, i, x, step):
    """The kernels' step: 'bns', or in 1/z from d[i] ('transformed') or d[i + 1] ('mirror')."""
    terms, sides = b / (d - x), (slice(i), slice(i + 2, None))
    sums = [each[side].sum() for each in (terms, terms / (d - x)) for side in sides]
    return x + _kernels.cuppen.bare_step(d[i] - x, d[i + 1] - x, b[i], b[i + 1], sums, step)


def test_a_better_start_takes_fewer_evaluations(method, instruction_set):
    d, b = equation("uniform", 21)
    result = secular_roots(d, b, method=method)
    offsets, own, exact = np.empty((3, 21))
    solve = _kernels.cuppen.solve_equation
    solve(d, b, offsets, own, method, TUNING, 1, np.full(20, np.nan))
    solve(d, b, offsets, exact, method, TUNING, 1, result.offset[:-1])
    assert np.array_equal(own, result.evaluations)
    assert (exact[:-1] == 2).all()  # one at the midpoint, and one at the guess


@pytest.mark.parametrize(("step", "side"), [("bns", -1), ("transformed", 1), ("mirror", -1)])
@pytest.mark.parametrize("seed", range(10))
def test_bare_steps_are_monotone_and_quadratic(step, side, seed):
    d, b = equation("uniform", 8, seed)
    with mpmath.workdps(40):
        bracket = d[3] + 1e-9, d[4] - 1e-9
        root = float(
            mpmath.findroot(lambda x: 1 + sum(b / (d - x)), bracket, solver="bisect", verify=False)
        )
    pole = d[3] if side < 0 else d[4]  # the claims hold between the root and this pole
    for start in pole + (root - pole) * np.array([0.02, 0.5, 0.98]):
        x, distances = start, [side * (start - root)]
        for _ in range(8):
            x = bare_step(d, b, 3, x, step)
            distances.append(side * (x - root))
        assert min(distances) >= -1e-14
        assert (np.diff(distances) <= 1e-14).all() and distances[-1] <= 1e-14
    near, far = (abs(bare_step(d, b, 3, root + side * h, step) - root) for h in (1e-5, 1e-4))
    assert np.log10(far / near) == pytest.approx(2, abs=0.02)


def test_no_poles_no_roots():
    assert [len(part) for part in secular_roots([], [])] == [0] * 4


@pytest.mark.parametrize(
    ("d", "b", "message"),
    [
        ([2, 1], [1, 1], "sorted"),
        ([1, 1], [1, 1], "strictly"),
        ([1, 2], [1, 0], r"positive, but b\[1\]"),
        ([1, 2], [-1, 1], r"positive, but b\[0\]"),
        ([1, 2], [1], r"b must have shape \(2,\)"),
        ([[1, 2]], [1, 1], "d must be one-dimensional"),
        ([1, np.nan], [1, 1], r"d\[1\] is nan"),
        ([1, 2], [np.inf, 1], r"b\[0\] is inf"),
        ([0, 1e-320], [1, 1], "orders of magnitude"),
        ([0, 1e-300, 1e300], [1e-300, 1, 1e300], "orders of magnitude"),
    ],
)
def test_bad_equations(d, b, message):
    with pytest.raises(ValueError, match=message):
        secular_roots(d, b)


def test_last_root_overflows():
    with pytest.raises(OverflowError, match=r"the last root.*divide d and b") as caught:
        secular_roots([0, 1.7e308], [1e300, 1.7e308])
    assert "eigenvalue" not in str(caught.value) and "matrix" not in str(caught.value)
