"""Each primitive of simd.h and exact.h in each instruction set, against exact arithmetic."""

import itertools
import math
import platform
import sys
from fractions import Fraction

import numpy as np
import pytest

from rootsolve import _kernels

TINY, HUGE, LEAST = sys.float_info.min, sys.float_info.max, math.ulp(0)
SIZES = [0.0, LEAST, TINY - LEAST, TINY, 0.1, 1 - 2.0**-53, 1.0, 1 + 2.0**-52, 3.0, HUGE, math.inf]
EDGES = [-x for x in reversed(SIZES)] + SIZES  # ascending
PAIRS = list(itertools.product([*EDGES, math.nan], repeat=2))


@pytest.fixture(params=_kernels.supported)
def unit(request):
    return _kernels.load("primitives", request.param)


def in_every_lane(unit, name, *arguments):
    """A primitive's result for each set of arguments, which must be the same in every lane."""
    call = [unit.of_one, unit.of_two, unit.of_three][len(arguments) - 1]
    count, lanes = len(arguments[0]), unit.lanes
    rings = [[*map(float, x), *map(float, x[:lanes])] for x in arguments]
    table = np.array([call(*(x[i : i + lanes] for x in rings))[name] for i in range(count)])
    for lane in range(1, lanes):
        assert_same(np.roll(table[:, lane], lane), table[:, 0])
    return table[:, 0].tolist()


def assert_same(actual, expected):
    """The sign of a zero counts, and NaN equals NaN."""
    assert [float(x).hex() for x in actual] == [float(x).hex() for x in expected]


def scattered(seed, exponents=400):
    """Doubles of both signs. The first have the fractions at which splitting in halves carries."""
    rng = np.random.default_rng(seed)
    hard = [2 - 2.0**-52, 2 - 2.0**-26, 1 + 2.0**-26, 1 + 2.0**-27, 1 + 2.0**-26 - 2.0**-52, 1.0]
    fractions = np.r_[rng.choice(hard, 60), rng.uniform(1, 2, 240)] * rng.choice([-1, 1], 300)
    return np.ldexp(fractions, rng.integers(-exponents, exponents + 1, 300, np.intc))


def exactly(*arrays):
    return zip(*(map(Fraction, x) for x in arrays), strict=True)


def assert_within_an_ulp(actual, exact):
    for found, true in zip(actual, exact, strict=True):
        assert abs(Fraction(found) - true) <= math.ulp(true)


def test_lanes(unit):
    assert unit.lanes == {"baseline": 2, "avx2": 4, "avx512": 8}[unit.__spec__.name.split("_")[-1]]
    powers = [3.0**i for i in range(unit.lanes)]
    results = unit.of_one(powers)
    assert results["lane_numbers"] == list(range(unit.lanes))
    assert (results["lane"], results["lane_sum"]) == (powers, sum(powers))
    for x in [*EDGES, math.nan]:
        assert_same(unit.of_one([x, *powers[1:]])["splat"], [x] * unit.lanes)


def test_loads_and_stores_at_every_alignment_and_length(unit):
    lanes = unit.lanes
    memory = [100.0 + i for i in range(3 * lanes)]
    for start, count in itertools.product(range(lanes + 1), [*range(1, lanes + 2), 32, 2**32]):
        used = min(count, lanes)
        assert unit.moves(memory, start, count) == {
            "load": memory[start : start + lanes],
            "load_upto": [memory[start + min(i, used - 1)] for i in range(lanes)],
            "store": [*memory[:start], *range(lanes), *memory[start + lanes :]],
            "store_upto": [*memory[:start], *range(used), *memory[start + used :]],
        }


def test_transpose(unit):
    square = np.arange(unit.lanes**2.0).reshape(unit.lanes, -1)
    assert unit.transposed(square.ravel().tolist()) == square.T.ravel().tolist()


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("less", lambda a, b: a < b),
        ("at_most", lambda a, b: a <= b),
        ("choose", lambda a, b: b if a < b else a),
        ("smaller", lambda a, b: a if a < b else b),
        ("larger", lambda a, b: a if a > b else b),
    ],
)
def test_comparisons(unit, name, rule):
    results = in_every_lane(unit, name, *zip(*PAIRS, strict=True))
    assert_same(results, [rule(a, b) for a, b in PAIRS])


def test_any_lane(unit):
    for bits in itertools.product([0.0, 1.0], repeat=unit.lanes):
        assert unit.of_two([0.5] * unit.lanes, list(bits))["any_lane"] == any(bits)


def test_magnitude_and_square_root(unit):
    x = [*EDGES, math.nan, *scattered(0, 1000)]
    assert_same(in_every_lane(unit, "magnitude", x), map(abs, x))
    roots = [math.sqrt(y) if y >= 0 else math.nan for y in x]
    assert_same(in_every_lane(unit, "square_root", x), roots)


def test_quotients_are_within_an_ulp(unit):
    x, squares = scattered(1), abs(scattered(2, 800))
    assert_within_an_ulp(in_every_lane(unit, "reciprocal", x), [1 / Fraction(y) for y in x])
    quotients = [a / b for a, b in exactly(x, np.sqrt(squares))]
    assert_within_an_ulp(in_every_lane(unit, "over_root", x, squares), quotients)


@pytest.mark.parametrize(("name", "sign"), [("fused", 1), ("minus_product", -1)])
def test_products_with_a_sum_round_once_where_the_cpu_can(unit, name, sign):
    a, b, c = (scattered(seed, 2) for seed in (3, 4, 5))
    if unit.lanes > 2 or platform.machine().lower() in ("aarch64", "arm64"):
        expected = [z + sign * x * y for x, y, z in exactly(a, b, c)]
    else:
        expected = c + sign * a * b
    assert_same(in_every_lane(unit, name, a, b, c), expected)


def test_the_error_of_a_product_is_exact(unit):
    a, b = np.r_[scattered(6), 1.7e308, 0.3, 0.0], np.r_[scattered(7), 0.3, -1.7e308, 0.1]
    errors = [x * y - p for x, y, p in exactly(a, b, a * b)]
    assert list(map(Fraction, in_every_lane(unit, "product_error", a, b))) == errors


def test_the_remainder_of_a_division_is_exact(unit):
    b, c = scattered(8), scattered(9)
    remainders = [z - x * y for x, y, z in exactly(c / b, b, c)]
    assert list(map(Fraction, in_every_lane(unit, "leftover", c / b, b, c))) == remainders


def test_power_of_two(unit):
    k = [*range(-1080, 1024), -1e300, -math.inf]
    assert_same(in_every_lane(unit, "power_of_two", k), [2.0**x if x > -1023 else 0 for x in k])


def test_exponent_of(unit):
    x = [*EDGES, math.nan, *scattered(10, 1022)]
    expected = [math.frexp(max(abs(y), TINY / 2))[1] - 1 if math.isfinite(y) else 1024 for y in x]
    assert in_every_lane(unit, "exponent_of", x) == expected


def test_rough_ratio(unit):
    a, b = abs(scattered(11)), abs(scattered(12))
    assert abs(in_every_lane(unit, "rough_ratio", a, b) / (a / b) - 1).max() <= 1 / 8
    underflowed = in_every_lane(unit, "rough_ratio", [0, 1e-300] * 4, [2, 1e300, 1e300, 1e9] * 2)
    assert not any(x >= 0 for x in underflowed)


def test_power_ratio(unit):
    k, x = np.arange(-450, 450, 3, np.intc), abs(scattered(13))
    expected = np.ldexp(1.0, k - (np.frexp(x)[1] - 1))
    assert_same(in_every_lane(unit, "power_ratio", np.ldexp(2.0, k), x), expected)


def test_tallies_count_changes_of_the_sign_bit(unit):
    a, b = np.array(list(itertools.product(EDGES, repeat=2))).T
    changes = (np.signbit(a) != np.signbit(b)).astype(int) + np.signbit(b)
    assert in_every_lane(unit, "tally_of", a, b) == changes.tolist()


def test_tags_replace_the_last_bits_alone(unit):
    x = scattered(14)[: unit.lanes * unit.tags // 2]
    for tag in range(unit.tags):
        part = np.roll(x, tag * unit.lanes)[: unit.lanes]
        tagged, read = unit.with_tag(part.tolist(), tag)
        assert read == [tag] * unit.lanes
        assert (abs(tagged - abs(part)) < unit.tags * np.spacing(abs(part))).all()


def test_ordinals_count_the_doubles(unit):
    assert unit.ordinal_and_back(0.0) == unit.ordinal_and_back(-0.0) == (0, 0)
    for x in [*EDGES[:-1], *scattered(15, 1022)]:
        ordinal, back = unit.ordinal_and_back(x)
        assert back == x and unit.ordinal_and_back(math.nextafter(x, math.inf))[0] == ordinal + 1


@pytest.mark.parametrize(("a", "b"), [(TINY, 0.5), (TINY / 4, 8.0)], ids=["result", "operand"])
def test_subnormals_are_flushed_kept_and_restored(unit, a, b):
    if platform.machine().lower() not in ("x86_64", "amd64", "aarch64", "arm64"):
        pytest.skip("the mode of other processors is left alone")
    assert_same(unit.products_by_mode(a, b), [0, a * b, 0, a * b])
    assert a * b > 0


def test_the_hint_of_huge_pages_keeps_the_contents(unit):
    pattern = bytes(range(251)) * 20_000
    memory = bytearray(pattern)
    unit.advise_huge_pages(memory)
    assert memory == pattern
