"""Every promise for bands, on seeded pencils at the method's thresholds. The digits are mpmath's.

ROOTSOLVE_EXAMPLES sets the number of seeds for each kind of pencil.
"""

import os

import numpy as np
import pytest
from band_cases import KINDS, assert_last_digits, assert_pairs, hard_pencil

from rootsolve import eigh_banded, eigvalsh_banded
from rootsolve._banded import costs, routes

SEEDS = int(os.environ.get("ROOTSOLVE_EXAMPLES", "3"))


def force(patch, route):
    """Make one route the cheapest. Only the dense one may fall back on another."""
    for name in ("dense", "reduction", "slicing"):
        patch.setattr(costs, name, lambda *_, name=name: 0 if name == route else 1e9)
    patch.setattr(routes, "_WIDE", 10**6 if route == "dense" else 0)
    if route != "dense":
        patch.setattr(routes, "_is_too_clustered", lambda *_: False)
        patch.setattr(routes, "_routes", lambda *x, original=routes._routes: original(*x)[:1])


@pytest.mark.parametrize("kind", KINDS)
def test_promises(kind, instruction_set):
    for seed in range(SEEDS):
        a, mass = hard_pencil(kind, seed, 36 if seed % 4 < 3 else 150)
        rng, n = np.random.default_rng(seed), a.shape[1]
        start = rng.integers(n)
        for first, last in [(0, n - 1), (0, 2), (start, min(start + rng.integers(12), n - 1))]:
            print(kind, seed, first, last)
            with pytest.MonkeyPatch.context() as patch:
                force(patch, ["reduction", "slicing", "dense"][seed % 3])
                w, v = eigh_banded(a, True, False, "i", (first, last), mass=mass)
                alone = eigvalsh_banded(a, True, "i", (first, last), mass=mass)
            assert_pairs(a, mass, w, v, first)
            for values, k in [(w, abs(w).argmin()), (alone, rng.integers(len(w)))]:
                assert_last_digits(a, mass, [values[k]], [first + k])
