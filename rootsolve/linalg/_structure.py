"""`structure`, which tells whether a matrix is tridiagonal or a ring."""

from typing import Any, Literal

import numpy as np
from scipy.sparse import issparse

from .._input import checks
from ._dense import read_square, read_triangle
from ._handover import Declined
from ._sparse import read_sparse


def structure(a: Any) -> Literal["tridiagonal", "periodic", "general"]:
    """Whether a matrix is tridiagonal, a ring, or neither.

    Only exact zeros count. The first two are solved here, unless another argument sends the call to
    SciPy. A narrow band is solved here too, but is 'general'. The logger ``rootsolve`` tells of
    each call that goes to SciPy.

    Parameters
    ----------
    a : array_like, sparse matrix or LinearOperator, shape (..., n, n)
        A dense matrix is read as `eigh` reads it, by its lower triangle; pass its transpose to ask
        about ``lower=False``. A sparse one is read as `eigsh` reads any matrix: both triangles
        count, and must agree to 8 eps of each entry.

    Returns
    -------
    {'tridiagonal', 'periodic', 'general'}
        'periodic' is tridiagonal but for the two far corners, and has at least four rows.
        'general' includes operators, empty and masked arrays, NaN, infinity, booleans, halves and
        long doubles. A batch has the widest structure among its members.

    Raises
    ------
    ValueError
        If `a` is not square, or has no shape and is no array of numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from rootsolve.linalg import structure
    >>> chain = np.eye(5, k=1) + np.eye(5, k=-1)
    >>> ring = chain + np.eye(5, k=4) + np.eye(5, k=-4)
    >>> structure(chain), structure(ring), structure(chain @ chain)
    ('tridiagonal', 'periodic', 'general')
    """
    if not hasattr(a, "shape"):
        checks.numeric("a", a, allow_complex=True)
        a = np.asarray(a)
    shape = tuple(a.shape)
    if len(shape) < 2 or shape[-1] != shape[-2]:
        raise ValueError(f"a must be a square matrix, or a batch of such, but has shape {shape}")
    try:
        if issparse(a):
            band = read_sparse("a", a, 1)
        else:
            band = read_triangle("a", read_square("a", a, True), True, True, 1)
    except Declined:
        return "general"
    return "periodic" if band.is_ring else "tridiagonal"
