"""Eigenvector matrices larger than memory, as lazy Dask arrays. Needs the extra "dask"."""

from __future__ import annotations

import sys
import uuid
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._decomposition import decompose
from ._input import checks
from ._input.chunks import read_chunks
from ._input.matrix import Matrix, read_matrix
from ._runtime.memory import new_vectors
from ._runtime.types import Array
from ._solver.refined.phases import restore_oriented
from ._solver.refined.spectrum import Spectrum

try:
    import dask.array as da
except ImportError as error:
    raise ImportError(
        'rootsolve.dask needs Dask. Install the extra: pip install ".[dask]" in rootsolve\'s '
        'checkout, or pip install "dask[array,distributed]".'
    ) from error

__all__ = ["eigh_tridiag"]


def eigh_tridiag(d: ArrayLike, e: ArrayLike, *, chunks: Any = "auto") -> tuple[Array, da.Array]:
    """The eigenvalues now, and the eigenvectors as a lazy array.

    With ``chunks=(-1, k)``, each block of k whole columns comes from the recurrence. The result is
    that of `rootsolve.eigh_tridiag`, signs included, and the graph holds O(n) numbers unless there
    are clusters. Blocks of rows come from a `rootsolve.Decomposition`, which is several times
    slower and has that class's accuracy and signs.

    What defines the eigenvectors is computed here and enters the graph as one key. Threads share
    it, and each worker of a ``distributed`` cluster receives it once. Dask's ``processes``
    scheduler keeps nothing in its workers, and sends it with every task. Each task runs on a single
    thread.

    Parameters
    ----------
    d, e : array_like, shapes (n,) and (n - 1,)
        The matrix, as for `rootsolve.eigh_tridiag`.
    chunks : int, str, tuple or dict
        A pair or a dict is read as by Dask. If it gives the columns a size and leaves the rows
        whole or to Dask, as ``(-1, k)``, ``{1: k}`` and ``("auto", k)`` do, tasks compute whole
        columns. Otherwise the blocks are cut from whole rows. A single value is the rows per block,
        a block size such as ``"64 MiB"``, or ``"auto"`` for Dask's default size.

    Returns
    -------
    w : ndarray, shape (n,)
        The eigenvalues, ascending.
    v : dask.array.Array, shape (n, n)
        The eigenvectors in the columns.

    Raises
    ------
    ValueError
        If Dask cannot read `chunks`, or as for `rootsolve.eigh_tridiag`.

    Examples
    --------
    >>> import rootsolve.dask
    >>> w, v = rootsolve.dask.eigh_tridiag(*rootsolve.gallery.legendre(1000), chunks=(-1, 250))
    >>> v.numblocks
    (1, 4)
    >>> round(float((v * v).sum().compute()), 8)
    1000.0
    """
    matrix = read_matrix(d, e)
    blocks = read_chunks(chunks, len(matrix.d), matrix.vector_type)
    source = _Columns(matrix) if blocks.by_columns else _Rows(d, e)
    # With a getitem of our own, Dask asks for whole blocks and never folds later slices into them.
    vectors = da.from_array(
        source,
        blocks.tasks,
        name=source.name,
        getitem=type(source).__getitem__,
        meta=np.empty((0, 0), source.dtype),
    )
    return source.eigenvalues(), vectors.rechunk((blocks.rows, blocks.columns))


class _Source:
    """The eigenvectors as the kind of array that Dask reads block by block."""

    ndim = 2

    def __init__(self, n: int, dtype: Any) -> None:
        self.shape, self.dtype = (n, n), np.dtype(dtype)
        self.name = f"eigenvectors-{uuid.uuid4().hex}"

    def __dask_tokenize__(self) -> str:
        """Without this, Dask would pickle the contents to name them."""
        return self.name


class _Rows(_Source):
    def __init__(self, d: ArrayLike, e: ArrayLike) -> None:
        self.decomposition = decompose(d, e)
        super().__init__(len(self.decomposition.eigenvalues), self.decomposition._dtype)

    def eigenvalues(self) -> Array:
        return self.decomposition.eigenvalues.copy()

    def __getitem__(self, block: tuple[slice, slice]) -> Array:
        rows = self.decomposition._indices(block[0])
        return self.decomposition._ascending_rows(rows, workers=1)[:, block[1]]

    def __sizeof__(self) -> int:
        return sys.getsizeof(self.decomposition)


class _Columns(_Source):
    def __init__(self, matrix: Matrix) -> None:
        super().__init__(len(matrix.d), matrix.vector_type)
        # The caller may change d and e before the tasks run.
        self.spectrum = Spectrum(matrix._replace(d=matrix.d.copy(), e=matrix.e.copy()))

    def eigenvalues(self) -> Array:
        return checks.representable(self.spectrum.values.copy(), self.spectrum.matrix.value_type)

    def __getitem__(self, block: tuple[slice, slice]) -> Array:
        chosen, phases = range(self.shape[1])[block[1]], self.spectrum.matrix.phases
        vectors = new_vectors((len(chosen), self.shape[0]), self.dtype, "Use smaller chunks.")
        self.spectrum.write_vectors(chosen.start, vectors)
        if phases is not None:
            restore_oriented(vectors, phases, 1)
        return vectors.T[block[0]]

    def __sizeof__(self) -> int:
        return sys.getsizeof(self.spectrum)
