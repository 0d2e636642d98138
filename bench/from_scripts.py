"""Sections of benchmark.py that take their rows from the other scripts in this folder."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import bands as band_script
import gradients as gradient_script
import named_rules
import other_solvers
from parts.report import Row, Scope


def bands(scope: Scope) -> Iterator[Row]:
    """Band matrices and a pencil at n = 2000, beside the fastest route that SciPy offers."""
    n = max(scope.rows(2000), 40)  # the widest stencil must fit
    for rows in (band_script.whole_spectra(n, 2), band_script.six_pairs(n, 2)):
        for row in rows:
            yield {
                "matrix": row["Matrix"],
                "n": n,
                "wanted": row.get("All", "lowest six"),
                "rootsolve": row["rootsolve"],
                "peer": row["SciPy's route"],
                "its time": row["SciPy"],
                "speed-up": row["Speedup"],
            }


def rules(scope: Scope) -> Iterator[Row]:
    """Named Gauss rules, beside scipy.special and, if it is installed, fastgl."""
    yield from named_rules.named_rules(["legendre"], scope.sizes(30, 1000, 10**6), None)
    yield from named_rules.named_rules(["jacobi", "hermite"], scope.sizes(1000), None)


def linalg(scope: Scope) -> Iterator[Row]:
    """rootsolve.linalg at n = 1000, beside SciPy's functions of the same names."""
    chosen = {("eigh", "all pairs"): "", ("eigsh", "k=6, sigma=0, CSC"): "(k=6, sigma=0)"}
    cases = [x for x in other_solvers.solved_cases(scope.rows(1000)) if x[:2] in chosen]
    for case, row in zip(cases, other_solvers.solved_rows(cases, 3), strict=True):
        yield {
            "call": f"`linalg.{case[0]}{chosen[case[:2]]}`",
            "rootsolve": row["rootsolve"],
            "peer": "SciPy",
            "its time": row["SciPy"],
            "speed-up": row["Speedup"],
        }


def gradients(scope: Scope) -> Iterator[Row]:
    """A loss and its gradient beside the framework's dense solver, each in a process of its own."""
    for name in gradient_script.FRAMEWORKS:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows = pool.submit(gradient_script.comparisons, name, scope.rows(1000)).result()
        yield from rows
