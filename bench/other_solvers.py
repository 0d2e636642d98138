"""Time `rootsolve.linalg` beside SciPy's functions of the same names.

Usage: python bench/other_solvers.py [--n 2000] [--general-n 300] [--turns 3]

The first table is for matrices that rootsolve solves, against the fastest of SciPy's drivers. The
second is for general ones, which go to SciPy. What rootsolve adds to those is far below the noise
of a whole solve, so it is also timed alone, with SciPy's function replaced by one that returns.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse
from parts.report import Row, print_table
from parts.timing import describe_machine, progress, race

from rootsolve import linalg
from rootsolve.linalg._handover import SCIPY

Case = tuple[str, str, Any, dict[str, Any]]  # the function, words for the call, and its arguments
DRIVERS = ("evd", "evr")  # "ev" and "evx" run the QL iteration, which is several times slower


def hamiltonian(n: int, ring: bool = False) -> Any:
    """A particle in a tilted well, so that no symmetry helps."""
    x, h = np.linspace(-10, 10, n, retstep=True)
    hopping = -0.5 / h**2
    diagonals = [x**2 / 2 + x / 3 - 2 * hopping, *[hopping] * (4 if ring else 2)]
    offsets = [0, -1, 1, n - 1, 1 - n][: len(diagonals)]
    return scipy.sparse.diags(diagonals, offsets, shape=(n, n), format="csc")


def upper_bands(a: Any, count: int) -> Any:
    return np.array([np.pad(a.diagonal(k), (k, 0)) for k in reversed(range(count))])


def solved_cases(n: int) -> Iterator[Case]:
    chain, ring = hamiltonian(n), hamiltonian(n, ring=True)
    lowest, inner = {"k": 6, "sigma": 0}, {"k": 6, "sigma": chain.diagonal().mean()}
    yield "eigh", "all pairs", chain.toarray(), {}
    yield "eigh", "all pairs of a ring", ring.toarray(), {}
    yield "eigh", "the lowest 6", chain.toarray(), {"subset_by_index": (0, 5)}
    yield "eigvalsh", "all", chain.toarray(), {}
    yield "eig_banded", "all pairs", upper_bands(chain, 2), {}
    yield "eigvals_banded", "all", upper_bands(chain, 2), {}
    yield "eigsh", "k=6, sigma=0, CSC", chain, lowest
    yield "eigsh", "k=6, sigma=0, CSR", chain.tocsr(), lowest
    yield "eigsh", "k=6, sigma in the middle", chain, inner
    yield "eigsh", "k=6, which='SA'", chain, {"k": 6, "which": "SA"}
    yield "eigsh", "k=6, sigma=0, a ring", ring, lowest
    yield "eigh", "all pairs of five diagonals", (chain @ chain).toarray(), {}
    yield "eigsh", "k=6, sigma=0, five diagonals", chain @ chain, lowest
    yield "eigh", "all pairs of 4 rows", hamiltonian(4).toarray(), {}


def general_cases(n: int) -> Iterator[Case]:
    full = np.random.default_rng(0).standard_normal((n, n))
    full += full.T
    hidden = hamiltonian(n).toarray()
    hidden[-1, n // 2] = hidden[n // 2, -1] = 1
    wide = hamiltonian(n) + scipy.sparse.eye(n, k=n // 2) + scipy.sparse.eye(n, k=-(n // 2))
    yield "eigh", "full", full, {}
    yield "eigvalsh", "full", full, {}
    yield "eigvalsh", "one far entry, in the last row", hidden, {}
    yield "eigvals_banded", "a far diagonal", upper_bands(wide, n // 2 + 1), {}
    for form in ("csc", "csr", "coo"):
        yield "eigsh", f"a far diagonal, {form.upper()}", wide.asformat(form), {"sigma": 0}


def solved_rows(cases: Iterable[Case], turns: int) -> Iterator[Row]:
    for name, words, a, options in cases:
        progress(f"{name}: {words}")
        theirs: dict[str, Callable[[], object]] = {"": partial(SCIPY[name], a, **options)}
        if name in ("eigh", "eigvalsh") and not options:
            theirs = {x: partial(SCIPY[name], a, driver=x) for x in DRIVERS}
        times = race({"ours": partial(getattr(linalg, name), a, **options), **theirs}, turns)
        ours, best = times.pop("ours"), min(times.values(), key=lambda x: x.best)
        row = {"Function": f"`{name}`", "Call": words, "SciPy": best, "rootsolve": ours}
        yield row | {"Speedup": best.best / ours.best}


def general_rows(n: int, turns: int) -> Iterator[Row]:
    for name, words, a, options in general_cases(n):
        progress(f"{name}: {words}")
        ours = partial(getattr(linalg, name), a, **options)
        times = race({"SciPy": partial(SCIPY[name], a, **options), "rootsolve": ours}, turns)
        with mock.patch.dict(SCIPY, {name: lambda *args, **options: None}):
            assert ours() is None, "the matrix must be general"
            times |= race({"Added": ours}, turns)
        share = times["Added"].best / times["SciPy"].best
        yield {"Function": f"`{name}`", "Matrix": words, **times, "Share": f"{share:.1%}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=2000, help="rows of the matrices solved here")
    parser.add_argument("--general-n", type=int, default=300, help="rows of the general ones")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    print(describe_machine())
    print(f"Tridiagonal matrices, rings and bands, n = {options.n}\n")
    print_table(solved_rows(solved_cases(options.n), options.turns))
    print(f"\nGeneral matrices, n = {options.general_n}\n")
    print_table(general_rows(options.general_n, options.turns))


if __name__ == "__main__":
    main()
