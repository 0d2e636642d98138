"""The paper's models of the secular equation between two neighbouring poles, without a guard.

Lengths and weights are in units of about the gap between the two. Floating-point errors must not
be trapped: a step that overflows is caught by where it lands.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from . import _kernels
from ._runtime.types import EPS, Floats, Indices

# Beside a pole of tiny weight a method may only halve or double its distance from that pole, and
# doubles span 2100 such steps.
_MAX_STEPS = 2500
_NOISE = 2 * EPS  # of f, relative to its terms and to what the offset's last place changes
_RANGE = 1e300  # a weight over a distance stays within this factor of 1


class Point(NamedTuple):
    """A point by its distances from the left and the right pole. The smaller one defines it."""

    left: float
    right: float


class _Sample(NamedTuple):
    """The terms of all poles but the interval's own two, at a point."""

    value: float  # with the equation's 1
    slope: float
    size: float  # the sum of their magnitudes


class _Pole(NamedTuple):
    """One of a model's two poles, and the value there of the model without that pole's term."""

    weight: float
    rest: float


class Interval:
    """One interval of a checked equation."""

    def __init__(self, poles: Floats, weights: Floats, i: int) -> None:
        self.ends = float(poles[i]), float(poles[i + 1])
        self.exponent = math.frexp(self.ends[1] - self.ends[0])[1]
        from_left, from_right = (np.ldexp(poles - end, -self.exponent) for end in self.ends)
        weights = np.ldexp(weights, -self.exponent)
        self.gap, self.left_weight, self.right_weight = from_left[i + 1], *weights[i : i + 2]
        self.before = i  # how many of the other poles lie on the left
        self.weights, self.from_left, self.from_right = (
            np.delete(each, [i, i + 1]) for each in (weights, from_left, from_right)
        )
        terms = self.weights / np.minimum(abs(self.from_left), abs(self.from_right))
        own = weights[i : i + 2] / self.gap
        if not (own.min() > 1 / _RANGE and own.sum() + terms.sum() < _RANGE):
            raise ValueError(
                "d and b span too many orders of magnitude: a weight is 1e300 times its pole's "
                f"distance from d[{i}] or d[{i + 1}], or their gap 1e300 times one of their weights"
            )

    def x_of(self, point: Point) -> float:
        if point.left <= point.right:
            return self.ends[0] + math.ldexp(point.left, self.exponent)
        return self.ends[1] - math.ldexp(point.right, self.exponent)

    def point_at(self, x: float) -> Point:
        distances = np.ldexp([x - self.ends[0], self.ends[1] - x], -self.exponent)
        return Point(*np.maximum(distances, math.ulp(0.0)))

    def bounds(self) -> tuple[Point, Point]:
        """The roots with the other terms frozen at the right pole, and at the left one."""
        lower, upper = (
            self._root(self._sample(pole).value, 0.0, pole)
            for pole in (Point(self.gap, 0.0), Point(0.0, self.gap))
        )
        return lower, upper

    def start(self, method: str) -> Point:
        lower, upper = self.bounds()
        if method != "transformed":
            return lower if method == "bns" else upper
        # The mean in z = 1 / left weighs each bound by the other's distance from the left pole.
        of_upper, of_lower = np.array([lower.left, upper.left]) / (lower.left + upper.left)
        return Point(2 * of_lower * lower.left, of_lower * lower.right + of_upper * upper.right)

    def side_of_root(self, point: Point) -> int:
        """-1 left of the root, 1 right of it, and 0 where f is rounding noise."""
        return self._side(point, self._sample(point))

    def run(self, method: str, start: Point, exact_poles: int) -> list[Point]:
        """Return the iterates of a method."""
        steps: dict[str, Callable[[Point, _Sample], Point]] = {
            "bns": self._bns_step,
            "newton": self._newton_step,
            "transformed": self._transformed_step,
        }
        if exact_poles > 1 and self.before < len(self.weights):
            steps["transformed"] = lambda point, _: self._step_with_poles(point, exact_poles - 1)
        return self._converge(self._sample, steps[method], start)

    def _converge(
        self, sample: Callable[[Point], _Sample], step: Callable[[Point, _Sample], Point], at: Point
    ) -> list[Point]:
        points = [at]
        for _ in range(_MAX_STEPS):
            others = sample(at)
            if not self._side(at, others):
                return points
            following = step(at, others)
            if not (following.left > 0 and following.right > 0):
                raise LinAlgError(
                    f"the step from x = {self.x_of(at)!r} overflows; start farther from the poles, "
                    "or use secular_roots, which has a guard"
                )
            if following == at:  # rounding has put the model's root at this very point
                return points
            points.append(at := following)
        raise LinAlgError(f"no convergence in {_MAX_STEPS} steps; secular_roots has a guard")

    def _distances(self, point: Point) -> Floats:
        """The other poles less the point."""
        if point.left <= point.right:
            return self.from_left - point.left
        return self.from_right + point.right

    def _sample(self, point: Point, part: slice | Indices = slice(None)) -> _Sample:
        distances = self._distances(point)[part]
        terms = self.weights[part] / distances
        return _Sample(1 + terms.sum(), (terms / distances).sum(), 1 + abs(terms).sum())

    def _value(self, point: Point, others: _Sample) -> tuple[float, float, float]:
        """f, the sum of its terms' sizes, and f' times the offset; all times the offset again."""
        offset = min(point)
        near_left, near_right = offset / point.left, offset / point.right
        left, right = self.left_weight * near_left, self.right_weight * near_right
        slope = others.slope * offset * offset + left * near_left + right * near_right
        return others.value * offset - left + right, others.size * offset + left + right, slope

    def _side(self, point: Point, others: _Sample) -> int:
        value, size, slope = self._value(point, others)
        return 0 if abs(value) <= _NOISE * (size + slope) < math.inf else -1 if value < 0 else 1

    def _moved(self, point: Point, step: float) -> Point:
        left, right = point.left + step, point.right - step
        return Point(left, self.gap - left) if left <= right else Point(self.gap - right, right)

    def _newton_step(self, point: Point, others: _Sample) -> Point:
        value, _, slope = self._value(point, others)
        newton = min(point) * (value / slope)  # f / f'
        shrink = 1 / (1 + newton / point.left)  # z grows by the inverse
        if point.left * shrink <= self.gap / 2:
            return Point(point.left * shrink, self.gap - point.left * shrink)
        return self._moved(point, -newton * shrink)

    def _transformed_step(self, point: Point, others: _Sample) -> Point:
        root = self._root(others.value, others.slope * point.left, point)
        sums = [others.value - 1, 0.0, others.slope, 0.0]  # this step needs no sides
        return self._by_kernel(point, root, sums, "transformed")

    def _step_with_poles(self, here: Point, count: int) -> Point:
        """The root of the model with `count` more poles, found by the method with one."""
        kept = slice(self.before, self.before + count)
        rest = self._sample(here, np.delete(np.arange(len(self.weights)), kept))

        def model(point: Point) -> _Sample:
            exact, ratio = self._sample(point, kept), here.left / point.left
            moved = (
                point.left - here.left if point.left <= point.right else here.right - point.right
            )
            rise = rest.slope * ratio * moved  # of the tangent in z
            return _Sample(
                rest.value + rise + (exact.value - 1),
                exact.slope + rest.slope * ratio * ratio,
                rest.size + abs(rise) + (exact.size - 1),
            )

        return self._converge(model, self._transformed_step, here)[-1]

    def _bns_step(self, point: Point, _: _Sample) -> Point:
        """The root of ``1 + alpha / (beta - x) + gamma + delta / (gap - x)``, as in the paper."""
        distances, left, right = (
            self._distances(point),
            slice(self.before),
            slice(self.before, None),
        )
        terms = self.weights / distances
        slopes = terms / distances
        # The left sum and its slope, times powers of x that keep the own pole's share in range.
        ratios = -point.left / distances[left]
        first = self.left_weight + (self.weights[left] * ratios).sum()
        weighted = self.weights[left] * ratios * ratios
        second = self.left_weight + weighted.sum()
        alpha, beta = first * (first / second), (weighted / second * self.from_left[left]).sum()
        gamma = (terms[right] * (self.from_right[right] / distances[right])).sum()
        delta = self.right_weight + (slopes[right] * point.right).sum() * point.right
        width = self.gap - beta
        root = _two_pole_root(
            _Pole(alpha, 1 + gamma + delta / width), _Pole(delta, 1 + gamma - alpha / width), width
        )
        sums = [float(each[side].sum()) for each in (terms, slopes) for side in (left, right)]
        return self._by_kernel(point, Point(root.left + beta, root.right), sums, "bns")

    def _root(self, value: float, tilt: float, at: Point) -> Point:
        """The root of the own two terms plus ``value + tilt * (x - at) / x``, a line in z."""
        at_left = value + tilt + self.right_weight / self.gap
        at_right = value + (tilt * at.right - self.left_weight) / self.gap
        left = _Pole(self.left_weight + tilt * at.left, at_left)
        return _two_pole_root(left, _Pole(self.right_weight, at_right), self.gap)

    def _by_kernel(self, point: Point, root: Point, sums: list[float], method: str) -> Point:
        """Take the solver's own step to the model's root, unless the way there is long.

        That step is a correction, which cancels when it is longer than the distance to a pole.
        """
        way = root.left - point.left if point.left <= point.right else point.right - root.right
        if abs(way) > min(point) / 2 and min(root) > 0:
            return root
        own = -point.left, point.right, self.left_weight, self.right_weight
        return self._moved(point, _kernels.cuppen.bare_step(*own, sums, method))


def _two_pole_root(left: _Pole, right: _Pole, width: float) -> Point:
    """The root between the poles of a constant plus their two terms, solved from the nearer one."""
    distance = _distance(left.weight, right.weight, left.rest, width)
    if distance <= width / 2:
        return Point(distance, width - distance)
    distance = _distance(right.weight, left.weight, -right.rest, width)
    return Point(width - distance, distance)


def _distance(own: float, other: float, rest: float, width: float) -> float:
    """The root u in (0, width) of ``rest - own / u + other / (width - u) - other / width``."""
    linear = rest * width + own
    root = math.hypot(rest * width - own, 2 * math.sqrt(own) * math.sqrt(other))
    if linear > 0:
        return 2 * width * (own / (linear + root))
    return width * (root - linear) / (2 * (other - rest * width))
