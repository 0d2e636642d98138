"""From the caller's band storage to lower bands of doubles."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._runtime.types import Array
from . import checks


class BandPencil(NamedTuple):
    """A and any M, in SciPy's lower band storage with zeros in the unused corner.

    Both have one type, real or complex doubles, and the same batch dimensions.
    """

    a: Array
    mass: Array | None
    value_type: type[np.floating[Any]]

    @property
    def vector_type(self) -> Any:
        if self.a.dtype.kind != "c":
            return self.value_type
        return np.complex128 if self.value_type is np.float64 else np.complex64


def read_band_pencil(a_band: ArrayLike, lower: bool, mass: ArrayLike | None) -> BandPencil:
    """Check all but the definiteness of the mass, whose diagonal must be positive."""
    stored = _read_storage("a_band", a_band)
    if stored.ndim < 2 or (stored.shape[-1] and not stored.shape[-2]):
        raise ValueError(
            "a_band must have shape (..., u + 1, n), with a row for the diagonal and one for each "
            f"of u >= 0 diagonals beside it, but has shape {stored.shape}"
        )
    a = _lower_band("a_band", stored, lower)
    if mass is None:
        return BandPencil(a, None, checks.result_type(stored))

    stored_mass, n = _read_storage("mass", mass), stored.shape[-1]
    if stored_mass.shape[-1:] != (n,) or (n and stored_mass.shape[-2:-1] == (0,)):
        raise ValueError(
            f"mass must be a diagonal of shape ({n},), or a band of shape (..., u + 1, {n}) stored "
            f"like a_band, but has shape {stored_mass.shape}{checks.ravel_advice(mass=stored_mass)}"
        )
    m = _lower_band("mass", stored_mass, lower)
    _require_positive_diagonal(m, stored_mass, lower)
    if a.dtype != m.dtype:
        a, m = a.astype(np.complex128, copy=False), m.astype(np.complex128, copy=False)
    if a.shape[:-2] != m.shape[:-2]:
        batch = checks.batch_shape("a_band", a[..., 0, :], "mass", m[..., 0, :])
        a, m = (np.broadcast_to(x, batch + x.shape[-2:]) for x in (a, m))
    return BandPencil(a, m, checks.result_type(stored, stored_mass))


def without_zero_diagonals(band: Array) -> Array:
    """Drop the outer diagonals that vanish in the whole batch."""
    rows = band.shape[-2]
    while rows > 1 and not np.count_nonzero(band[..., rows - 1, :]):
        rows -= 1
    return band[..., :rows, :]


def _read_storage(name: str, value: ArrayLike) -> Array:
    if hasattr(value, "toarray"):
        raise checks.NotNumbersError(
            f"{name} must be a dense array of diagonals, not a sparse matrix; "
            "rootsolve.linalg.eigsh takes those"
        )
    return checks.numeric(name, value, allow_complex=True)


def _lower_band(name: str, given: Array, lower: bool) -> Array:
    """A new array of at most max(n, 1) rows. The unused corner of `given` is not read."""
    stored = given[None] if given.ndim == 1 else given
    *batch, rows, n = stored.shape
    is_complex = stored.dtype.kind == "c"
    dtype = np.complex128 if is_complex else np.float64
    band: Array = np.zeros((*batch, max(min(rows, n), 1), n), dtype)
    with np.errstate(all="ignore"):
        for k in range(min(rows, n)):
            band[..., k, : n - k] = stored[..., k, : n - k] if lower else stored[..., -1 - k, k:]
    if not _kernels.cuppen.all_finite(band):
        *member, k, j = np.argwhere(~np.isfinite(band))[0].tolist()
        index = _callers_index(given, lower, member, k, j)
        raise ValueError(
            f"{name} must be finite in double precision, with no NaN or inf, "
            f"but {name}{index} is {given[tuple(index)]}"
        )
    if is_complex:
        if not lower:
            np.conjugate(band, out=band)
        diagonal, *couplings = np.moveaxis(band, -2, 0)
        diagonal[...] = checks.real_diagonal(f"the diagonal of {name}", diagonal, *couplings)
    return band


def _callers_index(given: Array, lower: bool, member: list[int], k: int, j: int) -> list[int]:
    """Where the caller has stored the entry (j + k, j), or its mirror image."""
    if given.ndim == 1:
        return [j]
    return [*member, k, j] if lower else [*member, given.shape[-2] - 1 - k, j + k]


def _require_positive_diagonal(band: Array, given: Array, lower: bool) -> None:
    positive = band[..., 0, :].real > 0
    if positive.all():
        return
    *member, j = np.argwhere(~positive)[0].tolist()
    index = _callers_index(given, lower, member, 0, j)
    advice = ""
    if given.ndim > 1 and given.shape[-2] > 1:
        advice = (
            f"; with lower={lower}, the diagonal is the {'first' if lower else 'last'} row of the "
            "band storage"
        )
    raise np.linalg.LinAlgError(
        f"mass must be positive definite, but its diagonal entry mass{index} is "
        f"{given[tuple(index)]}{advice}"
    )
