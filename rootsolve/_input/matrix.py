"""From the caller's d and e to a real tridiagonal matrix of doubles."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._runtime.types import Array, Floats
from . import checks


class Matrix(NamedTuple):
    """A real symmetric matrix S, or a batch of them.

    The caller's eigenvectors are those of S, with each row times its phase and
    factors * 2**factor_exponents.
    """

    d: Floats
    e: Floats
    phases: Array | None  # None where e was real
    value_type: type[np.floating[Any]]
    d_low: Floats | None = None  # what rounding took from d
    e_low: Floats | None = None  # and from e
    factors: Floats | None = None
    factor_exponents: Floats | None = None

    @property
    def vector_type(self) -> Any:
        if self.phases is None:
            return self.value_type
        return np.result_type(self.value_type, np.complex64)

    def spread(self, batch: tuple[int, ...]) -> "Matrix":
        return self._with_arrays(lambda x: checks.spread(x, batch))

    def stacked(self) -> "Matrix":
        """The same with one batch dimension."""
        count = math.prod(self.d.shape[:-1])
        return self._with_arrays(lambda x: x.reshape(count, x.shape[-1]))

    def part(self, index: Any) -> "Matrix":
        """One matrix of a stack, or several."""
        return self._with_arrays(lambda x: x[index])

    def _with_arrays(self, change: Callable[[Array], Array]) -> "Matrix":
        fields: list[Any] = [change(x) if isinstance(x, np.ndarray) else x for x in self]
        return Matrix(*fields)


_MASS_IS_A_DIAGONAL = (
    "; mass is the diagonal of M, so for a diagonal matrix pass M.diagonal(), and for a band "
    "matrix use rootsolve.eigh_banded"
)
_PLAIN = (None, np.float64, *Matrix._field_defaults.values())


def read_matrix(
    d: ArrayLike, e: ArrayLike, allow_batch: bool = False, mass: ArrayLike | None = None
) -> Matrix:
    """Check d and e. They come back contiguous, with equal batch dimensions, and never written."""
    if mass is None and _kernels.cuppen.ready_length(d) == _kernels.cuppen.ready_length(e) + 1:
        return tuple.__new__(Matrix, (d, e, *_PLAIN))  # half the cost of Matrix(...)
    d, e = checks.numeric("d", d, allow_complex=True), checks.numeric("e", e, allow_complex=True)
    single = d.ndim == e.ndim == 1
    if not single and not (allow_batch and d.ndim and e.ndim):
        raise ValueError(
            f"d and e must be one-dimensional{', or batches of such' if allow_batch else ''}, "
            f"but have shapes {d.shape} and {e.shape}{checks.ravel_advice(d=d, e=e)}"
        )
    n = d.shape[-1]
    if e.shape[-1] != max(n - 1, 0):
        raise ValueError(
            f"d ({n}) must have one more element than e ({e.shape[-1]}) along the last axis, "
            f"but their shapes are {d.shape} and {e.shape}{checks.ravel_advice(d=d, e=e)}"
        )
    batch = () if single else checks.batch_shape("d", d, "e", e)
    if d.dtype.kind == "c":
        d = checks.real_diagonal("d", d, e)
    value_type = checks.result_type(d, e)
    d, phases, lows = checks.finite("d", d), None, None
    if e.dtype.kind == "c":
        e, lows, phases = _split(checks.finite("e.real", e.real), checks.finite("e.imag", e.imag))
        phases = phases[..., :n]
    else:
        e = checks.finite("e", e)
    matrix = Matrix(d, e, phases, value_type, None, lows)
    if not single:
        matrix = matrix.spread(batch)
    return matrix if mass is None else _divide_by_mass(matrix, mass)


def _read_mass(given: ArrayLike, n: int) -> tuple[Floats, type[np.floating[Any]]]:
    """The positive diagonal, or a batch of them, and the type of result that it calls for."""
    if hasattr(given, "toarray"):
        raise checks.NotNumbersError(f"mass must be a dense array, not sparse{_MASS_IS_A_DIAGONAL}")
    array = checks.numeric("mass", given, allow_complex=True)
    if array.shape[-1:] != (n,):
        raise ValueError(
            f"mass must have one entry per row ({n}) along its last axis, not shape {array.shape}"
            + (checks.ravel_advice(mass=array) or _MASS_IS_A_DIAGONAL)
        )
    mass = checks.finite("mass", checks.real_diagonal("mass", array))
    positive = mass > 0
    if not positive.all():
        checks.require("mass", mass, positive, "positive", _why_not_positive(mass))
    return mass, checks.result_type(array)


def _why_not_positive(mass: Floats) -> str:
    square = mass.ndim > 1 and mass.shape[-2] == mass.shape[-1]
    if square and (mass.diagonal(0, -2, -1) > 0).all():
        return f"{_MASS_IS_A_DIAGONAL}; any other needs scipy.linalg.eigh"
    if mass[mass <= 0][0] == 0:
        advice = "; a row without mass makes an eigenvalue infinite, so eliminate that row first"
        return advice + (_MASS_IS_A_DIAGONAL if mass.ndim > 1 else "")
    return "; with a negative mass the eigenvalues may be complex: use scipy.linalg.eig"


def _divide_by_mass(matrix: Matrix, given: ArrayLike) -> Matrix:
    mass, mass_type = _read_mass(given, matrix.d.shape[-1])
    value_type = np.float64 if mass_type is np.float64 else matrix.value_type
    matrix = matrix._replace(value_type=value_type, factors=mass)
    if mass.ndim > 1 or matrix.d.ndim > 1:
        matrix = matrix.spread(checks.batch_shape("d and e", matrix.d, "mass", mass))
    d, e, count = matrix.d.copy(), matrix.e.copy(), math.prod(matrix.d.shape[:-1])
    d_low, factors = np.empty(d.shape), np.empty(d.shape)
    e_low = np.zeros(e.shape) if matrix.e_low is None else matrix.e_low.copy()
    arrays: Any = matrix.factors, d, e, d_low, e_low, factors
    _kernels.refinement.divide_by_mass(*(x.reshape(count, x.shape[-1]) for x in arrays))
    if not (_kernels.cuppen.all_finite(d) and _kernels.cuppen.all_finite(e)):
        raise OverflowError("an eigenvalue overflows float64; scale mass up or the matrix down")
    return matrix._replace(d=d, e=e, d_low=d_low, e_low=e_low, factors=factors)


def _split(real: Floats, imaginary: Floats) -> tuple[Floats, Floats, Array]:
    """The sizes of the subdiagonal entries in double-double, and the phases that make them real."""
    sizes, lows = np.empty(real.shape), np.empty(real.shape)
    phases = np.empty((*real.shape[:-1], real.shape[-1] + 1), complex)
    count = math.prod(real.shape[:-1])
    arrays = real, imaginary, sizes, lows, phases.view(np.float64)
    _kernels.refinement.split_phases(*(x.reshape(count, x.shape[-1]) for x in arrays))
    if np.isinf(sizes).any():
        raise OverflowError("an eigenvalue overflows float64, as |e| does; scale the matrix")
    return sizes, lows, phases


def restore_phases(vectors: Array, phases: Array | None) -> None:
    """Turn eigenvectors of S, along the last axis, into those of the caller's matrix."""
    if phases is not None:
        with np.errstate(under="ignore"):
            np.multiply(vectors, phases[..., None, :], out=vectors, casting="same_kind")
