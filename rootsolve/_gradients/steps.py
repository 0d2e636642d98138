"""Derivatives of every order as one family of operations, which differentiation never leaves.

With y = F(p), the step of order m is one of

    forward:   D^m F(p)[u_1, ..., u_m]
    backward:  the gradient in p of  c . D^m F(p)[u_1, ..., u_m]

The directions u and the cotangent c are its *slots*, in each of which it is linear. So a change of
p adds a slot, and a transpose swaps a slot with the result. A framework needs no other rule.

All operands have the same number of batch axes in front, which broadcast.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from .. import _kernels
from .._runtime.types import Array, Floats

Tensor = Any  # an array of the framework
Shape = tuple[int, ...]
Group = Sequence[Floats]  # one array for each input of F, or for each output


class Problem(Protocol):
    """A function F on the host, in doubles. It is hashable, as a key of compiled code."""

    name: ClassVar[str]
    arguments: ClassVar[tuple[str, ...]]  # their names; the first is d
    inputs: ClassVar[int]  # how many arguments have derivatives; any others follow them

    @classmethod
    def of(cls, operands: Sequence[Tensor], options: Sequence[int]) -> "Problem":
        """The problem with these options, for operands of these shapes and this type."""

    @property
    def options(self) -> tuple[int, ...]:
        """All that the operands do not tell."""

    @property
    def input_shapes(self) -> tuple[Shape, ...]:
        """Behind the batch axes, as are the next two."""

    @property
    def outputs(self) -> tuple[Shape, ...]: ...

    @property
    def extras(self) -> tuple[Shape, ...]:
        """Results of the value behind its outputs. They serve the derivatives, and have none."""

    @property
    def kept(self) -> int:
        """How many of the value's last results the derivatives want back, behind the arguments."""

    def for_derivatives(self, matrices: int) -> "Problem":
        """The problem to solve for that many matrices, once it is known that derivatives follow."""

    def require_order(self, order: int) -> None:
        """Raise if there are no derivatives of that order."""

    def check(self, arguments: Group, order: int) -> None:
        """Raise for entries that would make the results NaN."""

    def value(self, arguments: Group) -> Group: ...

    def forward(self, point: Group, directions: Sequence[Group]) -> Group: ...

    def backward(self, point: Group, directions: Sequence[Group], cotangent: Group) -> Group: ...


@dataclass(frozen=True)
class Step:
    """Its operands are the arguments, the kept results, the directions and any cotangent."""

    problem: Problem
    directions: int = 0
    backward: bool = False

    def __post_init__(self) -> None:
        self.problem.require_order(self.order)

    @property
    def order(self) -> int:
        return self.directions + self.backward

    @property
    def point_length(self) -> int:
        if self.order == 0:
            return len(self.problem.arguments)
        return len(self.problem.arguments) + self.problem.kept

    @property
    def slots(self) -> list[slice]:
        """Where each slot lies among the operands."""
        slots, start = [], self.point_length
        for _ in range(self.directions):
            slots.append(slice(start, start + self.problem.inputs))
            start += self.problem.inputs
        if self.backward:
            slots.append(slice(start, start + len(self.problem.outputs)))
        return slots

    def for_derivatives(self, d: Tensor) -> "Step":
        """The step to run when this one is differentiated. Its results start with the same."""
        if self.order > 0 or any(type(length) is not int for length in d.shape):
            return self
        return Step(self.problem.for_derivatives(math.prod(d.shape[:-1])))

    def result_shapes(self, operands: Sequence[Tensor]) -> list[Shape]:
        batch = broadcast_shapes([tuple(x.shape[: operands[0].ndim - 1]) for x in operands])
        if self.backward:
            cores = self.problem.input_shapes
        elif self.directions > 0:
            cores = self.problem.outputs
        else:
            cores = self.problem.outputs + self.problem.extras
        return [batch + core for core in cores]

    def run(self, operands: Sequence[Array], strict: bool) -> list[Array]:
        """The results, in the operands' type. Bad entries raise if `strict`, and else give NaN."""
        dtype, shapes = operands[0].dtype, self.result_shapes(operands)
        if 0 in shapes[0] or 0 in self.problem.outputs[0]:
            return [np.zeros(shape, dtype) for shape in shapes]
        with _kernels.derivative.Unflushed(), np.errstate(all="ignore"):
            doubles = [x.astype(np.float64, copy=False) for x in operands]
            point, slots = doubles[: self.point_length], [doubles[x] for x in self.slots]
            if strict:
                self.problem.check(point, self.order)
            if self.backward:
                results = self.problem.backward(point, slots[:-1], slots[-1])
            elif slots:
                results = self.problem.forward(point, slots)
            else:
                results = self.problem.value(point)
            results = [_as(x, shape, dtype) for x, shape in zip(results, shapes, strict=True)]
        if strict and self.order == 0 and np.isinf(results[0]).any():
            raise OverflowError(f"a result of {self.problem.name} overflows {dtype}")
        return list(results)


def _as(x: Floats, shape: Shape, dtype: Any) -> Array:
    return np.asarray(x, dtype) if x.shape == shape else np.broadcast_to(x, shape).astype(dtype)


def broadcast_shapes(shapes: Sequence[Shape]) -> Shape:
    """As NumPy's, but a length may be a symbol of the framework."""
    result = shapes[0]
    for shape in shapes[1:]:
        if len(shape) > len(result):
            shape, result = result, shape
        lengths = list(result)
        for i, length in enumerate(shape, len(result) - len(shape)):
            if lengths[i] == 1:
                lengths[i] = length
            elif length != 1 and length != lengths[i]:
                raise ValueError(f"the shapes {shape} and {result} do not broadcast")
        result = tuple(lengths)
    return result


Bind = Callable[..., Sequence[Tensor]]  # bind(step, *operands) runs a step in the framework
Function = Callable[[Tensor], Tensor]


def with_kept(
    step: Step, operands: Sequence[Tensor], results: Sequence[Tensor], keep: Function
) -> list[Tensor]:
    """The operands as the rules below take them, with the kept results even for order 0."""
    if step.order > 0:
        return list(operands)
    return [*operands, *map(keep, results[len(results) - step.problem.kept :])]


def pushforward(
    bind: Bind, zeros: Function, step: Step, operands: Sequence[Tensor], tangents: Sequence[Tensor]
) -> list[Sequence[Tensor]]:
    """Terms whose sum is the change of the results, but for extras. A tangent of None is zero."""
    terms = []
    for place in [slice(step.problem.inputs), *step.slots]:
        if all(x is None for x in tangents[place]):
            continue
        changes = zip(operands[place], tangents[place], strict=True)
        change = [zeros(x) if tangent is None else tangent for x, tangent in changes]
        changed = list(operands)
        if place.start is None:
            start = len(step.problem.arguments) + step.problem.kept
            changed[start:start] = change
            terms.append(bind(Step(step.problem, step.directions + 1, step.backward), *changed))
        else:
            changed[place] = change
            terms.append(bind(step, *changed))
    return terms


def pullback(
    bind: Bind, step: Step, operands: Sequence[Tensor], place: slice, cotangent: Sequence[Tensor]
) -> list[Tensor]:
    """The cotangents of one slot, or of the inputs, which are `slice(inputs)`."""
    problem = step.problem
    point = operands[: len(problem.arguments) + problem.kept]
    slots, directions = step.slots, step.directions
    others = [x for slot in slots if slot != place for x in operands[slot]]
    if place in slots[:directions]:
        directions -= 1
    if not step.backward:
        results = bind(Step(problem, directions, True), *point, *others, *cotangent)
    else:
        transposed = Step(problem, directions + 1, backward=place != slots[-1])
        results = bind(transposed, *point, *cotangent, *others)
    return list(results)


def summed_to(shape: Shape, array: Tensor) -> Tensor:
    """The transpose of broadcasting from that shape."""
    if shape == array.shape:
        return array
    axes = tuple(i for i, length in enumerate(shape) if length != array.shape[i])
    return array.sum(axis=axes, keepdims=True)
