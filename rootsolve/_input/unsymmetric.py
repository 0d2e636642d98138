"""From three diagonals to the symmetric matrix that has their eigenvalues."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._runtime.types import Array, Floats
from . import checks
from .matrix import Matrix


class Unsymmetric(NamedTuple):
    """A matrix, or a batch of them. Its vectors are wanted in every `stride`-th row."""

    lower: Floats
    upper: Floats
    symmetric: Matrix
    stride: int = 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.symmetric.d.shape

    @property
    def value_type(self) -> Any:
        return self.symmetric.value_type

    def member(self, index: Any) -> "Unsymmetric":
        return Unsymmetric(self.lower[index], self.upper[index], self.symmetric.part(index))

    def transposed(self) -> "Unsymmetric":
        return symmetrised(self.upper, self.symmetric.d, self.lower, self.value_type)


def read_unsymmetric(lower: ArrayLike, d: ArrayLike, upper: ArrayLike) -> Unsymmetric:
    d = checks.numeric("d", d, allow_complex=True)
    lower, upper = checks.numeric("lower", lower), checks.numeric("upper", upper)
    batch = common_batch(lower=lower, d=d, upper=upper)
    d = checks.real_diagonal("d", d, lower, upper)
    value_type = checks.result_type(d, lower, upper)
    d = checks.finite("d", d)
    lower, upper = read_couplings(lower, upper, batch)
    return symmetrised(lower, checks.spread(d, batch) if batch else d, upper, value_type)


def common_batch(**diagonals: Array) -> tuple[int, ...]:
    """Check the shapes of `lower`, `upper` and any `d`, and return that of their batch."""
    for name, array in diagonals.items():
        if not array.ndim:
            raise ValueError(f"{name} must be one-dimensional, or a batch of such, not one number")
    shapes = {name: array.shape for name, array in diagonals.items()}
    length = max(shapes["d"][-1] - 1, 0) if "d" in shapes else shapes["lower"][-1]
    wrong = [name for name in ("lower", "upper") if shapes[name][-1] != length]
    if wrong:
        rule = "one fewer than d" if "d" in shapes else "as many as lower"
        fault = f"{wrong[0]} must have {length} elements along the last axis, {rule}"
    else:
        try:
            return np.broadcast_shapes(*(shape[:-1] for shape in shapes.values()))
        except ValueError:
            fault = "the batch dimensions must broadcast"
    found = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
    raise ValueError(f"{fault}, but {found}{checks.ravel_advice(**diagonals)}")


def read_couplings(lower: Array, upper: Array, batch: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Both as finite doubles with the batch's dimensions, and with no negative product."""
    lower, upper = checks.finite("lower", lower), checks.finite("upper", upper)
    if batch:
        lower, upper = checks.spread(lower, batch), checks.spread(upper, batch)
    for *member, i in np.argwhere(np.sign(lower) * np.sign(upper) < 0)[:1]:
        at = (*member, i)
        raise ValueError(
            f"lower * upper must not be negative, but lower[{i}]{checks.member(at[:-1])} is "
            f"{lower[at]} and upper[{i}] is {upper[at]}. The eigenvalues may then be complex: use "
            "scipy.linalg.eig"
        )
    return lower, upper


def symmetrised(lower: Floats, d: Floats, upper: Floats, value_type: Any) -> Unsymmetric:
    e, e_low, factors, factor_exponents = (np.empty(x.shape) for x in (lower, lower, d, d))
    if d.size:
        count, arrays = math.prod(d.shape[:-1]), (lower, upper, e, e_low, factors, factor_exponents)
        _kernels.refinement.symmetrise(*(x.reshape(count, x.shape[-1]) for x in arrays))
    return Unsymmetric(
        lower, upper, Matrix(d, e, None, value_type, None, e_low, factors, factor_exponents)
    )
