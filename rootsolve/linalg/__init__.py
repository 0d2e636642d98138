"""SciPy's symmetric eigensolvers, with tridiagonal matrices, rings and bands solved by rootsolve.

Each function takes the arguments of its namesake, and returns its shapes, types and order. A
tridiagonal matrix, a ring or a narrow band, real or Hermitian, is solved here, also with such a
matrix on the right side. Any other call, a faulty one included, goes to SciPy as it was made, so
its results, errors and warnings are SciPy's. The logger ``rootsolve`` then says why, at level INFO.
"""

from ._banded import eig_banded, eigvals_banded
from ._eigh import eigh, eigvalsh
from ._eigsh import eigsh
from ._structure import structure
from ._tridiagonal import eigh_tridiagonal, eigvalsh_tridiagonal

__all__ = [
    "eig_banded",
    "eigh",
    "eigh_tridiagonal",
    "eigsh",
    "eigvals_banded",
    "eigvalsh",
    "eigvalsh_tridiagonal",
    "structure",
]
