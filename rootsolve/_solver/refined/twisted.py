"""Clusters of a non-symmetric matrix, from twisted factorizations in double-double.

The residual of a twist lies in its own row, so no diagonal similarity can magnify it. An eigenvalue
that double-double resolves gets one twist. A group that it does not resolve gets several, in rows
that are chosen to make the vectors independent.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ... import _kernels
from ..._input.unsymmetric import Unsymmetric
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Floats, Indices
from .degenerate import Group, form_groups, spread_sizes
from .thresholds import LEAST_SIZE, OVERLAP, SHARP, TOLD_APART, VANISHING

if TYPE_CHECKING:
    from ..._kernels._refinement import TwistedVectors

_MOST_PASSES = 12  # of bisection; each gains up to 100 bits on an estimate that was far too large
_NEIGHBOURS = 1, 4, 16, 64, 256  # taken in turn, on each side where a group may go on


class Rows:
    """Consecutive rows of a problem, scaled by 2**-exponent, as are all values here.

    Bisected eigenvalues travel as three rows: their high and low parts, and their sizes. A size
    includes those of the eigenvalues in whose noise this one lies.
    """

    def __init__(self, problem: Unsymmetric, start: int, stop: int) -> None:
        lower, upper, matrix, stride = problem
        assert matrix.e_low is not None
        links, d = slice(start, stop - 1), matrix.d[start:stop]
        self.lower, self.upper, self.e = lower[links], upper[links], matrix.e[links]
        self.exponent = math.frexp(max(abs(d).max(), abs(self.e).max(initial=0)))[1]
        entries = d, np.append(self.e, 0), np.append(matrix.e_low[links], 0)
        self.scaled = [np.ldexp(x, -self.exponent) for x in entries]
        self.n, self.kept = len(d), slice(-start % stride, None, stride)
        self.target = slice(-(-start // stride), -(-stop // stride))  # of the kept rows
        self.shown = np.zeros(self.n)
        self.shown[self.kept] = 1

    def new_twists(self) -> TwistedVectors:
        d, e, e_low = self.scaled
        return _kernels.refinement.TwistedVectors(d, e, e_low, self.shown, self.exponent)

    def bisect(self, indices: Indices, estimates: Floats) -> Floats:
        """The eigenvalues with these indices, to the noise of double-double."""
        twists, found = self.new_twists(), np.array([estimates] * 3)
        least = max(float(abs(self.scaled[0]).min()), LEAST_SIZE)
        for chunk in threads.chunks(range(len(estimates)), 8 + TUNING.task_rows // self.n // 8 * 8):
            due, earlier = np.array(chunk), np.full(len(chunk), np.inf)
            for _ in range(_MOST_PASSES):
                highs, lows, sizes = found.take(due, axis=1)
                scales = abs(highs).clip(least)
                twists.bisect(indices[due], highs, lows, scales, sizes)
                finest = abs(highs).clip(least)
                found[:, due] = highs, lows, np.maximum(sizes, finest)
                again = (4 * finest < scales) & (4 * scales < earlier)
                due, earlier = due[again], scales[again]
                if not len(due):
                    break
        return found

    def write_vectors(self, indices: Indices, found: Floats, wanted: dict[int, Array]) -> None:
        """Write these rows of the vectors, for bisected eigenvalues with ascending indices. Other
        wanted vectors are written again if they are in a group with those."""
        given = set(indices.tolist())
        indices, (highs, lows, sizes) = self._with_neighbours(indices, found)
        gaps = np.diff(highs) + np.diff(lows)
        rooms = np.minimum(np.append(np.inf, abs(gaps)), np.append(abs(gaps), np.inf))
        twists = self.new_twists(), self.new_twists()
        for group in form_groups(gaps, sizes):
            part = slice(group.first, group.stop)
            outs = [wanted.get(index) for index in indices[part].tolist()]
            if given.isdisjoint(indices[part].tolist()):
                continue
            if len(outs) == 1:
                row = self._twist(twists[0], highs[group.first], lows[group.first])[0]
                self._write(twists[0], row, outs[0])
            else:
                self._write_group(twists, group, highs[part], lows[part], rooms[part], outs)

    def _with_neighbours(self, indices: Indices, found: Floats) -> tuple[Indices, Floats]:
        """Add the eigenvalues that may be in a group with these: its shifts must avoid them."""
        given, doubtful = indices, abs(found[0]) < VANISHING * found[2]
        for count in _NEIGHBOURS:
            highs, lows, sizes = found
            gaps = np.diff(highs) + np.diff(lows)
            tight = gaps < TOLD_APART * spread_sizes(gaps, sizes, TOLD_APART)[1:]
            runs = np.append(0, np.cumsum(~tight))
            going = (np.bincount(runs)[runs] > 1) & np.isin(runs, runs[np.isin(indices, given)])
            going |= doubtful if indices is given else False
            estimates: dict[np.intp, float] = {}
            for step in (-1, 1):
                for j in np.flatnonzero(going & ~np.isin(indices + step, indices)):
                    estimates |= dict.fromkeys(
                        indices[j] + step * np.arange(1, count + 1), highs[j]
                    )
            new = np.setdiff1d([k for k in estimates if 0 <= k < self.n], indices).astype(np.intp)
            if not len(new):
                break
            found = np.hstack([found, self.bisect(new, np.array([estimates[k] for k in new]))])
            indices = np.append(indices, new)
            indices, found = np.sort(indices), found[:, indices.argsort()]
        return indices, found

    def _write_group(
        self,
        twists: tuple[TwistedVectors, TwistedVectors],
        group: Group,
        highs: Floats,
        lows: Floats,
        rooms: Floats,
        outs: list[Array | None],
    ) -> None:
        """Members that are resolved all the same keep their own vectors. The others share the
        shift that has more room. `rooms` are the gaps to the nearest neighbours."""
        distance, known, shared = group.distance, [], []
        columns: list[Floats] = []
        for high, low, room, out in zip(highs, lows, rooms, outs, strict=True):
            row, gamma = self._twist(twists[0], high, low) if room else (0, np.inf)
            column = self._column(twists[0], row) if gamma <= SHARP * room else None
            # Exact cancellation can make two shifts look sharp that give one vector.
            if column is not None and all(abs((column * x).sum()) <= OVERLAP for x in columns):
                columns.append(column)
                self._write(twists[0], row, out)
                inside = (high - highs[0]) + (low - lows[0]), (highs[-1] - high) + (lows[-1] - low)
                weight = sum(distance / (distance + abs(x)) for x in inside) / self.kept.step
                known.append(math.sqrt(weight) * column[self.kept])
            elif out is not None:
                shared.append(out)
        if shared:
            shifts = [
                (highs[0], lows[0] - distance, distance),
                (highs[-1], lows[-1] + distance, -distance),
            ][:: 1 if group.below >= group.above else -1]
            rows = self._choose_rows(twists, shifts, known, len(shared))
            for row, out in zip(rows, shared, strict=True):
                self._write(twists[0], row, out)

    def _choose_rows(
        self,
        twists: tuple[TwistedVectors, TwistedVectors],
        shifts: list[tuple[float, float, float]],
        known: list[Floats],
        count: int,
    ) -> list[int]:
        """The resolvent below a group minus that above it is positive on the group's subspace,
        and negative on all else. So rows that are positive pivots of its Cholesky factorization
        tell the group's vectors apart, whatever lies near. `known` begins that factor."""
        diagonals = [self._factor(x, *shift) for x, shift in zip(twists, shifts, strict=True)]
        remainder = (diagonals[0] + diagonals[1])[self.kept] - sum(x**2 for x in known)
        factor = np.vstack([*known, np.zeros((count - 1, len(remainder)))])
        kept_rows, rows = range(self.n)[self.kept], []
        for j in range(len(known), len(factor)):
            pivot, own = int(remainder.argmax()), factor[j]
            row = kept_rows[pivot]
            rows.append(row)
            for side, diagonal in zip(twists, diagonals, strict=True):
                column = self._column(side, row)
                own += column[self.kept] * (diagonal[row] / column[row])
            own -= np.einsum("j,ji->i", factor[:j, pivot], factor[:j])
            own *= 1 / math.sqrt(own[pivot]) if own[pivot] > 0 else 0
            remainder -= own**2
        return [*rows, kept_rows[remainder.argmax()]]

    def _factor(self, twists: TwistedVectors, high: float, low: float, scale: float) -> Floats:
        """Return the resolvent's diagonal times the scale, in the rows that are kept."""
        gammas = np.empty(self.n)
        twists.factor(high, low, gammas)
        return scale * self.shown / gammas

    def _twist(self, twists: TwistedVectors, high: float, low: float) -> tuple[int, float]:
        """Factor at an eigenvalue, and return the row with the least gamma, and that gamma."""
        diagonal = abs(self._factor(twists, high, low, 1.0))
        return int(diagonal.argmax()), 1 / diagonal.max()

    def _column(self, twists: TwistedVectors, row: int) -> Floats:
        """The twisted vector of the symmetric matrix."""
        column = np.empty(self.n)
        twists.write_twisted(row, self.e, self.e, column)
        return column

    def _write(self, twists: TwistedVectors, row: int, out: Array | None) -> None:
        if out is not None:
            vector = np.empty(self.n)
            twists.write_twisted(row, self.lower, self.upper, vector)
            out[self.target] = vector[self.kept]
