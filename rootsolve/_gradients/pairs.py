"""Eigenpairs of a stack of matrices, and which of them are isolated."""

from collections.abc import Callable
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

FEW_ENTRIES = 1 << 16  # of vectors; so many need no threads, and may be kept for a gradient
_SECONDS_PER_ENTRY = 4e-9  # roughly, for a count or a solve
# Twins differ by the product of their middle entries, so only exact entries tell them apart.
_UNDERFLOW_RESIDUAL, _LEAST_MIDDLE_ENTRY = 2.0**-900, 2.0**-400


class Pairs(NamedTuple):
    """Consecutive eigenpairs of each matrix."""

    d: Floats  # [matrix][row]
    e: Floats
    w: Floats  # [matrix][pair]
    v: Floats  # [matrix][pair][row]
    first: int  # the index of the first pair

    def upto(self, count: int) -> "Pairs":
        return self._replace(w=self.w[:, :count], v=self.v[:, :count])

    def among(self, matrices: list[int]) -> "Pairs":
        if len(matrices) == len(self.d):
            return self
        d, e, w, v = (x[matrices] for x in self[:4])
        return Pairs(d, e, w, v, self.first)

    def scaled(self) -> "_kernels.derivative.ScaledPairs":
        d, e, w, v = map(checks.doubles, self[:4])
        return _kernels.derivative.ScaledPairs(d, e, w, v, d.shape[-1])


class Isolation(NamedTuple):
    """How each pair lies to its neighbours, as masks of [matrix][pair].

    A matrix is *mirrored* if it is unreduced and centrosymmetric but for the signs of e. Its
    vectors are even or odd, and only eigenvalues of one parity can form a cluster. An even and an
    odd one that agree as closely are *twins*, as are the two states of a symmetric double well.
    """

    links: Mask  # [j] joins pair j and the eigenvalue below in a cluster; there is one more link
    clustered: Mask  # the vectors that have no derivative
    twins: Mask
    unresolved: Mask  # twins whose gap is not known
    mirrored: list[int]  # the numbers of such matrices

    def upto(self, count: int) -> "Isolation":
        clustered, twins, unresolved = (x[:, :count] for x in self[1:4])
        return Isolation(self.links[:, : count + 1], clustered, twins, unresolved, self.mirrored)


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


def in_tasks(kernel: Callable[[int, int], object], pairs: int, entries: int) -> None:
    """Call kernel(start, stop) on short runs of pairs, each pair with that many entries."""
    workers = threads.team_size(None, pairs * entries * _SECONDS_PER_ENTRY)
    if workers == 1 and pairs * entries <= TUNING.task_steps:
        kernel(0, pairs)
        return
    lanes = _kernels.cuppen.lanes
    length = max(1, min(TUNING.task_steps // entries, -(-pairs // workers)))
    parts = threads.chunks(range(pairs), -(-length // lanes) * lanes)
    threads.run(lambda part: kernel(part.start, part.stop), parts, workers)


def count_neighbours(
    scaled: "_kernels.derivative.ScaledPairs", first: int, shape: tuple[int, ...], vectors: bool
) -> tuple[bool, Floats]:
    """Whether all pairs are isolated, and the kernel's findings. `shape` is that of the vectors.

    For `vectors`, the test is stricter where one is accurate only relative to the norm.
    """
    findings, verdicts = np.empty((4, *shape[:-1])), []
    pairs = findings.size // 4
    if pairs * shape[-1] <= FEW_ENTRIES:  # and most of those need no count
        isolated = _kernels.derivative.count_neighbours(scaled, first, vectors, findings, 0, pairs)
        return isolated, findings

    def count(start: int, stop: int) -> None:
        verdicts.append(
            _kernels.derivative.count_neighbours(scaled, first, vectors, findings, start, stop)
        )

    in_tasks(count, pairs, shape[-1])
    return all(verdicts), findings


def find_isolation(pairs: Pairs) -> Isolation:
    scaled = pairs.scaled()
    isolated, (lows, highs, has_twin, residuals) = count_neighbours(
        scaled, pairs.first, pairs.v.shape, True
    )
    twins = unresolved = has_twin != 0
    if scaled.mirrored:
        middle = abs(pairs.v[..., pairs.d.shape[1] // 2 - 1])
        unresolved = twins & ((residuals > _UNDERFLOW_RESIDUAL) | (middle < _LEAST_MIDDLE_ENTRY))
    if isolated:
        links = np.zeros((len(lows), lows.shape[1] + 1), bool)
        return Isolation(links, links[:, 1:], twins, unresolved, scaled.mirrored)
    wide = _links(pairs.first, lows, highs)
    lows, highs, _, _ = count_neighbours(scaled, pairs.first, pairs.v.shape, False)[1]
    links, clustered = _links(pairs.first, lows, highs), wide[:, :-1] | wide[:, 1:]
    return Isolation(links, clustered, twins, unresolved, scaled.mirrored)


def _links(first: int, lows: Floats, highs: Floats) -> Mask:
    """The first link and the last lead out of the window."""
    index = first + np.arange(lows.shape[1])
    links = np.zeros((len(lows), len(index) + 1), bool)
    # A count that misses the pair itself has met a neighbour too.
    lows, highs = np.minimum(lows, highs - 1), np.maximum(highs, lows + 1)
    links[:, :-1] = np.minimum.accumulate(lows[:, ::-1], axis=1)[:, ::-1] < index
    links[:, 1:] |= np.maximum.accumulate(highs, axis=1) > index + 1
    return links
