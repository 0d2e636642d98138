"""Broadcast operands as a plain stack of matrices, and its eigenpairs in panels of bounded size."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._runtime import threads
from .._runtime.types import Floats
from .pairs import Isolation, Pairs, find_isolation, find_pairs
from .steps import Group, Shape

PANEL_ENTRIES = 1 << 22  # 32 MB for each array of vectors
LEAST_PANEL = 8  # pairs, which fill the widest lanes
# Vectors of two calls may fail to be orthogonal by eps over the gap, if a cluster is near.
_NARROW = 2.0**-17


class Axes(NamedTuple):
    """The batch axes. Along some only the slots vary, as in a Jacobian. Those are the right-hand
    *sides*, which share their eigenpairs and factors."""

    full: Shape
    point: Shape  # 1 along the sides
    order: list[int]  # the sides first

    @classmethod
    def of(cls, point: Group, slots: Sequence[Group] = ()) -> "Axes":
        rank = point[0].ndim - 1
        own = np.broadcast_shapes(*{x.shape[:rank] for x in point})
        full = np.broadcast_shapes(own, *{x.shape[:rank] for slot in slots for x in slot})
        return cls(full, own, sorted(range(rank), key=lambda i: own[i] == full[i]))

    @property
    def counts(self) -> tuple[int, int]:
        """Of sides and of matrices."""
        matrices = math.prod(self.point)
        return math.prod(self.full) // matrices, matrices

    def stacked(self, point: Group) -> list[Floats]:
        """Each array as [matrix]..."""
        return [_spread(x, self.point).reshape(self.counts[1], *self._core(x)) for x in point]

    def by_sides(self, slot: Group) -> list[Floats]:
        """Each array as [side][matrix]..."""
        moved = (_spread(x, self.full).transpose((*self.order, *self._rest(x))) for x in slot)
        return [x.reshape(self.counts + self._core(x)) for x in moved]

    def restored(self, slot: Group) -> list[Floats]:
        """The inverse of `by_sides`."""
        shape = tuple(self.full[i] for i in self.order)
        back = [self.order.index(i) for i in range(len(shape))]
        split = (x.reshape(shape + x.shape[2:]) for x in slot)
        return [x.transpose((*back, *self._rest(x))) for x in split]

    def _core(self, x: Floats) -> Shape:
        return x.shape[len(self.full) :]

    def _rest(self, x: Floats) -> range:
        return range(len(self.full), x.ndim)


def _spread(x: Floats, batch: Shape) -> Floats:
    shape = batch + x.shape[len(batch) :]
    return x if x.shape == shape else np.broadcast_to(x, shape)


class Panel(NamedTuple):
    """Some consecutive pairs of some consecutive matrices."""

    matrices: slice
    pairs: Pairs
    isolation: Isolation

    def place(self, window: range) -> tuple[slice, slice, slice]:
        """Where it lies in an array of [side][matrix][pair of the window]."""
        start = self.pairs.first - window.start
        return slice(None), self.matrices, slice(start, start + self.pairs.w.shape[1])


def panels(d: Floats, e: Floats, window: range, sides: int) -> Iterator[Panel]:
    """All pairs of the window. No panel ends inside a cluster, whose basis two calls may choose
    differently, so a panel is as large as its largest cluster."""
    length = max(LEAST_PANEL, PANEL_ENTRIES // (sides * d.shape[1]))
    for part in threads.chunks(range(len(d)), max(1, length // len(window))):
        matrices, rest, size = slice(part.start, part.stop), window, length
        while rest:  # each iteration shortens the rest or doubles the size
            pairs = find_pairs(d[matrices], e[matrices], rest[:size])
            isolation = find_isolation(pairs)
            count = len(rest) if size >= len(rest) else _best_cut(pairs, isolation)
            if count == 0:
                size *= 2
                continue
            yield Panel(matrices, pairs.upto(count), isolation.upto(count))
            rest, size = rest[count:], length


def _best_cut(pairs: Pairs, isolation: Isolation) -> int:
    """How many pairs of a single matrix lie before a wide gap, late if possible; or else 0."""
    w, clustered = pairs.w[0], isolation.clustered[0]
    gaps = np.diff(w)
    narrow = (clustered[:-1] | clustered[1:]) & (gaps < _NARROW * abs(w[1:]))
    gaps[isolation.links[0, 1:-1] | narrow] = -1
    if gaps.max() < 0:
        return 0
    late = len(gaps) // 2
    start = late if gaps[late:].max() >= _NARROW * gaps.max() else 0
    return start + int(gaps[start:].argmax()) + 1
