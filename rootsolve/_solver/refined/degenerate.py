"""Which eigenvalues of a cluster must share a shift.

Double-double knows an eigenvalue to about 2**-102 of its size, and all thresholds are shares of
that size. A group begins with gaps too small for vectors of their own. Its shifts should be far
nearer to it than to any other eigenvalue, so it takes in its neighbours until they are.

This is not the growth of _kernels/clusters/groups.pyx, and cannot be. That one looks at estimates
in double, and may give up, since the tree then takes over. Here no tree can, so every eigenvalue
must end in some group, and gaps count that are 2**40 times smaller than those estimates' errors.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Floats
from .thresholds import CLEAR, LEAST_DISTANCE, TOLD_APART, UNRESOLVED


class Group(NamedTuple):
    first: int
    stop: int
    distance: float  # of its shifts from its ends
    below: float  # the gaps to its neighbours
    above: float

    @property
    def clearance(self) -> float:
        return min(self.below, self.above) / self.distance


def spread_sizes(gaps: Floats, sizes: Floats, share: float) -> Floats:
    """Hand each size on across every gap below that share of it, in both directions."""
    spread, links = sizes.tolist(), list(enumerate(gaps.tolist()))
    for j, gap in links + links[::-1] + links:
        size = max(spread[j], spread[j + 1])
        if gap < share * size:
            spread[j] = spread[j + 1] = size
    return np.array(spread)


def form_groups(gaps: Floats, sizes: Floats) -> list[Group]:
    """Divide ascending eigenvalues. Where no group around some is clear, the clearest is taken.
    No other eigenvalue lies between the shifts of a group."""
    sizes = spread_sizes(gaps, sizes, UNRESOLVED)
    sides = np.concatenate([[np.inf], abs(gaps), [np.inf]])
    scales = np.maximum(np.append(0, sizes), np.append(sizes, 0))
    cuts = sides >= UNRESOLVED * scales
    crossings = np.where(sides < TOLD_APART * scales, sides, np.inf)

    def group_of(first: int, stop: int) -> Group:
        distance = max(sides[first + 1 : stop].sum(), LEAST_DISTANCE * sizes[first:stop].max())
        return Group(first, stop, distance, sides[first], sides[stop])

    for first, stop in pairwise(np.flatnonzero(cuts).tolist()):
        if stop - first == 1 or not cuts[first]:
            continue
        best = group = group_of(first, stop)
        for _ in sizes:
            below, above = crossings[group.first], crossings[group.stop]
            if group.clearance >= CLEAR or below == above == np.inf:
                break
            if below < above:
                group = group_of(int(np.flatnonzero(cuts[: group.first])[-1]), group.stop)
            else:
                group = group_of(group.first, group.stop + 1 + int(cuts[group.stop + 1 :].argmax()))
            best = group if group.clearance > best.clearance else best
        cuts[best.first + 1 : best.stop] = False
    groups = (group_of(*ends) for ends in pairwise(np.flatnonzero(cuts).tolist()))
    return [x._replace(distance=min(x.distance, x.below / 2, x.above / 2)) for x in groups]
