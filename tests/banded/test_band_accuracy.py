"""Band pencils with known answers, clusters, and the limits of range and memory."""

import tracemalloc

import mpmath
import numpy as np
import pytest
from band_cases import (
    ExactCounts,
    assert_last_digits,
    assert_pairs,
    beam,
    congruent,
    errors,
    free_rod,
    lapack_spectrum,
    random_band,
    random_mass,
    toeplitz,
    trimmed,
    with_spectrum,
)
from support import EPS, assert_close

from rootsolve import _kernels, eigh_banded, eigvalsh_banded
from rootsolve._banded import costs, dense, estimates, routes
from rootsolve._banded.problem import scaled_pencil

either_type = pytest.mark.parametrize("kind", [float, complex])


def lowest(a, count, mass=None):
    return eigh_banded(a, True, False, "i", (0, count - 1), mass=mass)


def assert_rounded(w, exact):
    assert all(abs(x - y) <= EPS * abs(y) for x, y in zip(w.tolist(), exact, strict=True))


@either_type
@pytest.mark.parametrize("b", [1, 2, 3, 4, 5, 9])
def test_every_width(kind, b, instruction_set):
    rng = np.random.default_rng(b)
    a = random_band(rng, 163, b, kind)
    for mass in (None, random_mass(rng, 163, 1 + b // 2, kind)):
        assert_pairs(a, mass, *eigh_banded(a, True, mass=mass))
        assert_pairs(a, mass, *eigh_banded(a, True, False, "i", (70, 74), mass=mass), first=70)
        assert_close(eigvalsh_banded(a, True, mass=mass), lapack_spectrum(a, mass), 64)


@either_type
@pytest.mark.parametrize("b", [2, 3, 7])
def test_the_reduction_at_every_small_size(kind, b, instruction_set):
    for n in range(b + 1, 8 * b):
        a = random_band(np.random.default_rng(n), n, b, kind)
        pencil = scaled_pencil(a, None)
        found = np.ldexp(estimates.whole_spectrum(pencil, 1), pencil.exponent)
        assert_close(found, lapack_spectrum(a, None), 32)


def test_rounding_errors_of_the_reduction_do_not_add_up():
    """In a stencil, the same small bias would recur in each of n reflections."""
    n = 1500
    a = toeplitz([30, -16, 1], n)
    a[0, [0, -1]] = 29
    t = 4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2
    assert_close(eigvalsh_banded(a, True), t * (12 + t), 24)


@pytest.mark.parametrize("n", [50, 2000, 12_000])
def test_a_hinged_beam_has_the_last_digits(n, many_digits):
    """At the last size, the lowest eigenvalues lie below eps of the norm, in one cluster."""
    exact = [(2 * mpmath.sinpi(mpmath.mpf(k) / (2 * n + 2))) ** 4 for k in range(1, 5)]
    w, v = lowest(beam(n), 4)
    assert_rounded(w, exact)
    assert_rounded(eigvalsh_banded(beam(n), True, "i", (0, 3)), exact)
    waves = np.sin(np.pi * np.outer(np.arange(1, n + 1), np.arange(1, 5)) / (n + 1))
    assert_close(abs(v), abs(waves) * np.sqrt(2 / (n + 1)), 32)


def test_a_free_rod(instruction_set, many_digits):
    stiffness, mass = free_rod(500)
    cosines = [mpmath.cospi(mpmath.mpf(k) / 500) for k in range(501)]
    exact = [(1 - c) / (2 + c) for c in cosines]
    assert_rounded(lowest(stiffness, 5, mass)[0], exact[:5])
    assert_rounded(eigh_banded(stiffness, True, mass=mass)[0], exact)


@pytest.mark.parametrize("tiny", [1e-20, 1e-100, 1e-250])
def test_a_tiny_eigenvalue_without_cancellation(tiny):
    a = random_mass(np.random.default_rng(1), 40, 2)
    a = congruent(a, np.where(np.arange(40) == 17, tiny**0.5, 1))
    for w in (lowest(a, 1)[0], eigh_banded(a, True)[0]):
        assert ExactCounts(a, None).encloses(0, w[0], EPS * w[0])


@pytest.mark.parametrize("wall", [1e10, 1e30, 1e100])
def test_a_penalty_on_the_diagonal_costs_no_digits(wall):
    a, mass = free_rod(60)
    a[0, [0, 41]] = wall
    counts, (w, v) = ExactCounts(a, mass), lowest(a, 4, mass)
    assert all(counts.encloses(k, x, EPS * x) for k, x in enumerate(w))
    assert max(errors(a, mass, w, v)) <= 10


@either_type
@pytest.mark.parametrize("spacing", [0, 2.0**-54, 2.0**-51, 2.0**-47, 2.0**-44])
def test_a_subset_cuts_through_a_long_cluster(kind, spacing):
    rng = np.random.default_rng(2)
    near = (
        0.5 + 2.0**-44 * np.array([-2.5, -1]),
        0.5 + 110 * spacing + 2.0**-44 * np.array([1, 2.5]),
    )
    values = np.r_[-1, near[0], 0.5 + spacing * np.arange(110), near[1], 1]
    a = with_spectrum(rng, values, 2)
    if kind is complex:
        a = congruent(a, np.array([1, 1j, -1, -1j])[rng.integers(4, size=len(values))])
    for first, last in [(0, 6), (50, 60), (108, 115), (3, 3)]:
        assert_pairs(a, None, *eigh_banded(a, True, False, "i", (first, last)), first)


def test_double_eigenvalues_have_the_last_digits(many_digits):
    """A square grid."""
    a = toeplitz([4, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -1], 17 * 17)
    a[1, 16::17] = 0
    line = [4 * mpmath.sinpi(mpmath.mpf(k) / 36) ** 2 for k in range(1, 18)]
    exact = sorted(x + y for x in line for y in line)
    for first, last in [(0, 4), (140, 146)]:
        w, v = eigh_banded(a, True, False, "i", (first, last))
        assert_pairs(a, None, w, v, first)
        assert_rounded(w, exact[first : last + 1])


@pytest.mark.parametrize("mass_rows", [0, 2])
@pytest.mark.parametrize("name", ["wide", "two values"])
def test_the_dense_route_keeps_the_promises(name, mass_rows, monkeypatch):
    rng = np.random.default_rng(3)
    a = with_spectrum(rng, np.r_[1e-9, 1 + np.arange(129) % 2], 15 if name == "wide" else 4)
    a[1, :-1] += 1e-17  # so that it does not split
    mass = toeplitz([1, 1e-17], 130) if mass_rows else None
    monkeypatch.setattr(costs, "cluster" if name == "two values" else "reduction", lambda *_: 1)
    monkeypatch.setattr(routes, "find_pairs", None)
    w, v = eigh_banded(a, True, mass=mass)
    assert_pairs(a, mass, w, v)
    assert_last_digits(a, mass, w[:1], [0])


@either_type
@pytest.mark.parametrize("error", [1e-14, 1e-6])
def test_inaccurate_vectors_of_lapack_are_improved_or_refused(kind, error, monkeypatch):
    rng, triangles = np.random.default_rng(4), dense._lower_triangles
    a = with_spectrum(rng, np.arange(60) // 2, 13)
    a = congruent(a, np.array([1, 1j])[rng.integers(2, size=60)]) if kind is complex else a
    monkeypatch.setattr(dense, "_lower_triangles", lambda x: [triangles(x)[0] + error])
    monkeypatch.setattr(costs, "dense", lambda *_: 0)
    if error < 1e-10:
        monkeypatch.setattr(routes, "find_pairs", None)
    assert_pairs(a, None, *eigh_banded(a, True))
    assert_pairs(a, None, *eigh_banded(a, True, False, "i", (11, 20)), first=11)


def test_wrong_estimates_are_noticed(monkeypatch):
    a, spectrum = random_band(np.random.default_rng(5), 200, 2), estimates.whole_spectrum
    monkeypatch.setattr(estimates, "whole_spectrum", lambda *x: spectrum(*x) + np.eye(200)[-1])
    monkeypatch.setattr(routes, "dense_pairs", None)
    assert_pairs(a, None, *eigh_banded(a, True))


@either_type
def test_independent_chains_are_tridiagonal(kind, monkeypatch):
    a = random_band(np.random.default_rng(6), 41, 3, kind)
    a[1:3] = 0
    monkeypatch.setattr(_kernels.banded, "solve_isolated", None)
    for mass in (None, np.linspace(1, 2, 41)[None]):
        assert_pairs(a, mass, *eigh_banded(a, True, mass=mass))
        assert_pairs(a, mass, *eigh_banded(a, True, False, "i", (7, 12), mass=mass), first=7)


@either_type
@pytest.mark.parametrize("step", [1, 2])
def test_components_are_solved_apart(kind, step):
    rng = np.random.default_rng(7)
    a = np.zeros((2 * step + 1, 50), kind)
    a[::step] = random_band(rng, 50, 2, kind)
    for cut in (1, 3, 30):
        a[np.arange(len(a))[:, None] + np.arange(50) >= np.where(np.arange(50) < cut, cut, 50)] = 0
    w, v = eigh_banded(a, True)
    assert_pairs(a, None, w, v)
    assert np.count_nonzero(v, axis=0).max() <= -(-27 // step)
    assert_close(eigvalsh_banded(a, True), w, 32)
    assert_pairs(a, None, *eigh_banded(a, True, False, "i", (20, 30)), first=20)


@either_type
@pytest.mark.parametrize(("of_a", "of_mass"), [(-1060, -1000), (1000, 990), (-500, 400), (0, -900)])
def test_scaling_by_powers_of_two_is_exact(kind, of_a, of_mass):
    rng = np.random.default_rng(8)
    a, mass = np.round(8 * random_band(rng, 70, 2, kind)), toeplitz([4, 1], 70)
    w, v = eigh_banded(a, True, mass=mass)
    with np.errstate(under="ignore"):  # Windows reports even an exact subnormal
        scaled = np.ldexp(a.view(float), of_a).view(kind)
    with np.errstate(all="raise"):
        found = eigh_banded(scaled, True, mass=mass * 2.0**of_mass)
    assert (found[0] == np.ldexp(w, of_a - of_mass)).all()
    assert (found[1] == v * 2.0 ** (-of_mass // 2)).all()


def test_an_ill_conditioned_mass():
    rng = np.random.default_rng(9)
    a, mass = random_band(rng, 300, 2), beam(300)
    for first, last in [(0, 3), (148, 152), (0, 299)]:
        w, v = eigh_banded(a, True, False, "i", (first, last), mass=mass)
        assert errors(a, mass, w, v)[0] <= 10
        assert ExactCounts(a, mass).encloses(first, w[0], 1e-10 * abs(w[0]))


def test_a_zero_matrix_with_a_mass():
    a, mass = np.zeros((1, 90)), toeplitz([4, 1], 90)
    for count in (3, 90):
        w, v = lowest(a, count, mass)
        assert not w.any() and errors(a, mass, w, v)[1] <= 48


@pytest.mark.parametrize("name", ["beam", "one cluster"])
def test_a_subset_needs_no_square_array(name):
    n = 20_000
    a = beam(n) if name == "beam" else trimmed(np.tile([[2.0, 2, 2], [1, 1, 0], [1, 0, 0]], n // 3))
    tracemalloc.start()
    try:
        w, v = eigh_banded(a, True, False, "i", (n // 2, n // 2 + 2))
        assert tracemalloc.get_traced_memory()[1] < 400 * n
    finally:
        tracemalloc.stop()
    residual, orthogonality = errors(a, None, w, v)
    assert residual <= 10 and orthogonality <= 48
