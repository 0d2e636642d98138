"""`rootsolve.secular` against the paper's own formulas in mpmath, and the paper's claims."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from secular_equations import KINDS, equation
from support import EPS

from rootsolve import _interval as interval
from rootsolve import _kernels, adaptive, secular, secular_roots

METHODS = ["bns", "transformed", "newton"]


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(60):
        yield


class Printed:
    """The paper's formulas, with d[i] = 0. Every model is solved by bisection."""

    def __init__(self, d, b, i):
        self.d, self.b, self.i = [mpmath.mpf(x) for x in d], [mpmath.mpf(x) for x in b], i
        self.gap, self.all = self.d[i + 1], range(len(d))

    def terms(self, x, which, power=1):
        return mpmath.fsum(self.b[j] / (self.d[j] - x) ** power for j in which)

    def f(self, x):
        return 1 + self.terms(x, self.all)

    def root_of(self, rising):
        low, high = mpmath.mpf(0), self.gap
        for _ in range(130):
            middle = (low + high) / 2
            low, high = (middle, high) if rising(middle) < 0 else (low, middle)
        return low

    def bounds(self):
        own = [self.i, self.i + 1]
        frozen = [1 + self.terms(x, set(self.all) - set(own)) for x in (self.gap, 0)]
        return [self.root_of(lambda x, c=c: c + self.terms(x, own)) for c in frozen]

    def bns_model(self, at):
        left, right = self.all[: self.i + 1], self.all[self.i + 1 :]
        beta = at + self.terms(at, left) / self.terms(at, left, 2)
        alpha = (beta - at) ** 2 * self.terms(at, left, 2)
        delta = (self.gap - at) ** 2 * self.terms(at, right, 2)
        gamma = self.terms(at, right) - delta / (self.gap - at)
        return lambda x: 1 + alpha / (beta - x) + gamma + delta / (self.gap - x)

    def model_in_z(self, at, exact_poles):
        """G(1 / x). With no exact pole it is the tangent of F."""
        kept = self.all[self.i + 1 : self.i + 1 + exact_poles]

        def poles(z, power=1):
            return mpmath.fsum(
                self.b[j] / self.d[j] ** 2 / (z - 1 / self.d[j]) ** power for j in kept
            )

        value = self.f(at) - poles(1 / at)
        slope = -self.terms(at, self.all, 2) * at**2 + poles(1 / at, 2)
        return lambda x: value + slope * (1 / x - 1 / at) + poles(1 / x)

    def model(self, method, at, exact_poles=1):
        if method == "bns":
            return self.bns_model(mpmath.mpf(at))
        return self.model_in_z(mpmath.mpf(at), 0 if method == "newton" else exact_poles)


def problem(seed, kind="uniform", n=9):
    """An equation with d[i] = 0, so that x shows every digit of an offset from that pole."""
    d, b = equation(kind, n, seed)
    i = seed % (n - 1)
    return d - d[i], b, i


def allowed_starts(method, root, gap):
    shares = np.array([1e-9, 0.03, 0.6])
    left, right = root * shares, gap - (gap - root) * shares
    return {"bns": left, "newton": right, "transformed": [*left, *right]}[method]


@pytest.mark.parametrize("seed", range(8))
def test_bounds_and_starts_are_the_papers(seed):
    d, b, i = problem(seed)
    printed = Printed(d, b, i)
    lower, upper = printed.bounds()
    assert printed.f(lower) < 0 < printed.f(upper)
    assert_allclose(secular.bounds(d, b, i), [float(lower), float(upper)], rtol=8 * EPS)
    starts = [secular.iterate(d, b, i, method=method).iterates[0] for method in METHODS]
    expected = [lower, 2 / (1 / lower + 1 / upper), upper]
    assert_allclose(starts, [float(x) for x in expected], rtol=8 * EPS)


@pytest.mark.parametrize(
    ("method", "exact_poles"), [*((x, 1) for x in METHODS), ("transformed", 2), ("transformed", 4)]
)
@pytest.mark.parametrize("seed", range(8))
def test_each_step_is_the_root_of_the_papers_model(seed, method, exact_poles):
    d, b, i = problem(seed)
    printed = Printed(d, b, i)
    root = float(printed.root_of(printed.f))
    starts = allowed_starts(method, root, d[i + 1])
    for x0 in (starts[seed % len(starts)], None):
        result = secular.iterate(d, b, i, method=method, x0=x0, exact_poles=exact_poles)
        assert x0 in (None, result.iterates[0]) and result.iterates[-1] == result.root
        assert result.iterations == len(result.iterates) - 1 >= 1
        assert result.root == pytest.approx(root, rel=32 * EPS, abs=0)
        for old, new in pairwise(result.iterates[:3]):
            model = printed.model(method, old, exact_poles)
            assert new == pytest.approx(float(printed.root_of(model)), rel=32 * EPS, abs=0)
            # BNS's model lies above f, and the others below it.
            above = [model(x) - printed.f(x) for x in printed.gap * np.arange(1, 20, 3) / 20]
            assert min(above) > -1e-30 if method == "bns" else max(above) < 1e-30


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_iterates_are_monotone_and_reach_the_root(kind, method):
    for seed in range(24):
        d, b, i = problem(seed, kind)
        if not (np.diff(d) > 0).all():  # the shift has merged poles of the graded kind
            d, b = equation(kind, 9, seed)
        root = secular_roots(d, b).roots[i]
        lower, upper = secular.bounds(d, b, i)
        slack = 64 * EPS * abs(root)
        assert d[i] <= lower <= root + slack and root - slack <= upper <= d[i + 1]
        result = secular.iterate(d, b, i, method=method)
        assert result.root == pytest.approx(root, rel=64 * EPS, abs=0)
        errors = (result.iterates - root) * (-1 if method == "bns" else 1)
        errors = errors[1:] if method == "transformed" and len(errors) > 1 else errors
        assert errors.min() >= -slack and (np.diff(errors) <= 0).all()


@pytest.mark.parametrize("exact_poles", [1, 3])
@pytest.mark.parametrize("kind", ["uniform", "tiny weights", "huge weights", "clustered", "wild"])
def test_transformed_converges_from_anywhere(kind, exact_poles):
    for seed in range(8):
        d, b, i = problem(seed, kind)
        root, gap = secular_roots(d, b).roots[i], d[i + 1]
        for x0 in [5e-324, 1e-150, *gap * np.array([1e-17, 0.2, 0.9]), math.nextafter(gap, 0)]:
            result = secular.iterate(d, b, i, x0=x0, exact_poles=exact_poles)
            assert result.root == pytest.approx(root, rel=64 * EPS, abs=0)
            assert (np.diff(result.iterates[1:]) <= 0).all()


@pytest.mark.parametrize(("method", "x0"), [("bns", 5e-324), ("newton", 1 - EPS)])
def test_the_others_converge_from_their_side_of_the_root(method, x0):
    d, b = [-1, 0, 1, 2], [1, 1, 1, 1]
    expected = secular_roots(d, b).roots[1]
    result = secular.iterate(d, b, 1, method=method, x0=x0)
    assert result.root == pytest.approx(expected, rel=16 * EPS, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(1, 7))
def test_order_is_two(seed, method):
    d, b, i = problem(seed)
    root, side = secular_roots(d, b).roots[i], -1 if method == "bns" else 1
    near, far = (
        secular.iterate(d, b, i, method=method, x0=root + side * h).iterates[1] - root
        for h in (1e-5, 1e-4)
    )
    assert math.log10(far / near) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_more_exact_poles_land_closer(seed):
    d, b, i = problem(seed)
    root, x0 = secular_roots(d, b).roots[i], 0.99 * d[i + 1]
    options = [{"method": "newton"}, *({"exact_poles": k} for k in range(1, 9 - i))]
    firsts = [secular.iterate(d, b, i, x0=x0, **each).iterates[1] for each in options]
    assert (np.diff(firsts) < 0).all() and firsts[-1] >= root * (1 - 16 * EPS)
    assert secular.iterate(d, b, i, x0=x0, exact_poles=99).iterates[1] == firsts[-1]


@pytest.mark.parametrize("method", METHODS)
def test_two_poles_need_no_step(method):
    root = (3 - math.sqrt(5)) / 2
    result = secular.iterate([0, 1], [1, 1], 0, method=method)
    assert type(result) is type(adaptive.secant(math.sin, 3, 4)) and result.iterations == 0
    assert_allclose([result.root, *secular.bounds([0, 1], [1, 1], 0)], root, rtol=2 * EPS)


@pytest.mark.parametrize("method", METHODS)
def test_a_root_beside_either_pole_keeps_its_digits(method):
    right = secular.iterate([-3, -1, 0, 1], [9, 1, 1e-200, 1], 1, method=method).root
    left = secular.iterate([-1, 0, 1, 3], [1, 1e-200, 1, 9], 1, method=method).root
    assert_allclose([right, left], [-1e-200 / 2, 1e-200 / 4], rtol=16 * EPS)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("exponent", [-1000, 1000])
def test_units_do_not_matter(method, exponent):
    d, b, i = problem(3)
    with np.errstate(all="raise"):
        scaled = secular.iterate(np.ldexp(d, exponent), np.ldexp(b, exponent), i, method=method)
    expected = secular.iterate(d, b, i, method=method).iterates
    assert np.array_equal(scaled.iterates, np.ldexp(expected, exponent))


@pytest.mark.parametrize("method", METHODS)
def test_the_rounded_root_is_a_start_from_either_side(method):
    d, b = 1e6 + np.arange(4.0), np.ones(4)
    for i in range(3):
        root = secular_roots(d, b).roots[i]
        assert secular.iterate(d, b, i, method=method, x0=root).root == root


@pytest.mark.parametrize("method", ["bns", "transformed"])
def test_short_steps_are_the_kernels(method, monkeypatch):
    """A kernel whose steps are useless must show, and as an error."""
    monkeypatch.setattr(_kernels.cuppen, "bare_step", lambda *_: math.nan)
    with pytest.raises(LinAlgError, match="overflows"):
        secular.iterate(*problem(3), method=method)


def test_the_first_iterate_is_x0_as_given():
    assert secular.iterate([-1, 1, 2], [1, 1, 1], 0, x0=1e-20).iterates[0] == 1e-20


def test_the_steps_are_bounded(monkeypatch):
    monkeypatch.setattr(interval, "_MAX_STEPS", 5)
    with pytest.raises(LinAlgError, match="no convergence in 5 steps"):
        secular.iterate([0, 1, 2], [1, 1, 1], 0, method="newton", x0=1 - 1e-9)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"i": 2}, ValueError, "i must name two neighbouring poles"),
        ({"i": -1}, ValueError, "i must name two neighbouring poles"),
        ({"i": 0.0}, TypeError, "i must be an integer"),
        ({"d": [0, 2, 1]}, ValueError, "strictly increasing"),
        ({"b": [1, 0, 1]}, ValueError, r"b\[1\] is 0"),
        ({"d": [0, 1e-305, 1]}, ValueError, "orders of magnitude"),
        ({"b": [1e-305, 1, 1]}, ValueError, "orders of magnitude"),
        ({"method": "mirror"}, ValueError, "method must be 'transformed', 'bns' or 'newton'"),
        ({"x0": 0}, ValueError, "x0 must lie strictly between"),
        ({"x0": 1}, ValueError, "x0 must lie strictly between"),
        ({"x0": math.nan}, ValueError, "x0 must be finite"),
        ({"x0": 0.33, "method": "bns"}, ValueError, "x0 must lie left of the root"),
        ({"x0": 0.32, "method": "newton"}, ValueError, "x0 must lie right of the root"),
        ({"exact_poles": 0}, ValueError, "exact_poles must be at least 1"),
        ({"exact_poles": 2, "method": "bns"}, ValueError, "needs method='transformed'"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        secular.iterate(**{"d": [0, 1, 2], "b": [1, 1, 1], "i": 0} | options)
