"""Matrices that mix the methods for a vector, against the bounds that need no exact referee.

Each takes milliseconds. ROOTSOLVE_EXAMPLES sets how many.
"""

import math
import os

import numpy as np
import pytest
from promises import assert_promises, residual
from repeating_matrices import repeating_matrix
from support import EPS, lost_orthogonality

from rootsolve import eigh_tridiag, gauss_rule

EXAMPLES = int(os.environ.get("ROOTSOLVE_EXAMPLES", "300"))


def assert_orthonormal_pairs(d, e, mass, window=None):
    whole = eigh_tridiag(d, e, mass=mass)
    w, v = whole if window is None else eigh_tridiag(d, e, False, "i", window, mass=mass)
    if mass is not None:
        roots = np.sqrt(mass)
        d, e, v = d / mass, e / roots[1:] / roots[:-1], v * roots[:, None]
    assert lost_orthogonality(v) <= 24
    assert residual(d, e, w, v, abs(whole[0]).max()) <= 10


def assert_weights_sum_to_one(d, e):
    assert abs(math.fsum(gauss_rule(d, e)[1]) - 1) <= 16 * EPS


def test_repeating_matrices():
    for seed in range(EXAMPLES):
        d, e, mass = repeating_matrix(seed)
        assert_orthonormal_pairs(d, e, mass)
        assert_weights_sum_to_one(d, e)


@pytest.mark.parametrize(
    ("seed", "window"),
    [
        (1767, None),  # inverse iteration came before an exact vector that the tree held back
        (9461, None),
        (17260, None),
        (18717, (1, 61)),
        (49486, (26, 26)),  # a local basis carries the noise of a large neighbour
        (68271, None),  # a twist so far from the peak that the length overflows
        (118207, None),  # noise in the slopes cancels Halley's step
        (421562, None),  # these three have vectors that are exact for different matrices
        (425160, None),
        (431866, None),
        (662301, None),  # slopes that are all noise, in a cluster
        (988121, (20, 20)),  # the only vector has a noisy length
    ],
)
def test_rare_repeating_matrices(seed, window, instruction_set):
    assert_orthonormal_pairs(*repeating_matrix(seed), window)


@pytest.mark.parametrize(
    ("seed", "index"),
    [
        (235840, 6),  # the estimate is exact, so the pivots at the peak vanish
        (244102, 11),  # a sweep has a pole far nearer than the gap, which spoils its slopes
        (423786, 5),  # the last step is noise, but the entries must follow it
        (548061, 4),  # two neighbours cancel in the slope of the first entry
        (841056, 30),  # in these three, noisy slopes make the vector look too large for its gap
        (907668, 59),
        (967126, 80),
        (1103858, 6),  # the step is zero, but the grid's rounding spoils the weight
        (1176103, 53),  # the null vector of one half of a mirrored matrix
    ],
)
def test_rare_isolated_pairs(seed, index, instruction_set):
    assert_promises(*repeating_matrix(seed), indices=[index])


def test_a_short_block_whose_couplings_are_all_tiny(instruction_set):
    """Beside the walls, two of them lie below what the QL iteration keeps."""
    wall, weak, weaker = 2.77038162e77, 3.75294661e-7, 8.29109694e-14
    d = [wall, weaker, 2.23757052e-13, 2.23757052e-13, 3.64603134e-13, -wall]
    assert_promises(d, [weak, weak, weaker, weaker, weak / 10], indices=range(6))


def test_an_exact_zero_of_the_determinant_serves_one_eigenvalue(instruction_set):
    """Counts within rounding of the eigenvalue 0 also bound the next, which is 4e-3."""
    a, b = 2.0**-12, 2.0**-6
    d, e = [-0.0, 1, -1, -1, -a, -b, a, a, b, -1], [1, -a, -1, -a, 1, b, -a, -b, 1]
    assert_promises(d, e, np.full(10, 0.1), indices=[5, 6])


@pytest.mark.parametrize("seed", [80102, 425160, 1242190])
def test_weights_from_a_noisy_local_basis_sum_to_one(seed, instruction_set):
    assert_weights_sum_to_one(*repeating_matrix(seed)[:2])


@pytest.mark.parametrize("seed", [472, 1368, 2244, 4320])
def test_a_failed_inverse_iteration_spoils_no_other(seed, instruction_set):
    random = np.random.default_rng(seed)
    n = int(random.integers(7, 70))
    period = random.integers(2, n) if random.random() < 0.5 else n
    k = np.resize(10 ** random.uniform(-12, 12, period), n + 1)
    assert_orthonormal_pairs(k[1:] + k[:-1], -k[1:-1], None)


def test_a_batch_keeps_the_bits_of_each_matrix(instruction_set):
    """Failures and groups in one matrix must not make the others take further steps."""
    pool = [case[:2] for case in map(repeating_matrix, range(1500)) if case[2] is None]
    pool = [(d[:40], e[:39]) for d, e in pool if len(d) >= 40][:150]
    together = eigh_tridiag(*map(np.array, zip(*pool, strict=True)))[1]
    for v, (d, e) in zip(together, pool, strict=True):
        assert np.array_equal(v, eigh_tridiag(d, e)[1])


_RISING = [-102, -344, 118, -35, -315, 210, 60, -294, 216, 192, 377]


@pytest.mark.parametrize(
    "bits", [[-334, 315, 83, 110, 105, 26, 239, 262, 253, -323], _RISING + _RISING[::-1]]
)
def test_a_vector_returns_from_a_deep_valley(bits, instruction_set):
    """That of the eigenvalue 0 falls below 1e-190, and rises again across one weak coupling."""
    assert_promises(np.zeros(len(bits) + 1), 2.0 ** np.array(bits), indices=[len(bits) // 2])
