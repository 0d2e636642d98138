"""Eigenpairs of a stack of matrices: which are clustered, and the singular solves with the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._eigh import eigh_tridiag
from .._input import checks
from .._runtime import threads
from .._runtime.tuning import TUNING
from .._runtime.types import Floats

Mask = NDArray[np.bool_]

_TAIL = 2.0**-16  # larger entries have enough digits, and keep the vectors orthogonal
_SECONDS_PER_ENTRY = 4e-9  # roughly, in either kernel


class Pairs(NamedTuple):
    """Consecutive eigenpairs of each matrix."""

    d: Floats  # [matrix][row]
    e: Floats
    w: Floats  # [matrix][pair]
    v: Floats  # [matrix][pair][row]
    first: int  # the index of the first pair

    def upto(self, count: int) -> "Pairs":
        return self._replace(w=self.w[:, :count], v=self.v[:, :count])


def selection(window: range, n: int) -> tuple[str, tuple[int, int] | None]:
    """`select` and `select_range` for these indices."""
    return ("a", None) if len(window) == n else ("i", (window[0], window[-1]))


def unstacked(x: Floats) -> Floats:
    """A single matrix takes a shorter route than a stack of one."""
    return x.reshape(x.shape[1:]) if len(x) == 1 else x


def find_pairs(d: Floats, e: Floats, window: range) -> Pairs:
    select, indices = selection(window, d.shape[-1])
    w, v = eigh_tridiag(unstacked(d), unstacked(e), False, select, indices)
    shape = len(d), len(window)
    return Pairs(d, e, w.reshape(shape), v.swapaxes(-1, -2).reshape(*shape, -1), window.start)


def find_links(pairs: Pairs, vectors: bool) -> Mask:
    """[matrix][j] tells whether pair j lies in one cluster with the eigenvalue below it.

    There is one more link than there are pairs, so the first and the last lead out of the window.
    For `vectors`, the test is stricter where one is accurate only relative to the norm.
    """
    shifts, lows, highs = _shifts(pairs), np.empty(pairs.w.shape), np.empty(pairs.w.shape)

    def count(part: range) -> None:
        _kernels.derivative.count_neighbours(shifts, vectors, lows, highs, part.start, part.stop)

    threads.run(count, *_tasks(pairs, 1))
    index = pairs.first + np.arange(pairs.w.shape[1])
    links = np.zeros((len(lows), len(index) + 1), bool)
    if (lows == index).all() and (highs == index + 1).all():
        return links
    # A count that misses the pair itself has met a neighbour too.
    lows, highs = np.minimum(lows, highs - 1), np.maximum(highs, lows + 1)
    links[:, :-1] = np.minimum.accumulate(lows[:, ::-1], axis=1)[:, ::-1] < index
    links[:, 1:] |= np.maximum.accumulate(highs, axis=1) > index + 1
    return links


def members(links: Mask) -> Mask:
    """The pairs that lie in a cluster."""
    return links[:, :-1] | links[:, 1:]


def solve(pairs: Pairs, right: Floats, clustered: Mask) -> Floats:
    """x with (T - w) x = b - v (v' b) and v' x = 0, for each b in [side][matrix][pair][row].

    It is zero for a clustered pair, and overwrites `right` if it can.
    """
    shifts, sides = _shifts(pairs), np.ascontiguousarray(right)

    def solve_part(part: range) -> None:
        _kernels.derivative.solve_singular(shifts, sides, part.start, part.stop)

    threads.run(solve_part, *_tasks(pairs, len(sides)))
    sides[:, clustered] = 0
    return sides


def with_tails(pairs: Pairs, noisy: Mask) -> Pairs:
    """The pairs, with the small entries of some isolated vectors found again, to their own size.

    With r the largest row, b = (T - w) e_r gives x = e_r - v[r] v. In rows where the solve is
    handed zeros for v, no projection adds to what the halves give, which is -v / v[r].
    """
    if not noisy.any():
        return pairs
    matrix = np.nonzero(noisy)[0]
    d, e, w, v = pairs.d[matrix], pairs.e[matrix], pairs.w[noisy, None], pairs.v[noisy]
    each, twists = np.arange(len(v)), abs(v).argmax(axis=1)
    distances = np.arange(v.shape[1]) - twists[:, None]
    tails = (abs(v) < _TAIL) & (abs(distances) > 1)
    right = np.where(distances == 0, d - w, 0)
    right[:, 1:] += np.where(distances[:, 1:] == 1, e, 0)
    right[:, :-1] += np.where(distances[:, :-1] == -1, e, 0)
    cores = Pairs(d, e, w, np.where(tails, 0, v)[:, None], 0)
    x = solve(cores, right[None, :, None], np.zeros(w.shape, bool))[0, :, 0]
    vectors = pairs.v.copy()
    vectors[noisy] = np.where(tails, -x * v[each, twists, None], v)
    return pairs._replace(v=vectors)


def _shifts(pairs: Pairs) -> "_kernels.derivative.Shifts":
    largest = np.maximum(abs(pairs.d).max(axis=1), abs(pairs.e).max(axis=1, initial=0))
    exponents = np.frexp(largest)[1]
    d, e, w = (np.ldexp(x, -exponents[:, None], order="C") for x in pairs[:3])
    return _kernels.derivative.Shifts(d, e, w, checks.doubles(pairs.v), exponents)


def _tasks(pairs: Pairs, sides: int) -> tuple[list[range], int]:
    """Short runs of pairs, in whole groups of lanes, and the threads to share them."""
    count, steps, lanes = pairs.w.size, sides * pairs.d.shape[1], _kernels.cuppen.lanes
    workers = threads.team_size(None, count * steps * _SECONDS_PER_ENTRY)
    length = max(1, min(TUNING.task_steps // steps, -(-count // workers)))
    return threads.chunks(range(count), -(-length // lanes) * lanes), workers
