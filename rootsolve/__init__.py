"""Fast, accurate eigenvalues and eigenvectors of symmetric tridiagonal matrices."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from ._banded.eigh import eigh_banded, eigvalsh_banded
from ._config import __version__ as __version__
from ._config import get_workers, set_workers, show_config
from ._decomposition import Decomposition, decompose
from ._eig import eig_tridiag
from ._eigh import eigh_tridiag, eigvalsh_tridiag
from ._gauss import gauss_rule
from ._periodic import eigh_periodic
from ._rank_one import eigh_rank_one, eigh_update
from ._secular import secular_roots

__all__ = [
    "Decomposition",
    "decompose",
    "eig_tridiag",
    "eigh_banded",
    "eigh_periodic",
    "eigh_rank_one",
    "eigh_tridiag",
    "eigh_update",
    "eigvalsh_banded",
    "eigvalsh_tridiag",
    "gauss_rule",
    "get_workers",
    "secular_roots",
    "set_workers",
    "show_config",
]


def __getattr__(name: str) -> _ModuleType:
    """Import a submodule on first use, so that `rootsolve.gallery` needs no import of its own."""
    studies, extras = {"adaptive", "knapsack", "pellet", "secular"}, {"dask", "jax", "torch"}
    if name in {"diagnostics", "gallery", "linalg", "quadrature", *studies, *extras}:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
