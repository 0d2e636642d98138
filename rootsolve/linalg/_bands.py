"""What every reader of a matrix returns. Only exact zeros count as zeros."""

from typing import Any, NamedTuple

import numpy as np

from .._input.band import without_zero_diagonals
from .._runtime.types import Array
from ._handover import need

# How far mirror images may differ, in eps of themselves. A product such as S K S leaves up to 2.
_ASYMMETRY = 8

# With fewer rows, LAPACK is faster on all but tridiagonal matrices and rings (measured).
FEWEST_ROWS = 48

NOT_A_BAND = "is neither a narrow band nor a ring"


class Band(NamedTuple):
    """A Hermitian matrix T, or a batch, in SciPy's lower band storage of finite doubles.

    There are at least two rows. If there are just two, they are the d and e of `eigh_periodic`: the
    last entry is the corner T[0, n - 1], which is zero below four rows. Other padding is zero.
    """

    storage: Array

    @property
    def d(self) -> Array:
        return self.storage[..., 0, :].real

    @property
    def e(self) -> Array:
        return self.storage[..., 1, :]

    @property
    def bandwidth(self) -> int:
        return int(self.storage.shape[-2]) - 1

    @property
    def is_ring(self) -> bool:
        if self.storage.ndim == 2:
            return bool(self.storage[1, -1])
        return bool(np.count_nonzero(self.storage[..., 1, -1]))

    @property
    def is_diagonal(self) -> bool:
        return self.bandwidth == 1 and not np.count_nonzero(self.e)


def from_triangle(storage: Array, lower: bool) -> Band:
    """From a new array with the lower triangle of T, or of its transpose.

    As in LAPACK, any imaginary part of the diagonal is ignored.
    """
    if storage.dtype.kind == "c":
        storage[..., 0, :].imag = 0
        if not lower:
            np.conjugate(storage, out=storage)
    return Band(storage)


def from_both_triangles(name: str, lower: Array, transposed: Array, dtype: np.dtype[Any]) -> Band:
    """The mean of the two, which may differ by the rounding errors of that type."""
    asymmetric = f"the triangles of {name} differ by more than rounding"
    need(lower.shape == transposed.shape, asymmetric)
    need_finite(name, lower)
    mirrored = transposed.conj()
    if not (lower == mirrored).all():
        need(dtype.kind in "fc", asymmetric)
        with np.errstate(all="ignore"):
            difference, sizes = mirrored - lower, np.minimum(abs(lower), abs(mirrored))
            need((abs(difference) / (_ASYMMETRY * np.finfo(dtype).eps) <= sizes).all(), asymmetric)
            lower += difference / 2
    rows = max(len(without_zero_diagonals(lower)), 2)  # stored entries may have cancelled
    return from_triangle(lower[:rows], True)


def need_finite(name: str, array: Array) -> None:
    need(np.isfinite(array).all(), f"{name} holds NaN or infinity")
