"""A matrix whose rows sum to zero, and its Golub-Kahan form, in which nothing cancels.

With rates u = |upper| and l = |lower|, the 2 n - 1 equations

    s x[i] = l[i - 1] y[i - 1] - u[i] y[i],      s y[i] = x[i + 1] - x[i]

say that T x = -s**2 x, or s**2 x if the rates are negative. In the order x[0], y[0], x[1], ...
their matrix is tridiagonal, with a zero diagonal and exact entries, which decide every s relative
to itself.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.types import Floats
from . import checks
from .matrix import Matrix
from .unsymmetric import Unsymmetric, common_batch, read_couplings, symmetrised

_HIDING_BITS = 2200  # y is at most 1 / s times its neighbours, so this makes it underflow


class Generator(NamedTuple):
    """The rates of a chain, all of one sign, or those of a batch of chains."""

    lower: Floats
    upper: Floats
    value_type: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.lower.shape[:-1], self.lower.shape[-1] + 1)

    @property
    def negated(self) -> bool:
        """Whether the rates of one chain are negative, which makes its eigenvalues positive."""
        return bool((self.lower < 0).any() or (self.upper < 0).any())

    def member(self, index: Any) -> "Generator":
        return Generator(self.lower[index], self.upper[index], self.value_type)

    def symmetric(self) -> Matrix:
        """The similar matrices, with the exact diagonal in double-double. Their errors go by the
        largest rate, so they serve only eigenvalues that are not far below it."""
        down, up = np.zeros((2, *self.shape))
        down[..., 1:], up[..., :-1] = self.lower, self.upper
        with np.errstate(all="ignore"):
            d = -(down + up)
            taken = d + down
            d_low = -((down + (d - taken)) + (up + taken))
        return symmetrised(self.lower, d, self.upper, self.value_type).symmetric._replace(
            d_low=d_low
        )

    def golub_kahan(self, transposed: bool = False) -> Unsymmetric:
        """For one chain. Length and sign of its vectors are those of their even rows, x."""
        down, up = abs(self.lower), abs(self.upper)
        linked = np.sign(np.maximum(down, up))  # a y that no x depends on may as well be zero
        below, above = (np.column_stack(x).ravel() for x in ((-linked, down), (-up, linked)))
        if transposed:
            below, above = above, below
        form = symmetrised(below, np.zeros(len(below) + 1), above, np.float64)
        factor_exponents = form.symmetric.factor_exponents
        assert factor_exponents is not None
        factor_exponents[1::2] = (
            np.minimum(factor_exponents[:-1:2], factor_exponents[2::2]) - _HIDING_BITS
        )
        return form._replace(stride=2)


def read_generator(lower: ArrayLike, upper: ArrayLike) -> Generator:
    lower, upper = checks.numeric("lower", lower), checks.numeric("upper", upper)
    batch = common_batch(lower=lower, upper=upper)
    if lower.shape == upper.shape == (lower.size, 1) and lower.size > 1:
        checks.warn(
            f"lower and upper have shape {lower.shape}, which is a batch of {lower.size} chains of "
            f"two states{checks.ravel_advice(lower=lower, upper=upper)}"
        )
    value_type = checks.result_type(lower, upper)
    lower, upper = read_couplings(lower, upper, batch)
    signs = np.sign(lower) + np.sign(upper)
    if signs.min(initial=0) == 0 or signs.max(initial=0) == 0:
        return Generator(lower, upper, value_type)
    for member in np.argwhere((signs > 0).any(axis=-1) & (signs < 0).any(axis=-1))[:1]:
        own = signs[tuple(member)]
        raise ValueError(
            f"with d=None, lower and upper{checks.member(tuple(member))} must have one sign "
            f"throughout, but are positive at index {own.argmax()} and negative at index "
            f"{own.argmin()}; for such a matrix, pass its diagonal as d"
        )
    return Generator(lower, upper, value_type)
