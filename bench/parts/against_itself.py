"""Sections of the benchmark that vary one thing in rootsolve."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.linalg import eigh_tridiagonal

import rootsolve
from rootsolve import _kernels

from .hard import wilson
from .matrix_files import Array, Matrix
from .plain import jacobi
from .report import Row, Scope
from .secular_starts import equations
from .timing import Timing, race

METHODS = ("transformed", "bns")


def _solve_with(name: str, *arguments: Any) -> object:
    units = {unit: _kernels.load(unit, name) for unit in ("cuppen", "refinement")}
    with patch.multiple(_kernels, **units):
        return rootsolve.eigh_tridiag(*arguments)


def variants(scope: Scope) -> Iterator[Row]:
    """One thread, the other secular iteration and narrower instruction sets, on `jacobi`."""
    solvers: dict[str, Callable[..., object]] = {
        "default": rootsolve.eigh_tridiag,
        "workers=1": partial(rootsolve.eigh_tridiag, workers=1),
        'method="bns"': partial(rootsolve.eigh_tridiag, method="bns"),
    }
    solvers |= {name: partial(_solve_with, name) for name in _kernels.supported[:-1]}
    # These sizes, and those of ROUTES, are in no other table.
    for values_only, size in [(False, 2000), (True, 30_000)]:
        n = scope.rows(size)
        arguments = *jacobi(n), values_only
        times = race({name: partial(solve, *arguments) for name, solve in solvers.items()})
        yield {"all": "eigenvalues" if values_only else "pairs", "n": n, **times}


def evaluations(scope: Scope) -> Iterator[Row]:
    """Evaluations per root, the one at the midpoint included, over every merge of the files."""
    merges = [each for matrix in scope.files.values() for each in equations(matrix)]
    for name in METHODS if merges else ():
        each = [rootsolve.secular_roots(*x, method=name).evaluations for x in merges]
        counts = np.concatenate(each)
        yield {
            "method": name,
            "roots": len(counts),
            "mean": counts.mean(),
            "worst": int(counts.max()),
        }


def _six_in_the_middle(solve: Callable[..., object], d: Array, e: Array) -> object:
    return solve(d, e, select="i", select_range=(len(d) // 2 - 3, len(d) // 2 + 2))


def _lowest_six_of_a_band(d: Array, e: Array) -> object:
    band = [d, np.append(e, 0), np.full(len(d), 0.01)]
    return rootsolve.eigh_banded(band, True, select="i", select_range=(0, 5))


_middle = partial(_six_in_the_middle, rootsolve.eigh_tridiag)
_middle_by_stebz = partial(_six_in_the_middle, partial(eigh_tridiagonal, lapack_driver="stebz"))
ROUTES: dict[str, tuple[Callable[..., object], Callable[[int], Matrix], int]] = {
    "all pairs": (rootsolve.eigh_tridiag, jacobi, 8000),
    "all eigenvalues": (rootsolve.eigvalsh_tridiag, jacobi, 10**6),
    "`gauss_rule`": (rootsolve.gauss_rule, jacobi, 10**6),
    "`decompose`": (rootsolve.decompose, jacobi, 10**6),
    "six pairs": (_middle, jacobi, 10**6),
    "six pairs, b = 2": (_lowest_six_of_a_band, jacobi, 10**6),
    "six pairs inside a cluster": (_middle, wilson, 10**6),
    "the same by stebz": (_middle_by_stebz, wilson, 10**6),
}


def _resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def _measure_route(name: str, n: int) -> tuple[float, int]:
    solve, make, _ = ROUTES[name]
    matrix = make(n)
    before, start = _resident("VmRSS"), time.perf_counter()
    solve(*matrix)
    return time.perf_counter() - start, _resident("VmHWM") - before


def memory(scope: Scope) -> Iterator[Row]:
    """One call in a new process, and what it adds to the peak. Linux only."""
    if sys.platform != "linux":
        return
    for name, (_, _, size) in ROUTES.items():
        n = scope.rows(size)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak = pool.submit(_measure_route, name, n).result()
        yield {"wanted": name, "n": n, "time": Timing(seconds, None), "MB": peak / 1e6}
