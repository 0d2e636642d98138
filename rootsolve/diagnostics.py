"""How good a computed eigendecomposition is, whichever solver it came from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._input import checks
from ._input.matrix import read_matrix
from ._runtime.types import EPS, Array

__all__ = ["accuracy"]

_BLOCK = 512  # columns at a time, which bounds the temporaries


class Accuracy(NamedTuple):
    """The result of `accuracy`."""

    residual: float
    orthogonality: float


def accuracy(d: ArrayLike, e: ArrayLike, w: ArrayLike, v: ArrayLike) -> Accuracy:
    """The worst residual and loss of orthogonality, in units of eps = 2**-52.

    Parameters
    ----------
    d, e : array_like, shapes (n,) and (n - 1,)
        The matrix T, as for `eigh_tridiag`.
    w, v : array_like, shapes (k,) and (n, k)
        Some or all of its eigenvalues, and their eigenvectors in the columns.

    Returns
    -------
    residual : float
        The largest 2-norm of a column of ``T @ v - v * w``, over the largest of ``|T|`` and
        ``|w|``. With all eigenvalues that divisor is the 2-norm of T.
    orthogonality : float
        The largest 2-norm of a column of ``v.conj().T @ v - I``. Both are NaN if w or v is.

    Raises
    ------
    ValueError
        If the shapes do not fit, or the matrix is not finite.

    Examples
    --------
    >>> from rootsolve import diagnostics, eigh_tridiag, gallery
    >>> d, e = gallery.wilkinson(101)
    >>> errors = diagnostics.accuracy(d, e, *eigh_tridiag(d, e))
    >>> errors.residual < 16 and errors.orthogonality < 64
    True
    """
    matrix = read_matrix(d, e)
    w = checks.numeric("w", w).astype(np.float64)
    v = checks.numeric("v", v, allow_complex=True)
    if w.ndim != 1 or v.shape != (len(matrix.d), len(w)):
        raise ValueError(
            f"w and v must have shapes (k,) and ({len(matrix.d)}, k), not {w.shape} and {v.shape}"
        )
    v = v.astype(np.result_type(v, np.float64), copy=False)
    largest = max(abs(x).max(initial=0) for x in (matrix.d, matrix.e, w))
    fraction, exponent = math.frexp(largest or 1.0)
    worst = np.zeros(2)
    with np.errstate(all="ignore"):
        diagonal, below, w = (np.ldexp(x, -exponent) for x in (matrix.d, matrix.e, w))
        if matrix.phases is not None:
            below = below * matrix.phases[1:] * matrix.phases[:-1].conj()
        for start in range(0, len(w), _BLOCK):
            part = v[:, start : start + _BLOCK]
            residual = (diagonal[:, None] - w[start : start + _BLOCK]) * part
            residual[1:] += below[:, None] * part[:-1]
            residual[:-1] += below.conj()[:, None] * part[1:]
            sizes = [np.linalg.norm(residual, axis=0).max(), _worst_overlap(v, start)]
            worst = np.maximum(worst, sizes)
    return Accuracy(float(worst[0]) / fraction / EPS, float(worst[1]) / EPS)


def _head(v: Array) -> Array:
    """Unit vectors rounded to 25 bits, so that their inner products are exact in any order."""
    head: Array = (v * 2.0**25).round() * 2.0**-25
    return head


def _worst_overlap(v: Array, start: int) -> float:
    """For one block of columns of V'V - I. The plain product would itself err by about 5 eps."""
    part = v[:, start : start + _BLOCK]
    head = _head(part)
    tail, squares = part - head, np.zeros(part.shape[1])
    for first in range(0, v.shape[1], _BLOCK):
        other = v[:, first : first + _BLOCK].conj().T
        other_head = _head(other)
        overlap = other_head @ head
        if first == start:
            overlap -= np.eye(len(overlap))
        overlap += other_head @ tail + (other - other_head) @ part
        squares += (abs(overlap) ** 2).sum(axis=0)
    return math.sqrt(squares.max())
