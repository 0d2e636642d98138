"""f(T) @ x and its derivative, by the Daleckii-Krein formula, which needs no gaps.

With the eigenvectors in the rows of V, a change U of T changes f(T) by V' (F * (V U V')) V, where
F[i, j] is the divided difference of f between eigenvalues i and j. The framework evaluates f and
its slopes, and so follows the values of f to whatever f closes over.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._input import checks
from .._runtime.types import Floats
from . import series
from .pairs import Mask
from .steps import Group, Shape, Tensor

_ISOLATION = 2.0**-43  # of a pair's size, as in docs/accuracy.md
_KINK = 2.0**-10  # of the largest slope; a smooth f changes less within a cluster
_CANCELLATION = 8  # up to this loss, a plain quotient is as good as any


class Point(NamedTuple):
    d: Floats
    e: Floats
    values: Floats  # f(w)
    x: Floats
    w: Floats
    v: Floats
    slopes: Floats  # f'(w)
    middle_slopes: Floats  # between each eigenvalue and the next
    reweighted_slopes: Floats  # f'(w) once more, by other weights, which agrees if f is elementwise


@dataclass(frozen=True)
class MatrixFunction:
    n: int
    columns: int
    single: bool  # the values of f are float32
    has_slopes: bool  # or else the last three arguments mean nothing

    name: ClassVar[str] = "apply"
    arguments: ClassVar[tuple[str, ...]] = Point._fields
    inputs: ClassVar[int] = 4

    @classmethod
    def of(cls, operands: Sequence[Tensor], options: Sequence[int]) -> Self:
        return cls(operands[0].shape[-1], operands[3].shape[-1], options[0] == 1, options[1] == 1)

    @property
    def options(self) -> tuple[int, ...]:
        return int(self.single), int(self.has_slopes)

    @property
    def input_shapes(self) -> tuple[Shape, ...]:
        return (self.n,), (max(self.n - 1, 0),), (self.n,), (self.n, self.columns)

    @property
    def outputs(self) -> tuple[Shape, ...]:
        return ((self.n, self.columns),)

    @property
    def extras(self) -> tuple[Shape, ...]:
        return ()

    @property
    def kept(self) -> int:
        return 0

    def for_derivatives(self, matrices: int) -> Self:
        return self

    def require_order(self, order: int) -> None:
        if order > 0 and not self.has_slopes:
            raise NotImplementedError(
                "apply has no derivatives in an exported or traced program, which cannot record "
                "those of f; use torch.compile, or write v @ (f(w) * (v.T @ x)) with eigh_tridiag"
            )
        if order > 1:
            raise NotImplementedError(
                "apply has first derivatives only; for higher ones, write "
                "v @ (f(w) * (v.T @ x)) with eigh_tridiag, which needs isolated eigenvalues"
            )

    def check(self, arguments: Group, order: int) -> None:
        p = Point(*arguments)
        checks.finite("f(eigenvalues)", p.values)
        checks.finite("x", p.x)
        if order > 0 and _mixes(p).any():
            raise ValueError(
                "f must treat each eigenvalue on its own, but its value at one depends on others; "
                "normalise or shift the result of apply instead"
            )

    def value(self, arguments: Group) -> Group:
        p = Point(*arguments)
        return [p.v.swapaxes(-1, -2) @ (p.values[..., None] * (p.v @ p.x))]

    def forward(self, point: Group, directions: Sequence[Group]) -> Group:
        p, (d, e, values, x) = Point(*point), directions[0]
        d = np.broadcast_to(d, np.broadcast_shapes(d.shape, (*e.shape[:-1], 1)))
        back, spectral = p.v.swapaxes(-1, -2), p.v @ p.x
        change = self._weighted(p, series.times((d[..., None, :], e[..., None, :]), p.v) @ back)
        direct = values[..., None] * spectral + p.values[..., None] * (p.v @ x)
        return [back @ (change @ spectral + direct)]

    def backward(self, point: Group, directions: Sequence[Group], cotangent: Group) -> Group:
        p = Point(*point)
        left, right = p.v @ cotangent[0], p.v @ p.x
        d, e = series.gradient([self._weighted(p, left @ right.swapaxes(-1, -2)) @ p.v], [p.v])
        x = p.v.swapaxes(-1, -2) @ (p.values[..., None] * left)
        return [d, e, (left * right).sum(axis=-1), x]

    def _weighted(self, p: Point, matrix: Floats) -> Floats:
        """F * matrix. A difference that does not exist harms nothing where it meets a zero."""
        eps = float(np.finfo(np.float32 if self.single else np.float64).eps)
        return np.where(matrix == 0, 0, _divided_differences(p, eps) * matrix)


def _largest(x: Floats) -> Floats:
    largest: Floats = abs(x).max(axis=-1, keepdims=True)
    return largest


def _mixes(p: Point) -> Mask:
    """[matrix][1]: whether f is not elementwise, so that its slopes mean nothing."""
    scale = _largest(p.slopes) + _KINK * _largest(p.values) / _largest(p.w)
    return np.asarray(_largest(p.reweighted_slopes - p.slopes) > _KINK * scale)


def _divided_differences(p: Point, eps: float) -> Floats:
    """F. Where its quotient would cancel, it is the mean of those between the neighbours on the
    way, weighted by their gaps."""
    rises = _between_neighbours(p, eps) * np.diff(p.w)
    rises = np.concatenate([np.zeros((*rises.shape[:-1], 1)), rises], axis=-1)
    summed = np.triu(rises[..., None, :] + np.zeros(p.v.shape[-2:]), 1).cumsum(axis=-1)
    here, there = p.values[..., None], p.values[..., None, :]
    exact = _CANCELLATION * abs(there - here) > abs(there) + abs(here)
    rise = np.where(exact, there - here, summed - summed.swapaxes(-1, -2))
    gaps = p.w[..., None, :] - p.w[..., None]
    slopes = np.where(_mixes(p), np.nan, p.slopes)[..., None]
    broken = np.isnan(summed + summed.swapaxes(-1, -2))
    return np.where(gaps == 0, np.where(broken, np.nan, slopes), rise / gaps)


def _between_neighbours(p: Point, eps: float) -> Floats:
    """The mean slope of f over each gap. No scale of f is known, so no width of gap decides.

    Simpson's rule on f' is taken where it explains the rise of f to rounding, or where f' is
    straight and f does not jump. Elsewhere the rise is no noise, and its quotient is right. Inside
    a cluster, a jump or a kink leaves no derivative.
    """
    gaps, rises = np.diff(p.w), np.diff(p.values)
    left, middle, right = p.slopes[..., :-1], p.middle_slopes[..., :-1], p.slopes[..., 1:]
    simpson = (left + 4 * middle + right) / 6
    miss = abs(rises - simpson * gaps)
    terms = abs(p.values) + np.nan_to_num(abs(p.w * p.slopes), posinf=0)
    explained = miss <= 4 * eps * (terms[..., :-1] + terms[..., 1:])
    continuous = miss <= eps ** (2 / 3) * _largest(terms)
    straight = abs(left - 2 * middle + right) <= eps**0.5 * np.maximum(abs(left), abs(right))
    means = np.where(explained | (straight & continuous), simpson, rises / gaps)

    magnitudes = abs(p.d)[..., None, :], abs(p.e)[..., None, :]
    sizes = series.dot(abs(p.v), series.times(magnitudes, abs(p.v)))[..., 0]
    tight = gaps <= _ISOLATION * np.maximum(sizes[..., :-1], sizes[..., 1:])
    smooth = continuous & (abs(right - left) <= _KINK * _largest(p.slopes))
    return np.where(tight, np.where(smooth, simpson, np.nan), means)
