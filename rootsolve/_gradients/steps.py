"""Derivatives of every order as one family of operations, which differentiation never leaves.

With y = F(p), the step of order m is one of

    forward:   D^m F(p)[u_1, ..., u_m]
    backward:  the gradient in p of  c . D^m F(p)[u_1, ..., u_m]

The directions u and the cotangent c are its *slots*, in each of which it is linear. So a change of
p adds a slot, and a transpose swaps a slot with the result. A framework needs no other rule.

All operands have the same number of batch axes in front, which broadcast.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
    inputs: ClassVar[int]  # how many arguments have derivatives; any others follow them
    most_order: ClassVar[float]

    @property
    def arguments(self) -> dict[str, Shape]:
        """The name of each argument, and its shape behind the batch axes. The first is d."""

    @property
    def outputs(self) -> tuple[Shape, ...]: ...

    @property
    def kept(self) -> int:
        """How many of the first outputs the derivatives want back, behind the arguments."""

    def check(self, arguments: Group, order: int) -> None:
        """Raise for entries that would make the results NaN."""

    def value(self, arguments: Group) -> Group: ...

    def forward(self, point: Group, directions: Sequence[Group]) -> Group: ...

    def backward(self, point: Group, directions: Sequence[Group], cotangent: Group) -> Group: ...


@dataclass(frozen=True)
class Step:
    """Its operands are the arguments, the kept outputs, the directions and any cotangent."""

    problem: Problem
    directions: int = 0
    backward: bool = False

    def __post_init__(self) -> None:
        if self.order > self.problem.most_order:
            raise NotImplementedError(
                f"{self.problem.name} has first derivatives only; for higher ones, write "
                "v @ (f(w) * (v.T @ x)) with eigh_tridiag, which needs isolated eigenvalues"
            )

    @property
    def order(self) -> int:
        return self.directions + self.backward

    @property
    def point_length(self) -> int:
        return len(self.problem.arguments) + (self.problem.kept if self.order else 0)

    @property
    def slots(self) -> list[slice]:
        """Where each slot lies among the operands."""
        lengths = [self.problem.inputs] * self.directions
        lengths += [len(self.problem.outputs)] * self.backward
        start = self.point_length
        return [slice(start, start := start + length) for length in lengths]

    def result_shapes(self, operands: Sequence[Tensor]) -> list[Shape]:
        arguments = list(self.problem.arguments.values())
        batch = np.broadcast_shapes(*{tuple(x.shape[: operands[0].ndim - 1]) for x in operands})
        cores = arguments[: self.problem.inputs] if self.backward else self.problem.outputs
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
            else:
                results = self.problem.forward(point, slots) if slots else self.problem.value(point)
            results = [_as(x, shape, dtype) for x, shape in zip(results, shapes, strict=True)]
        if strict and not self.order and np.isinf(results[0]).any():
            raise OverflowError(f"a result of {self.problem.name} overflows {dtype}")
        return list(results)


def _as(x: Floats, shape: Shape, dtype: Any) -> Array:
    return np.asarray(x, dtype) if x.shape == shape else np.broadcast_to(x, shape).astype(dtype)


Bind = Callable[..., Sequence[Tensor]]  # bind(step, *operands) runs a step in the framework
Function = Callable[[Tensor], Tensor]


def with_kept(
    step: Step, operands: Sequence[Tensor], results: Sequence[Tensor], keep: Function
) -> list[Tensor]:
    """The operands as the rules below take them, with the kept outputs even for order 0."""
    return [*operands, *map(keep, () if step.order else results[: step.problem.kept])]


def push(
    bind: Bind, zeros: Function, step: Step, operands: Sequence[Tensor], tangents: Sequence[Tensor]
) -> list[Sequence[Tensor]]:
    """Terms whose sum is the change of the results. A tangent of None is zero."""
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
            terms.append(bind(replace(step, directions=step.directions + 1), *changed))
        else:
            changed[place] = change
            terms.append(bind(step, *changed))
    return terms


def pull(
    bind: Bind, step: Step, operands: Sequence[Tensor], place: slice, cotangent: Sequence[Tensor]
) -> list[Tensor]:
    """The cotangents of one slot, or of the inputs, which are `slice(inputs)`."""
    problem = step.problem
    point = operands[: len(problem.arguments) + problem.kept]
    others = [x for slot in step.slots if slot != place for x in operands[slot]]
    directions = step.directions - (place in step.slots[: step.directions])
    if not step.backward:
        results = bind(Step(problem, directions, True), *point, *others, *cotangent)
    else:
        transposed = Step(problem, directions + 1, backward=place != step.slots[-1])
        results = bind(transposed, *point, *cotangent, *others)
    return list(results)


def summed_to(shape: Shape, array: Tensor) -> Tensor:
    """The transpose of broadcasting from that shape."""
    axes = tuple(i for i, length in enumerate(shape) if length != array.shape[i])
    return array.sum(axis=axes, keepdims=True) if axes else array
