"""Eigenvalues, eigenpairs and Gauss rules, as problems with derivatives of every order.

In a cluster the series count every change of a vector as zero, so that they stay finite. NaN is
then written wherever such a change would have mattered, and nowhere else.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._eigh import eigvalsh_tridiag
from .._gauss import gauss_rule
from .._input import checks
from .._runtime.types import Floats
from . import clusters, resolvent, series
from .pairs import FEW_ENTRIES, Mask, Pairs, find_isolation, find_pairs, selection, unstacked
from .series import Resolvent, Series, Tridiagonal
from .stacks import PANEL_ENTRIES, Axes, Panel, panels
from .steps import Group, Shape, Tensor

_AGREEMENT = 2.0**-22  # of two computations of a weight; a little above the rounding of float32


class _Expansion(NamedTuple):
    """One panel, with the directions and the series of its matrices."""

    panel: Panel
    point: Group  # [matrix]...
    directions: list[Group]  # [side][matrix]...
    perturbations: list[Tridiagonal]  # the directions of d and e, with an axis for the pairs
    clustered: Mask
    solve: Resolvent
    w: Series
    v: Series

    def moved(self, s: int = -1) -> Mask:
        """[side][matrix][1]: whether every direction in s changes the matrix."""
        moved = np.ones((1, 1, 1), bool)
        for j, (d, e) in enumerate(self.perturbations):
            if s >> j & 1:
                moved = moved & (d.any(axis=-1) | e.any(axis=-1))
        return moved

    def only_for(self, used: Mask) -> "_Expansion":
        """Without the changes of the other pairs, which may be NaN."""
        w, v = ([x[0], *(np.where(used[..., None], y, 0) for y in x[1:])] for x in (self.w, self.v))
        return self._replace(w=w, v=v)


@dataclass(frozen=True)
class Eigenvalues:
    """Two of the subclasses add a second output, which depends on the vectors."""

    n: int
    indices: tuple[int, ...]  # the first and the last that are selected, or none for all
    single: bool  # the framework's arrays are float32

    name: ClassVar[str] = "eigvalsh_tridiag"
    arguments: ClassVar[tuple[str, ...]] = ("d", "e")
    inputs: ClassVar[int] = 2

    @classmethod
    def of(cls, operands: Sequence[Tensor], options: Sequence[int]) -> Self:
        return cls(operands[0].shape[-1], tuple(options), operands[0].dtype.itemsize == 4)

    @property
    def options(self) -> tuple[int, ...]:
        return self.indices

    @property
    def window(self) -> range:
        return range(self.indices[0], self.indices[1] + 1) if self.indices else range(self.n)

    @property
    def count(self) -> int:
        """The length of the window, also where n is a symbol."""
        return self.indices[1] + 1 - self.indices[0] if self.indices else self.n

    @property
    def input_shapes(self) -> tuple[Shape, ...]:
        return (self.n,), (max(self.n - 1, 0),)

    @property
    def outputs(self) -> tuple[Shape, ...]:
        return ((self.count,),)

    @property
    def extras(self) -> tuple[Shape, ...]:
        return ()

    @property
    def kept(self) -> int:
        return 0

    def for_derivatives(self, matrices: int) -> "Eigenvalues":
        if type(self) is not Eigenvalues:
            return self
        entries = self.count * self.n
        if entries <= FEW_ENTRIES and matrices * entries <= PANEL_ENTRIES:
            return FewEigenvalues(self.n, self.indices, self.single)
        return self

    def require_order(self, order: int) -> None:
        """There are derivatives of every order."""

    def check(self, arguments: Group, order: int) -> None:
        if order == 0:
            for name, x in zip(self.arguments, arguments, strict=True):
                checks.finite(name, x)

    def value(self, arguments: Group) -> Group:
        axes = Axes.of(arguments)
        stack, bad = self._repaired(axes.stacked(arguments))
        return axes.restored(_spoiled([x[None] for x in self._values(stack)], bad))

    def forward(self, point: Group, directions: Sequence[Group]) -> Group:
        axes = Axes.of(point, directions)
        stack, bad = self._repaired(axes.stacked(point))
        slots = [axes.by_sides(x) for x in directions]
        results = [np.empty(axes.counts + shape) for shape in self.outputs]
        for panel in self._panels(stack, self.window, axes.counts[0]):
            local = self._expand(panel, stack, slots, len(results) > 1)
            for result, part in zip(results, self._changes(local), strict=True):
                result[panel.place(self.window)] = part
        return axes.restored(_spoiled(results, bad))

    def backward(self, point: Group, directions: Sequence[Group], cotangent: Group) -> Group:
        axes = Axes.of(point, [*directions, cotangent])
        stack, bad = self._repaired(axes.stacked(point))
        slots, cotangent = [axes.by_sides(x) for x in directions], axes.by_sides(cotangent)
        results = [np.zeros(axes.counts + shape) for shape in self.input_shapes]
        used = [(x != 0).reshape(*x.shape[:3], -1).any(axis=-1) for x in cotangent]
        (wanted,) = np.nonzero((used[0] | used[-1]).any(axis=(0, 1)))
        if len(wanted) == 0:
            return axes.restored(_spoiled(results, bad))
        window = self.window[wanted[0] : wanted[-1] + 1]
        largest = abs(cotangent[0]).max(axis=-1)
        for panel in self._panels(stack, window, axes.counts[0]):
            place = panel.place(self.window)
            vectors = len(used) > 1 and bool(used[1][place].any())
            local = self._expand(panel, stack, slots, vectors or bool(slots))
            if slots and panel.isolation.mirrored:
                local = local.only_for(used[0][place] | used[-1][place])
            needed = cotangent if vectors else cotangent[:1]
            parts = self._gradients(local, [x[place] for x in needed])
            if local.clustered.any():
                lost = _loses(local, [x[place] for x in used])
                if not slots:
                    ours, links = largest[:, panel.matrices], panel.isolation.links
                    lost |= clusters.unequal(cotangent[0][place], links, ours, self.single)
                parts[0][lost] = parts[1][lost] = np.nan
            for result, part in zip(results, parts, strict=False):
                result[:, panel.matrices] += part
        return axes.restored(_spoiled(results, bad))

    def _values(self, stack: Group) -> Group:
        d, e = map(unstacked, stack)
        return [eigvalsh_tridiag(d, e, *selection(self.window, self.n)).reshape(len(stack[0]), -1)]

    def _bad(self, stack: Group) -> Mask:
        return ~np.asarray(np.isfinite(stack[0]).all(axis=1) & np.isfinite(stack[1]).all(axis=1))

    def _repaired(self, stack: list[Floats]) -> tuple[Group, Mask]:
        """The stack with a harmless matrix in the place of each bad one, and which those are."""
        bad = self._bad(stack)
        if bad.any():
            stack = [x.copy() for x in stack]
            for x in stack:
                x[bad] = 1
        return stack, bad

    def _panels(self, stack: Group, window: range, sides: int) -> Iterator[Panel]:
        return panels(stack[0], stack[1], window, sides)

    def _expand(
        self, panel: Panel, stack: Group, slots: Sequence[Group], vectors: bool
    ) -> _Expansion:
        directions: list[Group] = [[x[:, panel.matrices] for x in slot] for slot in slots]
        perturbations = [(x[0][:, :, None], x[1][:, :, None]) for x in directions]
        isolation = panel.isolation
        if self.single and (vectors or len(slots) > 1):
            isolation = clusters.isolation_in_single(panel.pairs, isolation)
        solve = partial(resolvent.solve, panel.pairs, isolation, self.single)
        w, v = series.expand(panel.pairs, solve, perturbations, vectors)
        point = [x[panel.matrices] for x in stack]
        return _Expansion(panel, point, directions, perturbations, isolation.clustered, solve, w, v)

    def _changes(self, local: _Expansion) -> list[Floats]:
        """The last entry in the series of each output."""
        slopes, links, lost = local.w[-1][..., 0], local.panel.isolation.links, local.clustered
        if not lost.any():
            return [slopes]
        if len(local.perturbations) == 1:
            clusters.split_clusters(slopes, local.panel.pairs, links, local.perturbations[0])
            lost = clusters.cut_by_window(links)
        return [np.where(lost & local.moved(), np.nan, slopes)]

    def _gradients(self, local: _Expansion, cotangent: Group) -> list[Floats]:
        """Of d, e and any further input. The second cotangent is left out if it is zero."""
        y = [cotangent[0][..., None] * x for x in local.v]
        if len(cotangent) > 1:
            g = self._cotangent_of_vectors(local, cotangent[1])
            x = series.adjoint(local.solve, local.perturbations, local.w, local.v, g)
            y = [np.subtract(a, b, out=b) for a, b in zip(y, x, strict=True)]
        return list(series.gradient(y, local.v))

    def _cotangent_of_vectors(self, local: _Expansion, cotangent: Floats) -> Series:
        """The cotangent of v, from that of the second output."""
        return [cotangent]


def _loses(local: _Expansion, used: Sequence[Mask]) -> Mask:
    """[side][matrix]: whether the gradient needs the change of a vector that has none."""
    needs = np.zeros(used[0].shape, bool)
    if local.directions:
        needs |= used[0]
    if len(used) > 1:
        needs |= used[1]
    lost = np.asarray((needs & local.clustered).any(axis=-1))
    for slot in local.directions:
        lost &= np.any([x.reshape(*lost.shape, -1).any(axis=-1) for x in slot], axis=0)
    return lost


def _spoiled(results: list[Floats], bad: Mask) -> list[Floats]:
    if bad.any():
        for x in results:
            x[:, bad] = np.nan
    return results


@dataclass(frozen=True)
class FewEigenvalues(Eigenvalues):
    """The vectors are an extra, so that the gradient needs no second solve.

    Only `direct` writes and reads them. Zeros stand for vectors that were not kept.
    """

    @property
    def extras(self) -> tuple[Shape, ...]:
        return ((self.count, self.n),)

    @property
    def kept(self) -> int:
        return 1

    def _values(self, stack: Group) -> Group:
        return [*super()._values(stack), np.zeros((len(stack[0]), self.count, self.n))]


@dataclass(frozen=True)
class Eigenpairs(Eigenvalues):
    """The vectors are rows here."""

    name: ClassVar[str] = "eigh_tridiag"

    @property
    def outputs(self) -> tuple[Shape, ...]:
        return (self.count,), (self.count, self.n)

    @property
    def kept(self) -> int:
        """Rounded to float32 they would not serve, so then they are found again."""
        return 0 if self.single else 2

    def _values(self, stack: Group) -> Group:
        pairs = find_pairs(stack[0], stack[1], self.window)
        return [pairs.w, pairs.v]

    def _panels(self, stack: Group, window: range, sides: int) -> Iterator[Panel]:
        w, v = stack[2:] or self._values(stack)
        part = slice(window.start - self.window.start, window.stop - self.window.start)
        pairs = Pairs(stack[0], stack[1], w[:, part], v[:, part], window.start)
        yield Panel(slice(None), pairs, find_isolation(pairs))

    def _changes(self, local: _Expansion) -> list[Floats]:
        vectors = local.v[-1]
        vectors[np.broadcast_to(local.clustered & local.moved(), vectors.shape[:-1])] = np.nan
        return [*super()._changes(local), vectors]


@dataclass(frozen=True)
class FixedEigenpairs(Eigenpairs):
    """Those that `apply` holds constant. The name says so where a tracer drops the detaching."""


@dataclass(frozen=True)
class GaussRule(Eigenvalues):
    """The weights are the mass times the squares v[0]**2."""

    name: ClassVar[str] = "gauss_rule"
    arguments: ClassVar[tuple[str, ...]] = ("d", "e", "mass")
    inputs: ClassVar[int] = 3

    @property
    def input_shapes(self) -> tuple[Shape, ...]:
        return (*super().input_shapes, ())

    @property
    def outputs(self) -> tuple[Shape, ...]:
        return (self.n,), (self.n,)

    @property
    def kept(self) -> int:
        return 2

    def check(self, arguments: Group, order: int) -> None:
        super().check(arguments, order)
        checks.require("mass", arguments[2], arguments[2] > 0, "positive")

    def _values(self, stack: Group) -> Group:
        rules = [gauss_rule(d, e, mass) for d, e, mass in zip(*stack, strict=True)]
        return [np.array(x) for x in zip(*rules, strict=True)]

    def _bad(self, stack: Group) -> Mask:
        return super()._bad(stack) | ~((stack[2] > 0) & np.isfinite(stack[2]))

    def _panels(self, stack: Group, window: range, sides: int) -> Iterator[Panel]:
        """Near a cluster, the tiny entries of a vector may be noise. The weight gives that away.

        A rule does not tell twins apart, so where it disagrees with the vectors they are a cluster.
        """
        for panel in super()._panels(stack, window, sides):
            weights, mass = stack[4][panel.place(self.window)[1:]], stack[2][panel.matrices, None]
            first = panel.pairs.v[..., 0]
            least = np.finfo(np.float32 if self.single else np.float64).tiny
            noisy = abs(mass * first * first - weights) > _AGREEMENT * weights + least
            isolation = panel.isolation
            clustered = isolation.clustered | (isolation.twins & noisy.any(axis=1, keepdims=True))
            pairs = resolvent.with_tails(panel.pairs, noisy & ~clustered)
            yield Panel(panel.matrices, pairs, isolation._replace(clustered=clustered))

    def _masses(self, local: _Expansion) -> Series:
        masses = [np.zeros((1, 1, 1, 1))] * len(local.v)
        masses[0] = local.point[2][None, :, None, None]
        for j, slot in enumerate(local.directions):
            masses[1 << j] = slot[2][..., None, None]
        return masses

    def _squares(self, local: _Expansion) -> Series:
        """In a cluster they are those of the rule itself, whose basis may be another."""
        first, lost = [x[..., :1] for x in local.v], local.clustered[..., None]
        squares = [series.product(first, first, s) for s in range(len(first))]
        own = local.point[4][:, local.panel.place(self.window)[2]] / local.point[2][:, None]
        for s, square in enumerate(squares[1:], 1):
            squares[s] = np.where(lost & local.moved(s)[..., None], np.nan, square)
        return [np.where(lost, own[..., None], squares[0]), *squares[1:]]

    def _changes(self, local: _Expansion) -> list[Floats]:
        weights = series.product(self._masses(local), self._squares(local), len(local.v) - 1)
        return [*super()._changes(local), weights[..., 0]]

    def _gradients(self, local: _Expansion, cotangent: Group) -> list[Floats]:
        gradients = super()._gradients(local, cotangent)
        if len(cotangent) > 1:
            terms = cotangent[1] * self._squares(local)[-1][..., 0]
            gradients.append(terms.sum(axis=-1, where=cotangent[1] != 0))
        return gradients

    def _cotangent_of_vectors(self, local: _Expansion, cotangent: Floats) -> Series:
        masses, first = self._masses(local), [x[..., :1] for x in local.v]
        g = [np.zeros((*cotangent.shape, self.n)) for _ in first]
        for s, entry in enumerate(g):
            entry[..., :1] = 2 * series.product(masses, first, s) * cotangent[..., None]
        return g
