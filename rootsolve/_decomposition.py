"""The eigendecomposition as an object that keeps its eigenvectors implicit."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._input import checks
from ._input.matrix import read_matrix, restore_phases
from ._runtime.memory import new_vectors
from ._runtime.types import Array, Indices
from ._solver.tree import state, tree_vectors
from ._solver.tree.cuppen import solve_tree

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

    from ._kernels._cuppen import Tree

_FEWER = "Take fewer at a time, or use rootsolve.dask."
_REORDERED_ENTRIES = 1 << 15  # at a time, so that the only copy of a result stays in the cache
# What NumPy and mpmath say when a function of one number gets an array.
_NEEDS_ONE_NUMBER = "to (Python scalars|a scalar index)|truth value of an array|mpf from array"


class Decomposition:
    """``T = Q @ diag(eigenvalues) @ Q.T``, with Q held in O(n log n) numbers.

    `decompose` makes one. It never changes, threads may share it, and it pickles. Rows, columns
    and products all belong to the same Q, signs included.
    """

    __module__ = "rootsolve"  # pickles name the class, so they must use its public home
    _tree: Tree | None  # None for n = 0
    _values: Array
    _phases: Array | None
    _workers: int | None

    def __init__(self) -> None:
        raise TypeError("a Decomposition comes from rootsolve.decompose(d, e)")

    def _adopt(
        self, tree: Tree | None, values: Array, phases: Array | None, workers: int | None
    ) -> None:
        values.flags.writeable = False
        self._tree, self._values, self._phases, self._workers = tree, values, phases, workers

    def __getstate__(self) -> Any:
        return state.pack(self._tree, self._values, self._phases, self._workers)

    def __setstate__(self, stored: Any) -> None:
        self._adopt(*state.unpack(stored))

    def __sizeof__(self) -> int:
        """Dask plans its transfers, and what to spill to disk, by this."""
        return super().__sizeof__() + self.nbytes

    def __repr__(self) -> str:
        w = self._values
        spectrum = f", eigenvalues from {w[0]:.6g} to {w[-1]:.6g}" if len(w) else ""
        return f"<Decomposition: n={len(w)}{spectrum}, {self._dtype}, {self.nbytes / 1e6:.3g} MB>"

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.result_type(self._values, np.float32 if self._phases is None else np.complex64)

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues, ascending, as a read-only array."""
        return self._values

    @property
    def eigenvectors(self) -> LinearOperator:
        """Q as a SciPy LinearOperator: ``Q @ x``, ``Q.T @ x`` and ``Q.H @ x`` cost O(n log n)."""
        from ._operator import Eigenvectors

        return Eigenvectors(self, self._dtype)

    @property
    def nbytes(self) -> int:
        """The memory that this object holds."""
        parts = (self._tree, self._values, self._phases)
        return sum(part.nbytes for part in parts if part is not None)

    def rows(self, index: int | slice | ArrayLike) -> Array:
        """Return ``Q[index, :]``, in O(n) time per row.

        Parameters
        ----------
        index : int, slice or array_like
            Integers, where negative ones count from the end, or a boolean mask.

        Raises
        ------
        IndexError
            If an index is out of range, or not an integer.

        Examples
        --------
        >>> from rootsolve import decompose
        >>> (decompose([2, 2, 2], [-1, -1]).rows(0) ** 2).round(12)
        array([0.25, 0.5 , 0.25])
        """
        wanted, n = self._indices(index), len(self._values)
        order = np.argsort(wanted.ravel(), kind="stable")
        result = self._ascending_rows(wanted.ravel()[order], self._workers)
        if (order[1:] < order[:-1]).any():
            places, step = np.argsort(order), max(1, _REORDERED_ENTRIES // len(order))
            for start in range(0, n, step):
                strip = result.T[start : start + step]
                strip[:] = strip.take(places, axis=1)
        return result.reshape(*wanted.shape, n)

    def _ascending_rows(self, rows: Indices, workers: int | None) -> Array:
        out = new_vectors((len(self._values), len(rows)), self._dtype, _FEWER)
        if self._tree is not None and len(rows):
            tree_vectors.write_rows(self._tree, rows, out, workers)
            restore_phases(out, None if self._phases is None else self._phases[rows])
        return out.T

    def columns(self, index: int | slice | ArrayLike) -> Array:
        """Return ``Q[:, index]``, the eigenvectors, in O(n log n) time each.

        Parameters
        ----------
        index : int, slice or array_like
            Integers, where negative ones count from the end, or a boolean mask.

        Raises
        ------
        IndexError
            If an index is out of range, or not an integer.

        Examples
        --------
        >>> from rootsolve import decompose, gallery
        >>> decompose(*gallery.laplacian(1000)).columns([0, -1]).shape
        (1000, 2)
        """
        wanted, n = self._indices(index), len(self._values)
        out = new_vectors((wanted.size, n), self._dtype, _FEWER)
        if self._tree is not None and wanted.size:
            tree_vectors.write_columns(self._tree, wanted.ravel(), out, self._workers)
            restore_phases(out, self._phases)
        return out.T.reshape(n, *wanted.shape)

    def apply(self, f: Callable[[Array], ArrayLike], x: ArrayLike) -> Array:
        """Return ``f(T) @ x``, in O(n log n) time per column of x.

        Parameters
        ----------
        f : callable
            Called once with the array of eigenvalues; returns real or complex values for them.
        x : array_like, shape (n,) or (n, k)
            Real or complex.

        Raises
        ------
        TypeError
            If f takes only one number at a time, as ``math.exp`` does.
        ValueError
            If x or the values of f have the wrong shape, or are not finite.
        OverflowError
            If the result, or ``Q.T @ x``, is too large for its type.

        Examples
        --------
        >>> from rootsolve import decompose
        >>> decompose([2, 2, 2], [-1, -1]).apply(lambda w: 1 / w, [1, 0, 1]).round(12)
        array([1., 1., 1.])
        """
        if not callable(f):
            raise TypeError(f"f must be a function of the eigenvalues, not {type(f).__name__}")
        x, n = self._operand(x), len(self._values)
        factors = checks.numeric("f(eigenvalues)", _call(f, self._values), allow_complex=True)
        if factors.shape not in ((), (n,)):
            raise ValueError(f"f(eigenvalues) must have shape ({n},), not {factors.shape}")
        for part in (factors.real, factors.imag):
            checks.finite("f(eigenvalues)", part)
        with np.errstate(all="ignore"):
            spectral = _within_range((self._product(x, adjoint=True).T * factors).T)
        return self._rounded(self._product(spectral, adjoint=False), x)

    def _indices(self, index: Any) -> Indices:
        n = len(self._values)
        try:
            if isinstance(index, slice):
                return np.arange(*index.indices(n), dtype=np.intp)
            array = np.asarray(index)
        except (TypeError, ValueError) as error:
            raise IndexError(f"index {index!r} cannot be read: {error}") from None
        if array.dtype == bool and array.shape == (n,):
            return np.flatnonzero(array)
        valid = f"an integer from {-n} to {n - 1}"
        if array.size and array.dtype.kind not in "iu":
            raise IndexError(
                f"index must be {valid}, a slice, an array of such integers or a mask of length "
                f"{n}, not {index!r}"
            )
        for extreme in (int(array.min()), int(array.max())) if array.size else ():
            if not -n <= extreme < n:
                raise IndexError(f"index {extreme} is out of range: it must be {valid}")
        return np.asarray(array.astype(np.intp) % max(n, 1))

    def _operand(self, x: ArrayLike) -> Array:
        x, n = checks.numeric("x", x, allow_complex=True), len(self._values)
        if x.ndim not in (1, 2) or len(x) != n:
            raise ValueError(f"x must have shape ({n},) or ({n}, k), but has shape {x.shape}")
        checks.require_finite("x", x)
        return x

    def _multiply(self, x: ArrayLike, adjoint: bool) -> Array:
        x = self._operand(x)
        return self._rounded(self._product(x, adjoint), x)

    def _rounded(self, result: Array, x: Array) -> Array:
        """Single precision if both the matrix and x had it."""
        if checks.result_type(self._values, x) is np.float32:
            with np.errstate(all="ignore"):
                result = result.astype(np.complex64 if result.dtype.kind == "c" else np.float32)
        return _within_range(result)

    def _product(self, x: Array, adjoint: bool) -> Array:
        is_complex = x.dtype.kind == "c" or self._phases is not None
        if self._tree is None or not x.size:
            return np.zeros(x.shape, complex if is_complex else float)
        block: Array = x.reshape(len(x), -1)
        with np.errstate(all="ignore"):
            if is_complex:  # the tree is real, and takes both parts as columns side by side
                block = block.astype(np.complex128, order="C")
                if adjoint and self._phases is not None:
                    block *= self._phases.conj()[:, None]
                block = block.view(np.float64)
            block = checks.finite("x", block)
            # Columns are scaled to 1, as the kernels' intermediate sums need room on both sides.
            exponents = np.frexp(abs(block).max(axis=0))[1]
            block = np.ldexp(block, -exponents)
            tree_vectors.multiply(self._tree, block, adjoint, block.T, self._workers)
            np.ldexp(block, exponents, out=block)
            if is_complex:
                block = block.view(np.complex128)
                if not adjoint and self._phases is not None:
                    block *= self._phases[:, None]
        return np.asarray(block).reshape(x.shape)


def _call(f: Callable[[Array], ArrayLike], values: Array) -> ArrayLike:
    """Any other error of f is the caller's own, and passes unchanged."""
    try:
        return f(values.copy())
    except (TypeError, ValueError) as error:
        if not re.search(_NEEDS_ONE_NUMBER, str(error)):
            raise
        raise checks.NotNumbersError(
            "f must take the whole array of eigenvalues, but needs a single number; "
            "use NumPy's function, such as np.exp for math.exp, or np.vectorize(f)"
        ) from error


def _within_range(product: Array) -> Array:
    if not np.isfinite(product).all():
        raise OverflowError(f"the product with x overflows {product.dtype}; scale x down")
    return product


def decompose(
    d: ArrayLike, e: ArrayLike, *, method: str = "transformed", workers: int | None = None
) -> Decomposition:
    """Solve a tridiagonal eigenproblem, and keep the eigenvectors implicit.

    Takes O(n log n) time and memory, about 800 bytes per row at n = 1,000,000.

    Parameters
    ----------
    d, e : array_like, shapes (n,) and (n - 1,)
        The diagonal and the subdiagonal, as for `eigh_tridiag`.
    method, workers
        As for `eigh_tridiag`. The result's methods use `workers` too.

    Returns
    -------
    Decomposition
        With ``eigenvalues``, ``eigenvectors``, ``rows``, ``columns``, ``apply`` and ``nbytes``.

    Raises
    ------
    ValueError, TypeError, OverflowError, MemoryError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> import numpy as np
    >>> from rootsolve import decompose, gallery
    >>> q = decompose(*gallery.laplacian(10_000)).eigenvectors
    >>> x = np.ones(10_000)
    >>> np.allclose(q @ (q.T @ x), x)
    True
    """
    workers, matrix = checks.options(method, workers), read_matrix(d, e)
    tree, values = None, np.empty(0)
    if len(matrix.d):
        tree, values = solve_tree(matrix.d, matrix.e, "vectors", method, workers)
    result = Decomposition.__new__(Decomposition)
    result._adopt(tree, checks.representable(values, matrix.value_type), matrix.phases, workers)
    return result
