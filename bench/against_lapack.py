"""Sections of the benchmark that put rootsolve beside LAPACK.

Every speed-up is the fastest peer's best time over rootsolve's.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matrix_files import Matrix, read_matrix_file
from peers import dstedc, mkl_dstedc
from report import Row
from scipy.linalg import eigh_tridiagonal
from timing import race

from rootsolve import diagnostics, eigh_tridiag, gallery


def _race(matrix: Matrix, peers: dict[str, Callable[..., object]], **options: Any) -> Row:
    solvers = {"rootsolve": eigh_tridiag} | peers
    times = race({name: partial(solve, *matrix, **options) for name, solve in solvers.items()})
    fastest = min(times[name].best for name in peers if name in times)
    return dict.fromkeys(solvers, "fails") | times | {"speed-up": fastest / times["rootsolve"].best}


def _driver(name: str) -> Callable[..., object]:
    return partial(eigh_tridiagonal, lapack_driver=name)


def _vector_peers() -> dict[str, Callable[..., object]]:
    peers = {"dstedc": _driver("stevd"), "dstemr": _driver("stemr")}
    if mkl := mkl_dstedc():
        peers["MKL dstedc"] = mkl
    return peers


def vectors() -> Iterator[Row]:
    """All eigenpairs of gallery.legendre. The limit is the time to fill a new n-by-n array."""
    for n in (10, 32, 100, 300, 1000, 2000, 4000, 8000):
        row = _race(gallery.legendre(n), _vector_peers())
        limit = race({"limit": partial(np.ones, (n, n))})["limit"]
        yield {"n": n, **row, "limit": limit, "times the limit": row["rootsolve"].best / limit.best}


def matrices() -> Iterator[Row]:
    """All eigenpairs of other gallery matrices at n = 3000."""
    for name in ("laplacian", "goe", "oscillator", "wilkinson", "glued_wilkinson", "localized"):
        yield {"matrix": name, **_race(getattr(gallery, name)(3000), _vector_peers())}


def values() -> Iterator[Row]:
    """All eigenvalues of gallery.legendre."""
    for n in (10, 32, 100, 300, 1000, 3000, 10_000, 30_000):
        yield {
            "n": n,
            **_race(gallery.legendre(n), {"dsterf": _driver("sterf")}, eigvals_only=True),
        }


def subsets() -> Iterator[Row]:
    """Eigenpairs by index. SciPy's dstemr allocates n * n, so it sits out the longest matrix."""
    for name, n, window in [
        ("oscillator", 61, (0, 5)),
        ("oscillator", 3000, (0, 9)),
        ("oscillator", 3000, (0, 299)),
        ("goe", 3000, (1450, 1549)),
        ("slepian", 100_000, (99_992, 99_999)),
    ]:
        peers = {"dstebz, dstein": _driver("stebz")}
        peers |= {"dstemr": _driver("stemr")} if n <= 5000 else {}
        row = _race(getattr(gallery, name)(n), peers, select="i", select_range=window)
        head = {"matrix": name, "n": n, "indices": "{} to {}".format(*window)}
        yield head | dict.fromkeys(["rootsolve", "dstebz, dstein", "dstemr"]) | row


def corners() -> Iterator[Row]:
    """Batches, and the calls that suit rootsolve least, beside SciPy with the same arguments."""
    random = np.random.default_rng(0)
    batch = random.normal(size=(4000, 32)), random.normal(size=(4000, 31))
    lowest, values_only = {"select": "i", "select_range": (0, 0)}, {"eigvals_only": True}
    cases: dict[str, tuple[Matrix, dict[str, Any]]] = {
        "a batch of 4000, n = 32": (batch, {}),
        "lowest eigenvalue, n = 150": (gallery.goe(150), lowest | values_only),
        "lowest eigenpair, n = 150": (gallery.goe(150), lowest),
        "lowest eigenpair, n = 300": (gallery.goe(300), lowest),
        "top eigenpair of a tight cluster, n = 21,000": (
            gallery.glued_wilkinson(21_000),
            {"select": "i", "select_range": (20_999, 20_999)},
        ),
        "top 3 of that cluster": (
            gallery.glued_wilkinson(21_000),
            {"select": "i", "select_range": (20_997, 20_999)},
        ),
        "eigenvalues of a diagonal matrix, n = 1000": (
            (batch[0].ravel()[:1000], np.zeros(999)),
            values_only,
        ),
        "driver stev, n = 300": (gallery.goe(300), {"lapack_driver": "stev"}),
        "driver sterf, n = 1000": (gallery.goe(1000), {"lapack_driver": "sterf"} | values_only),
        "driver stebz, n = 1000": (gallery.goe(1000), {"lapack_driver": "stebz"} | values_only),
    }
    for name, (matrix, options) in cases.items():
        yield {"call": name, **_race(matrix, {"SciPy": eigh_tridiagonal}, **options)}


def accuracy(files: Sequence[Path]) -> Iterator[Row]:
    """Residual and orthogonality in eps, beside dstedc's, for each file."""
    for path in files:
        matrix = read_matrix_file(path)
        row: Row = {"matrix": path.stem, "n": len(matrix[0])}
        for name, solve in (("rootsolve", eigh_tridiag), ("dstedc", dstedc)):
            errors = diagnostics.accuracy(*matrix, *solve(*matrix))._asdict()
            row |= {f"{name} {measure}": error for measure, error in errors.items()}
        yield row
