"""From the caller's d and e to a ring, or a batch of rings, of doubles."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._runtime.types import Array, Floats
from . import checks


class Ring(NamedTuple):
    """d and e have one shape. The last coupling is the corner."""

    d: Floats
    e: Array  # real or complex doubles
    value_type: type[np.floating[Any]]

    @property
    def vector_type(self) -> Any:
        if self.e.dtype.kind != "c":
            return self.value_type
        return np.complex128 if self.value_type is np.float64 else np.complex64


def read_ring(d: ArrayLike, e: ArrayLike) -> Ring:
    """Check d and e. They come back contiguous, with equal batch dimensions, and never written."""
    if _kernels.cuppen.ready_length(d) == _kernels.cuppen.ready_length(e, True) > 0:
        return tuple.__new__(Ring, (d, e, np.float64))  # half the cost of Ring(...)
    d, e = checks.numeric("d", d, allow_complex=True), checks.numeric("e", e, allow_complex=True)
    if not (d.ndim and e.ndim):
        raise ValueError(
            "d and e must be one-dimensional, or batches of such, "
            f"but have shapes {d.shape} and {e.shape}"
        )
    n = d.shape[-1]
    if e.shape[-1] != n:
        raise ValueError(
            f"e ({e.shape[-1]}) must have as many elements as d ({n}) along the last axis, "
            f"since its last one couples the last row to the first, but their shapes are {e.shape} "
            f"and {d.shape}{checks.ravel_advice(d=d, e=e)}"
        )
    batch = None if d.shape == e.shape else checks.batch_shape("d", d, "e", e)
    if n == 1 and batch is None and d.ndim == 2 and len(d) > 1:
        checks.warn(
            f"d and e have shape {d.shape}, and are solved as {len(d)} rings of one row each"
            f"{checks.ravel_advice(d=d, e=e)}. If that batch is meant, give it one more axis"
        )
    if d.dtype.kind == "c":
        d = checks.real_diagonal("d", d, e)
    value_type = checks.result_type(d, e)
    d = checks.finite("d", d)
    e = checks.finite_complex("e", e).copy() if e.dtype.kind == "c" else checks.finite("e", e)
    if batch is not None:
        d, e = checks.spread(d, batch), checks.spread(e, batch)
    return Ring(d, e, value_type)
