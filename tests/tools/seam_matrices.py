"""Seeded matrices that lie on the seams between the solver's regimes. No coupling is zero.

As in hard_matrices.py, a seed names the same bits on every machine.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from hard_matrices import hard_matrix

from rootsolve._solver.refined import thresholds

_SOURCE = Path(__file__).parents[2] / "rootsolve" / "_kernels" / "base" / "thresholds.pyx"
THRESHOLDS = {
    name: float.fromhex(text) if "x" in text else float(text)
    for name, text in re.findall(r'const double (\w+) "([^"]+)"', _SOURCE.read_text())
}
_SIZES = {
    min(x, 1 / x)
    for x in [*THRESHOLDS.values(), *vars(thresholds).values()]
    if isinstance(x, float)
} | {THRESHOLDS["APART"] * THRESHOLDS[name] for name in ("ESTIMATE_ERROR", "TREE_ERROR")}
_SIZES |= {2.0**-40, 2.0**-52, 2.0**-511, 2.0**-1022}

# Seeds from here on follow the solver's thresholds. Lower ones draw from the list below, so that
# those which tests name keep their matrices when a threshold changes.
FOLLOWING = 100_000
_FIXED_BITS = 5, 6, 8, 12, 14, 17, 22, 23, 26, 27, 29, 30, 40, 43, 45, 46, 47, 48, 50, 51, 52, 55
_FIXED_BITS += 60, 70, 100, 511, 900, 945, 960, 1000, 1022
_FIXED_SIZES = {0.85, 14 * 2.0**-50, 14 * 2.0**-46, *(2.0**-k for k in _FIXED_BITS)}


class _Random(np.random.Generator):
    def __init__(self, family, seed):
        super().__init__(np.random.PCG64([seed, *family.encode()]))
        sizes = sorted(_SIZES if seed >= FOLLOWING else _FIXED_SIZES)
        self.gaps = [x for x in sizes if x >= 2.0**-200]
        self.floors = [x for x in sizes if x < 2.0**-200]


class Case(NamedTuple):
    d: np.ndarray
    e: np.ndarray
    mass: np.ndarray | None = None
    walls: np.ndarray | None = None  # the rows that do not count towards the norm


def _near(random, sizes=None):
    """Within a factor of 8 of a threshold, and often much closer."""
    factor = math.ldexp(1 + random.random(), int(random.integers(-3, 3)))
    return random.choice(sizes or random.gaps) * random.choice([factor, factor, 1, 0.99, 1.01])


def _power(random, low, high):
    return math.ldexp(1 + random.random(), int(random.integers(low, high)))


def _length(random, most=200):
    return int(random.integers(2, random.choice([8, 16, 40, 100, most])))


def _signs(random, n):
    return random.choice([-1.0, 1.0], n)


def _cell(random, n):
    """Entries of about 1: generic, or small whole numbers, which cancel exactly."""
    style = random.integers(4)
    if style == 0:
        return 2 * random.random(n) - 1, (0.1 + random.random(n - 1)) * _signs(random, n - 1)
    if style == 1:
        return random.choice([-1.0, 0, 0, 1], n), random.choice([-1, 0.5, 1, 1, 2], n - 1)
    if style == 2:
        return abs(np.arange(n) - (n - 1) / 2), np.ones(n - 1)
    return np.full(n, random.choice([0.0, 2])), -np.ones(n - 1)


def _join(cells, glues):
    e = [np.r_[cell[1], glue] for cell, glue in zip(cells, glues, strict=True)]
    return np.concatenate([cell[0] for cell in cells]), np.concatenate(e)[:-1]


def _scales(random):
    n, t = _length(random), random.choice([_near(random), _power(random, -70, -3)])
    t = random.choice([t, math.sqrt(t)])
    scales = [[1, t], [1, t, t * t], [1, t, _power(random, -60, 0)]][random.integers(3)]
    d = random.choice([*scales, 0], n) * random.choice([0, 1, 1, 1])
    e = random.choice(scales, n - 1)
    if random.random() < 0.5:
        d, e = d * _signs(random, n), e * _signs(random, n - 1)
    if random.random() < 0.2:
        d, e = d * (1 + random.random(n)), e * (1 + random.random(n - 1))
    return Case(d, e)


def _gaps(random):
    """Copies that are moved apart by some thresholds, and glued more weakly or about as much."""
    d, e = _cell(random, _length(random, 30) // 3 + 1)
    count, largest = random.integers(2, 7), max(abs(d).max(), abs(e).max(initial=1))
    gaps = [_near(random) * largest for _ in range(2)]
    shifts = np.add.accumulate(random.choice([0, *gaps], count))
    glues = random.choice([*gaps, gaps[0] / 1024, math.sqrt(gaps[0]), 2.0**-70], count)
    cells = [(d + shift, e) for shift in shifts]
    if random.random() < 0.5:
        cells[random.integers(count)] = _cell(random, _length(random, 100))
    return Case(*_join(cells, glues))


def _approach(random):
    """Neighbours that close in on a cluster geometrically."""
    steps, tight = random.integers(3, 60), random.integers(2, 12)
    ratios = np.full(steps, random.choice([0.5, 0.25, 0.1, 0.7]))
    offsets = np.multiply.accumulate(ratios) * random.choice([_signs(random, steps), ratios * 2])
    d = random.choice([0, 0.5, 1]) + np.r_[offsets, np.zeros(tight)]
    e = np.maximum(abs(np.r_[offsets, np.zeros(tight)]), _near(random)) * _power(random, -30, 0)
    order = random.permutation(len(d)) if random.random() < 0.5 else np.arange(len(d))
    return Case(d[order], e[order][1:])


def _underflow(random):
    """A chain of weak and strong links, whose two edge states lie near a floor of the range."""
    weak = _power(random, *random.choice([(-60, -20), (-20, -6), (-7, -3)]))
    floor, value, links = _near(random, random.floors) * _power(random, -20, 60), weak, 1
    while value > floor:
        value, links = value * weak, links + 1
    n = 2 * links + random.choice([0, 0, 0, 1])
    d, e = np.zeros(n), np.resize([weak, 1], n - 1)
    if random.random() < 0.6:
        e[random.integers(n - 1)] *= 1.25
    if random.random() < 0.2:
        d[random.choice([0, -1])] = _power(random, -890, -800)
    return Case(d, e)


def _cancellation(random):
    """Rows that sum to zero, or singular blocks of huge entries beside small ones."""
    n, t = _length(random), _power(random, -60, -10)
    if random.random() < 0.5:
        e = random.choice([1, 1, 3, t, _near(random)], n - 1)
        d = np.r_[e, 0] + np.r_[0, e]
        d[random.integers(n)] += random.choice([0, t])
        return Case(d, -e)
    sizes = random.choice([1, 1 / t, t], n // 2 + 1)
    cells = [([x, x], [x]) if random.random() < 0.6 else ([x], []) for x in sizes]
    return Case(*_join(cells, random.choice([t, t * t, 1], len(cells))))


def _copies(random):
    """Periodic, or with copies that face either way."""
    size = random.integers(1, 22)
    d, e = _cell(random, size)
    count = 2 + _length(random, 330) // size
    steps = random.choice([1, random.choice([1, -1])], count)
    glue = random.choice([_near(random), math.sqrt(_near(random)), _power(random, -50, 12)])
    d, e = _join([(d[::k], e[::k]) for k in steps], np.full(count, glue))
    n = max(len(d) - random.choice([0, 0, random.integers(size)]), 2)
    return Case(d[:n], e[: n - 1])


def _ghosts(random):
    return Case(*hard_matrix("lanczos", 10 + _length(random, 260), random.integers(1 << 30)))


def _graded(random):
    n = _length(random)
    ratio = _power(random, -min(800 // n, 60) - 1, 0)
    sizes = np.maximum(np.multiply.accumulate(np.full(n, ratio)), 2.0**-800)
    sizes = random.choice([sizes, sizes[::-1], np.maximum(sizes, sizes[::-1])])
    d, e = _cell(random, n)
    strength = random.choice([1, 0.25, _near(random, random.gaps[1:])])
    return Case(d * sizes, e * np.sqrt(sizes[1:]) * np.sqrt(sizes[:-1]) * strength)


def _walls(random):
    d, e, *_ = random.choice([_copies, _gaps, _ghosts])(random)
    largest, walls = max(abs(d).max(), abs(e).max()), np.zeros(len(d), bool)
    height = random.choice([_power(random, 20, 34), _power(random, 34, 300)]) * largest
    for _ in range(random.integers(1, 4)):
        row = random.choice([0, len(d), random.integers(len(d))])
        d, walls = np.insert(d, row, height * random.choice([1, 1, -1])), np.insert(walls, row, 1)
        e = np.insert(e, min(row, len(e)), largest * random.choice([1, 0.1]))
    return Case(d, e, walls=walls if height * THRESHOLDS["WALL"] > 4 * largest else None)


def _masses(random, n):
    choices = [[1.0, 3], [1, 0.1, 7], [1, _power(random, -40, 40)], 0.5 + random.random(n)]
    return random.choice(choices[random.integers(4)], n)


def _mass(random):
    d, e, *_ = random.choice([_scales, _copies, _gaps, _cancellation])(random)
    return Case(d, e, np.resize(_masses(random, random.choice([1, 2, len(d)])), len(d)))


def _mirror(random):
    """Exactly symmetric but for the signs of e, or one last digit away from that."""
    d, e, *_ = random.choice([_scales, _copies, _gaps, _cancellation, _graded])(random)
    m, odd = max(len(d) // 2, 1), random.integers(2)
    mass = _masses(random, m + 1)
    d, mass = (np.r_[x[: m + odd], x[:m][::-1]] for x in (d, mass))
    e = np.r_[e[:m], e[: m - 1 + odd][::-1]]
    e = e * _signs(random, len(e)) if random.random() < 0.5 else e
    if random.random() < 0.2:
        e[random.integers(len(e))] *= 1 + 2.0**-52
    return Case(d, e, mass if random.random() < 0.3 else None)


FAMILIES = {
    maker.__name__[1:]: maker
    for maker in (
        _scales,
        _gaps,
        _approach,
        _underflow,
        _cancellation,
        _copies,
        _ghosts,
        _graded,
        _walls,
        _mass,
        _mirror,
    )
}


def seam_matrix(family, seed):
    return FAMILIES[family](_Random(family, seed))
