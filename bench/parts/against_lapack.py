"""Sections of the benchmark that put rootsolve beside LAPACK.

Every speed-up is the fastest peer's best time over rootsolve's.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg import eigh_tridiagonal

import rootsolve
from rootsolve import diagnostics, eigh_tridiag, gallery

from .hard import HARD
from .matrix_files import Array, Matrix
from .peers import Calls, dstedc, mkl_dstedc, with_one_thread_too
from .plain import PLAIN, jacobi, named_matrix
from .report import Row, Scope
from .timing import race

LARGEST_CHECKED = 2600  # rows of a file: LAPACK and the measure of orthogonality take n**3
# Left out: stev, which takes n**3, and stebz for all eigenvalues. Without vectors stevd is sterf.
ALL_PAIRS, ALL_VALUES, SUBSET = ("stevd", "stemr"), ("sterf", "stemr"), ("stebz", "stemr")
SMALL = 300  # rows up to which QL competes for all pairs
LARGE = 3000  # rows beyond which stemr's n * n is too much for a subset, and threads pay


def beside(ours: Callable[[], object], peers: Calls, turns: int = 3) -> Row:
    """Our time, and that of the fastest of the peers."""
    times = race({"rootsolve": ours} | peers, turns, rivals=peers)
    name = min((x for x in peers if x in times), key=lambda x: times[x].best, default=None)
    return {
        "rootsolve": times["rootsolve"],
        "peer": name,
        "its time": times[name] if name else None,
        "speed-up": times[name].best / times["rootsolve"].best if name else None,
    }


def _drivers(matrix: Matrix, drivers: Sequence[str], **options: Any) -> Calls:
    peers: Calls = {
        x: partial(eigh_tridiagonal, *matrix, lapack_driver=x, **options) for x in drivers
    }
    if "stevd" in peers and matrix[0].shape[-1] <= LARGE:  # the only one that uses threads
        peers |= with_one_thread_too({"stevd": peers["stevd"]})
    return peers


def beside_scipy(matrix: Matrix, drivers: Sequence[str], turns: int = 3, **options: Any) -> Row:
    ours = partial(eigh_tridiag, *matrix, **options)
    return beside(ours, _drivers(matrix, drivers, **options), turns)


def _few(matrix: Matrix, count: int, top: bool = False, turns: int = 3) -> Row:
    n = len(matrix[0])
    wanted = (max(n - count, 0), n - 1) if top else (0, min(count, n) - 1)
    drivers = SUBSET if n <= LARGE else SUBSET[:1]
    return beside_scipy(matrix, drivers, turns, select="i", select_range=wanted)


def _plain(scope: Scope, sizes: Sequence[int], more: Sequence[int]) -> Iterator[tuple[Row, Matrix]]:
    """Every plain matrix at `sizes`, and the first at `more` too."""
    for name, make in PLAIN.items():
        for n in scope.sizes(*sizes, *(more if make is jacobi else ())):
            yield {"matrix": name, "n": n}, make(n)


def _columns(matrix: Matrix, values_only: bool, peers: Calls, others: Calls) -> Row:
    """A time for each contender, where a driver has the better of its numbers of threads."""
    ours: Calls = {
        "rootsolve": partial(eigh_tridiag, *matrix, values_only),
        "refine=False": partial(eigh_tridiag, *matrix, values_only, refine=False),
    }
    times, row = race(ours | peers | others, rivals=peers), {}
    for column in (name.partition(",")[0] for name in ours | peers | others):
        found = [x for name, x in times.items() if name.partition(",")[0] == column]
        row[column] = min(found, key=lambda x: x.best, default=None)
    fastest = min((name for name in peers if name in times), key=lambda x: times[x].best)
    speed_up = times[fastest].best / times["rootsolve"].best
    return row | {"peer": fastest.partition(",")[0], "speed-up": speed_up}


def vectors(scope: Scope) -> Iterator[Row]:
    """All eigenpairs, without symmetry. The limit is the time to fill a new n-by-n array."""
    mkl = mkl_dstedc()
    for row, matrix in _plain(scope, (100, 1000, 4000), (10, 32, 300)):
        peers = _drivers(matrix, ALL_PAIRS) | ({"MKL stedc": partial(mkl, *matrix)} if mkl else {})
        yield row | _columns(matrix, False, peers, {"limit": partial(np.ones, (row["n"],) * 2)})


def values(scope: Scope) -> Iterator[Row]:
    """All eigenvalues of the same matrices."""
    for row, matrix in _plain(scope, (100, 1000, 10_000), (10,)):
        yield row | _columns(matrix, True, _drivers(matrix, ["sterf"], eigvals_only=True), {})


def subsets(scope: Scope) -> Iterator[Row]:
    """The lowest six pairs of the same matrices, beside SciPy's fastest driver."""
    for row, matrix in _plain(scope, (100, 1000), ()):
        yield row | _few(matrix, 6)


def _three_jobs(name: str, matrix: Matrix) -> Iterator[Row]:
    n = len(matrix[0])
    drivers = (*ALL_PAIRS, "stev") if n <= SMALL else ALL_PAIRS
    for wanted, row in {
        "pairs": beside_scipy(matrix, drivers, 2),
        "eigenvalues": beside_scipy(matrix, ALL_VALUES, 2, eigvals_only=True),
        "lowest six": _few(matrix, 6, turns=2),
    }.items():
        yield {"matrix": name, "n": n, "wanted": wanted, **row}


def hard(scope: Scope) -> Iterator[Row]:
    """Disordered, stiff and reduced matrices, beside SciPy's fastest driver, in two turns."""
    for name, make in HARD.items():
        for n in scope.sizes(200, 2000):
            yield from _three_jobs(name, make(n))


def _stacked(lower: Array, d: Array, upper: Array) -> Array:
    n = d.shape[1]
    dense = np.zeros((len(d), n * n))
    dense[:, :: n + 1], dense[:, 1 :: n + 1], dense[:, n :: n + 1] = d, upper, lower
    return dense.reshape(-1, n, n)


def batch_calls(members: int, n: int) -> dict[str, tuple[Callable[[], Any], Calls]]:
    """Each of our calls on a random batch, and NumPy's on the same matrices made dense."""
    random = np.random.default_rng(n)
    d, (up, down) = random.normal(size=(members, n)), random.uniform(0.2, 2, (2, members, n - 1))
    leaving = np.zeros((members, n))
    leaving[:, :-1] += up
    leaving[:, 1:] += down
    eigh: Calls = {"NumPy": partial(np.linalg.eigh, _stacked(up, d, up))}
    eig: Calls = {"NumPy": partial(np.linalg.eig, _stacked(down, -leaving, up))}
    return {
        "`eigh_tridiag`": (partial(eigh_tridiag, d, up), eigh),
        "`gauss_rule`": (partial(rootsolve.gauss_rule, d, up), eigh),
        "`eig_tridiag(d=None)`": (partial(rootsolve.eig_tridiag, down, None, up), eig),
    }


def batches(scope: Scope) -> Iterator[Row]:
    """Batches of 60,000 rows in all, beside NumPy on a dense stack that is built beforehand."""
    for n in (4, 8, 30):
        members = max(scope.rows(60_000) // n, 1)
        for call, (ours, peers) in batch_calls(members, n).items():
            yield {"call": call, "n": n, "matrices": members, **beside(ours, peers)}


def calls(scope: Scope) -> Iterator[Row]:
    """Matrices with symmetry or much deflation, and other subsets."""
    n = scope.rows(3000)
    for name in ("legendre", "glued_wilkinson"):
        yield {"call": f"`{name}({n})`", **beside_scipy(named_matrix(name, n), ALL_PAIRS)}
    for name, size, count, top in [("tilted", 3000, 300, False), ("slepian", 100_000, 8, True)]:
        rows = scope.rows(size)
        matrix = f"`{name}({rows})`" if top else f"a Schrödinger operator, n = {rows}"
        call = f"{'top' if top else 'lowest'} {min(count, rows)} of {matrix}"
        yield {"call": call, **_few(named_matrix(name, rows), count, top)}


def neighbours(scope: Scope) -> Iterator[Row]:
    """The other functions at n = 1000, beside what one would call instead."""
    n, random = scope.rows(1000), np.random.default_rng(0)
    rule = gallery.laguerre(n)
    nodes: Calls = {"sterf": partial(eigh_tridiagonal, *rule, True, lapack_driver="sterf")}
    yield {"call": "`gauss_rule`", **beside(partial(rootsolve.gauss_rule, *rule), nodes)}

    def beside_dense(ours: Callable[[], object], solve: Any, matrix: Array) -> Row:
        return beside(ours, {f"dense `{solve.__name__}`": partial(solve, matrix)})

    d, e = jacobi(n)
    dense = np.diag(d) + np.diag(1.01 * e, -1) + np.diag(e, 1)
    row = beside_dense(partial(rootsolve.eig_tridiag, 1.01 * e, d, e), scipy.linalg.eig, dense)
    yield {"call": "`eig_tridiag`", **row}
    sites, links = random.uniform(0.999, 1.001, n), np.ones(n)
    ring = np.roll(np.diag(links), 1, axis=0)
    ring = np.diag(sites) + ring + ring.T
    row = beside_dense(partial(rootsolve.eigh_periodic, sites, links), np.linalg.eigh, ring)
    yield {"call": "`eigh_periodic`", **row}
    poles, z = np.sort(random.normal(size=n)), random.normal(size=n) / n**0.5
    dense = np.diag(poles) + np.outer(z, z)
    row = beside_dense(partial(rootsolve.eigh_rank_one, poles, z), np.linalg.eigh, dense)
    yield {"call": "`eigh_rank_one`", **row}


def _checked(scope: Scope) -> dict[str, Matrix]:
    return {name: x for name, x in scope.files.items() if len(x[0]) <= LARGEST_CHECKED}


def collection(scope: Scope) -> Iterator[Row]:
    """Every file up to n = 2600, beside SciPy's fastest driver for it, in two turns."""
    for name, matrix in _checked(scope).items():
        yield from _three_jobs(name, matrix)


def accuracy(scope: Scope) -> Iterator[Row]:
    """Residual and orthogonality in eps, beside dstedc's, for the files up to n = 2600."""
    for stem, matrix in _checked(scope).items():
        row: Row = {"matrix": stem, "n": len(matrix[0])}
        for name, solve in (("rootsolve", eigh_tridiag), ("dstedc", dstedc)):
            errors = diagnostics.accuracy(*matrix, *solve(*matrix))._asdict()
            row |= {f"{name} {measure}": error for measure, error in errors.items()}
        yield row
