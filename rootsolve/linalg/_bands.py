"""What every reader of a matrix returns.

An entry is *near* if it lies on the three middle diagonals or in one of the two far corners, and
*far* otherwise. A matrix is solved here if all its far entries are exactly zero.
"""

from typing import Any, NamedTuple

import numpy as np

from .._runtime.types import Array
from ._handover import need

# How far mirror images may differ, in eps of themselves. A product such as S K S leaves up to 2.
_ASYMMETRY = 8


class Bands(NamedTuple):
    """A Hermitian matrix T without far entries, or a batch, as `eigh_periodic` takes it."""

    d: Array  # real
    e: Array  # T[(i + 1) % n, i]; the last is the corner, and is zero below three rows

    @property
    def is_ring(self) -> bool:
        return bool(np.count_nonzero(self.e[..., -1]))


class Near(NamedTuple):
    """The near entries of any square matrix A. Below three rows, the corners count as zero."""

    below: Array  # A[(i + 1) % n, i]
    diagonal: Array
    above: Array  # A[i, (i + 1) % n]

    def hermitian(self, dtype: np.dtype[Any]) -> Bands:
        """For a solver that reads both triangles of a matrix that was stored in this type."""
        diagonal = _average(self.diagonal, self.diagonal.conj(), dtype)
        return make_bands(diagonal, _average(self.below, self.above.conj(), dtype))

    def triangle(self, lower: bool) -> Bands:
        """For a solver that reads one. The corner of `below` lies in the upper triangle."""
        e, mirrored = self.below, self.above.conj()
        chain, corner = (e, mirrored) if lower else (mirrored, e)
        return make_bands(self.diagonal, np.concatenate([chain[..., :-1], corner[..., -1:]], -1))


def _average(entries: Array, mirrored: Array, dtype: np.dtype[Any]) -> Array:
    """The mean of entries and of their mirror images, which may differ by rounding alone."""
    if (entries == mirrored).all():
        return entries
    need(dtype.kind in "fc")
    with np.errstate(all="ignore"):
        difference = np.subtract(mirrored, entries, dtype=np.result_type(entries, np.float64))
        sizes = np.minimum(abs(entries), abs(mirrored))
        need((abs(difference) / (_ASYMMETRY * np.finfo(dtype).eps) <= sizes).all())
        mean: Array = entries + difference / 2
    return mean


def make_bands(diagonal: Array, e: Array) -> Bands:
    """As in LAPACK, any imaginary part of the diagonal is ignored."""
    bands = Bands(diagonal.real, e)
    need(e.shape[-1] > 3 or not bands.is_ring)  # three rows with corners are a full matrix
    need_finite(*bands)
    return bands


def need_finite(*arrays: Array) -> None:
    for array in arrays:
        need(np.isfinite(array).all())


def positive_diagonal(bands: Bands) -> Array:
    """The right side of a generalized problem."""
    need(not bands.e.any() and (bands.d > 0).all())
    return bands.d
