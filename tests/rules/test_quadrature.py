"""The classical rules by name."""

import inspect
import math

import exact_rules
import mpmath
import numpy as np
import pytest
import scipy.special
from support import EPS, run_python

from rootsolve import quadrature

NEAR = -1 + EPS / 2  # the least exponent there is
USUAL = [
    ("legendre", ()),
    ("jacobi", (-0.9, 2.3)),
    ("gegenbauer", (0.3,)),
    ("laguerre", ()),
    ("genlaguerre", (0.1,)),
    ("hermite", ()),
    ("hermitenorm", ()),
    ("chebyt", ()),
    ("chebyu", ()),
    ("chebyc", ()),
    ("chebys", ()),
    ("sh_legendre", ()),
    ("sh_jacobi", (2.6, 0.3)),
    ("sh_chebyt", ()),
    ("sh_chebyu", ()),
]
EXTREME = [
    ("jacobi", (NEAR, NEAR)),
    ("jacobi", (NEAR, 0.7)),
    ("jacobi", (-0.999999, -0.9999)),
    ("jacobi", (-0.25, -0.75)),  # the first coupling is 0 / 0 in the general formula
    ("jacobi", (0.3, -0.3)),  # and here the first diagonal entry
    ("jacobi", (1e-9, 3e-9)),
    ("jacobi", (700.3, 450.1)),
    ("jacobi", (900.7, -0.99)),
    ("jacobi", (1e12, 1e12 - 1e6)),
    ("jacobi", (0.5, -0.5)),  # Chebyshev's fourth kind
    ("sh_jacobi", (0.3, 1e-15)),
    ("sh_jacobi", (1e6, 1e6)),
    ("gegenbauer", (-0.5 + EPS / 4,)),
    ("gegenbauer", (1e-20,)),
    ("gegenbauer", (511.9,)),
    ("genlaguerre", (NEAR,)),
    ("genlaguerre", (127.3,)),
    ("genlaguerre", (170.6,)),
]
OVERFLOWING = [
    ("genlaguerre", (170.7,)),
    ("genlaguerre", (1e12,)),
    ("jacobi", (1100.1, 0.2)),
    ("jacobi", (0.3, 1e12)),
]

pytestmark = pytest.mark.usefixtures("many_digits")


def rule(name, n, parameters, **options):
    return getattr(quadrature, f"roots_{name}")(n, *parameters, **options)


def assert_last_digits(name, n, parameters, fixed=(), log=False):
    nodes, weights, mass = rule(name, n, parameters, mu=True, fixed=fixed, log=log)
    assert nodes.shape == weights.shape == (n,)
    assert (np.diff(nodes) > 0).all() and set(fixed) <= set(nodes)
    measure = exact_rules.with_nodes(exact_rules.MEASURES[name](n, *parameters), fixed)
    indices = exact_rules.telling_indices(nodes)
    node_error, weight_error = exact_rules.errors(measure, nodes, weights, indices, log)
    assert node_error <= 1 and weight_error <= 32
    if log:
        assert mass == pytest.approx(float(mpmath.log(measure.mass)), rel=2 * EPS, abs=EPS)
    else:
        assert mass == float(measure.mass)
        assert math.fsum(weights) == pytest.approx(mass, rel=32 * EPS, abs=0)


@pytest.mark.parametrize(("name", "parameters"), USUAL + EXTREME, ids=str)
def test_short_rules(name, parameters, instruction_set):
    for n in (1, 2, 3, 9):
        assert_last_digits(name, n, parameters)


@pytest.mark.parametrize(("name", "parameters"), USUAL + EXTREME, ids=str)
def test_rules_that_rounded_coefficients_would_spoil(name, parameters):
    assert_last_digits(name, 151, parameters)


@pytest.mark.parametrize(("name", "parameters"), [*USUAL[3:6], *OVERFLOWING], ids=str)
def test_logarithms_beyond_the_range_of_doubles(name, parameters):
    assert_last_digits(name, 4, parameters, log=True)
    assert_last_digits(name, 400, parameters, log=True)


@pytest.mark.parametrize(("name", "parameters"), OVERFLOWING, ids=str)
def test_a_mass_that_overflows_points_to_logarithms(name, parameters):
    with pytest.raises(OverflowError, match=r"sum of the weights.*log=True"):
        rule(name, 5, parameters)


@pytest.mark.parametrize(
    ("name", "parameters", "fixed"),
    [
        ("legendre", (), (-1, 1)),
        ("legendre", (), (1,)),
        ("legendre", (), (0.123,)),
        ("legendre", (), (-1, 1.001)),
        ("jacobi", (-0.9, 2.3), (-1,)),
        ("jacobi", (NEAR, 0.7), (1,)),
        ("jacobi", (-0.25, -0.75), (-1, 1)),
        ("jacobi", (NEAR, -0.999999), (-1, 1)),
        ("jacobi", (700.3, 450.1), (-1, 1)),
        ("gegenbauer", (-0.5 + EPS / 4,), (-1, 1)),
        ("laguerre", (), (-0.5,)),
        ("genlaguerre", (NEAR,), (0,)),
        ("genlaguerre", (127.3,), (0,)),
        ("hermite", (), (-30, 30)),
        ("jacobi", (1, 0), (-1,)),  # the other nodes are symmetric, but not their weights
        ("jacobi", (NEAR, 0.7), (0.5,)),
        ("chebyc", (), (-2, 2)),
        ("sh_legendre", (), (0, 1)),
        ("sh_jacobi", (0.3, 1e-15), (1.5,)),
    ],
    ids=str,
)
def test_fixed_nodes(name, parameters, fixed):
    for n in (len(fixed), 3, 6, 120):
        assert_last_digits(name, n, parameters, fixed)


@pytest.mark.parametrize(
    ("name", "parameters", "fixed"),
    [
        ("legendre", (), ()),
        ("jacobi", (-0.9, 2.3), ()),
        ("genlaguerre", (30.5,), (0,)),
        ("hermite", (), (0.7,)),
        ("legendre", (), (-1, 0.21)),
    ],
    ids=str,
)
def test_every_node_where_the_methods_meet(name, parameters, fixed, instruction_set):
    """The phase function takes over from Taylor steps at about this length."""
    n = 53
    nodes, weights = rule(name, n, parameters, fixed=fixed)
    measure = exact_rules.with_nodes(exact_rules.MEASURES[name](n, *parameters), fixed)
    node_error, weight_error = exact_rules.errors(measure, nodes, weights, range(n))
    assert node_error <= 1 and weight_error <= 32 and (np.diff(nodes) > 0).all()


@pytest.mark.parametrize(
    ("name", "parameters", "fixed"),
    [("legendre", (), (-1e30, 1e30)), ("jacobi", (0.3, 1e12), (0.5,)), ("hermite", (), (1e-20,))],
    ids=str,
)
def test_logarithms_with_a_node_far_from_the_rest(name, parameters, fixed):
    with mpmath.workdps(200):
        assert_last_digits(name, 12, parameters, fixed, log=True)


def test_a_fixed_node_near_the_largest_double_leaves_the_shorter_gauss_rule(instruction_set):
    nodes, logs = quadrature.roots_legendre(7, fixed=1.7e308, log=True)
    shorter = quadrature.roots_legendre(6, log=True)
    np.testing.assert_allclose([nodes[:-1], logs[:-1]], shorter, rtol=4 * EPS, atol=0)
    assert logs[-1] == pytest.approx(-12 * math.log(1.7e308), rel=1e-3)


def test_every_node_of_chebyshev_rules():
    n = 1000
    for fixed, parts, first in [((), 2 * n, 1), ((-1, 1), 2 * n - 2, 0), ((-1,), 2 * n - 1, 0)]:
        nodes, weights = quadrature.roots_gegenbauer(n, 0, fixed=fixed)
        exact = [-float(mpmath.cospi(mpmath.mpf(2 * k + first) / parts)) for k in range(n)]
        np.testing.assert_allclose(nodes, exact, rtol=EPS, atol=0)
        shares = np.where(abs(nodes) == 1, 1, 2)
        np.testing.assert_allclose(weights, shares * math.pi / parts, rtol=32 * EPS, atol=0)


def test_an_integral_over_the_half_line():
    x, logs = quadrature.roots_laguerre(500, log=True)
    assert np.isfinite(logs).all() and quadrature.roots_laguerre(500)[1][-1] == 0
    assert math.fsum(np.exp(logs + x - x / 50)) == pytest.approx(50, rel=1e-13, abs=0)


def test_masses_are_rounded_properly(instruction_set):
    for alpha, beta in np.expm1(np.random.default_rng(0).uniform(-12, 5, (40, 2))).tolist():
        assert quadrature.roots_genlaguerre(1, alpha, True)[2] == float(
            exact_rules.genlaguerre(1, alpha).mass
        )
        assert quadrature.roots_jacobi(1, alpha, beta, True)[2] == float(
            exact_rules.jacobi(1, alpha, beta).mass
        )


@pytest.mark.parametrize("log", [False, True])
def test_symmetric_rules_are_exactly_so(log):
    for name, n, parameters, fixed in [
        ("legendre", 300, (), ()),
        ("legendre", 301, (), (-1, 1)),
        ("legendre", 301, (), (0,)),
        ("jacobi", 77, (2.5, 2.5), ()),
        ("gegenbauer", 78, (-0.3,), (-1, 1)),
        ("hermite", 501, (), ()),
        ("hermite", 11, (), ()),
        ("chebyu", 33, (), ()),
        ("hermitenorm", 64, (), (-20, 20)),
    ]:
        nodes, weights = rule(name, n, parameters, fixed=fixed, log=log)
        assert np.array_equal(nodes, -nodes[::-1]) and np.array_equal(weights, weights[::-1])
        total = math.fsum(np.exp(weights) if log else weights)
        assert total == pytest.approx(rule(name, 1, parameters)[1][0], rel=64 * EPS, abs=0)


def test_no_node_leaves_the_interval():
    for n in (30, 10**5):
        assert quadrature.roots_jacobi(n, NEAR, NEAR)[0][[0, -1]].tolist() == [-1, 1]


def test_a_beta_distribution_whose_mass_underflows():
    a, b = 10_000, 90_000
    with pytest.raises(OverflowError, match=r"sum of the weights.*underflows.*log=True"):
        quadrature.roots_sh_jacobi(20, a + b - 1, a)
    x, logs, log_mass = quadrature.roots_sh_jacobi(20, a + b - 1, a, mu=True, log=True)
    shares, variance = np.exp(logs - log_mass), a * b / (a + b) ** 2 / (a + b + 1)
    assert shares @ x == pytest.approx(0.1, rel=1e-11, abs=0)
    assert shares @ (x - 0.1) ** 2 == pytest.approx(variance, rel=1e-11, abs=0)
    assert_last_digits("sh_jacobi", 80, (a + b - 1, a), log=True)


@pytest.mark.parametrize("n", [3, 101, 10**5 + 1])
def test_a_node_next_to_zero_is_accurate_relative_to_itself(n):
    """It is odd in alpha, to first order, so its quotient by alpha hardly changes."""
    tiny, small = (quadrature.roots_jacobi(n, x, 0)[0][n // 2] / x for x in (2.0**-900, 2.0**-70))
    assert tiny == pytest.approx(small, rel=2 * EPS, abs=0)
    assert tiny == pytest.approx(-math.pi / (4 * n + 2), rel=0.1 / n, abs=0)


def test_the_bits_do_not_depend_on_workers():
    for fixed in [(), (-1, 1), (0.3,)]:
        one, four = (quadrature.roots_legendre(3000, fixed=fixed, workers=x) for x in (1, 4))
        assert np.array_equal(one, four)


def test_every_rule_of_scipy_is_there():
    assert quadrature.__all__ == sorted(x for x in dir(scipy.special) if x.startswith("roots_"))
    assert quadrature.__all__ == sorted(f"roots_{name}" for name, _ in USUAL)


@pytest.mark.parametrize(("name", "parameters"), USUAL, ids=str)
def test_arguments_and_results_are_those_of_scipy(name, parameters):
    ours, theirs = (getattr(module, f"roots_{name}") for module in (quadrature, scipy.special))
    shared = [(x.name, x.kind, x.default) for x in inspect.signature(theirs).parameters.values()]
    own = [(x.name, x.kind, x.default) for x in inspect.signature(ours).parameters.values()]
    assert own[: len(shared)] == shared
    for n in (7, 7.0, np.int8(7)):
        for mu in (False, True):
            for x, y in zip(ours(n, *parameters, mu), theirs(7, *parameters, mu), strict=True):
                np.testing.assert_allclose(x, y, rtol=1e-11, atol=EPS)
                assert np.asarray(x).dtype == np.float64


@pytest.mark.parametrize(
    ("name", "arguments", "options", "error", "message"),
    [
        ("legendre", (0,), {}, ValueError, "n must be a positive integer, not 0"),
        ("hermite", (3.5,), {}, ValueError, "n must be a positive integer, not 3.5"),
        ("laguerre", (math.inf,), {}, ValueError, "n must be finite"),
        ("hermitenorm", ("3",), {}, TypeError, "n must be"),
        ("legendre", ([3, 4],), {}, TypeError, "n must be a single number"),
        ("jacobi", (3, -1, 0), {}, ValueError, "alpha must be greater than -1"),
        ("jacobi", (3, 0, -2), {}, ValueError, "beta must be greater than -1"),
        ("jacobi", (3, 0, math.nan), {}, ValueError, "beta must be finite"),
        ("jacobi", (3, 1j, 0), {}, TypeError, "alpha must be real"),
        ("gegenbauer", (3, -0.5), {}, ValueError, "alpha must be greater than -0.5"),
        ("genlaguerre", (3, -1), {}, ValueError, "alpha must be greater than -1"),
        ("genlaguerre", (3, 2e12), {"log": True}, ValueError, "alpha must be at most 1e"),
        ("sh_jacobi", (3, 1, 0), {}, ValueError, "q1 must be greater than 0"),
        ("sh_jacobi", (3, 1, 1e-200), {}, ValueError, "q1 must be at least 1e-100"),
        ("sh_jacobi", (3, 1, 2), {}, ValueError, "p1 - q1 must be greater than -1"),
        ("sh_jacobi", (3, 2e12, 2), {}, ValueError, "p1 - q1 must be at most 1e"),
        ("sh_jacobi", (3, math.inf, 2), {}, ValueError, "p1 must be finite"),
        ("legendre", (4,), {"fixed": 0}, ValueError, "no rule of 4 nodes has the fixed node 0"),
        ("laguerre", (2,), {"fixed": 1}, ValueError, "no rule of 2 nodes"),
        ("hermitenorm", (3,), {"fixed": 1}, ValueError, "no rule of 3 nodes"),
        ("legendre", (4,), {"fixed": (1, 2)}, ValueError, "with positive weights"),
        ("legendre", (1,), {"fixed": (-1, 1)}, ValueError, "the rule has only 1"),
        ("legendre", (4,), {"fixed": [[-1], [1]]}, ValueError, "fixed must be one number or two"),
        ("legendre", (4,), {"workers": 0}, ValueError, "workers must"),
    ],
)
def test_bad_arguments(name, arguments, options, error, message):
    with pytest.raises(error, match=message):
        getattr(quadrature, f"roots_{name}")(*arguments, **options)


def test_the_module_loads_on_first_use_and_without_scipy():
    code = """
        import sys, rootsolve
        print("rootsolve._classical" in sys.modules)
        rootsolve.quadrature.roots_jacobi(5, 1, 2)
        print("scipy" in sys.modules)
    """
    assert run_python(code).split() == ["False", "False"]
