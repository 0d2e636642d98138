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

import rootsolve
from rootsolve import _kernels

from .plain import jacobi
from .report import Row, Scope
from .secular_starts import equations
from .timing import Timing, race

METHODS = ("transformed", "bns")


def _solve_with(name: str, *arguments: Any) -> object:
    units = {unit: _kernels.load(unit, name) for unit in _kernels.UNITS}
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
    for values_only, size in [(False, 700), (False, 3000), (True, 30_000)]:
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


ROUTES: dict[str, tuple[Callable[..., object], tuple[int, ...]]] = {
    "all vectors": (rootsolve.eigh_tridiag, (8000, 20_000)),
    "all eigenvalues": (rootsolve.eigvalsh_tridiag, (10**6,)),
    "gauss_rule": (rootsolve.gauss_rule, (10**6,)),
    "lowest 8 eigenpairs": (
        partial(rootsolve.eigh_tridiag, select="i", select_range=(0, 7)),
        (10**6,),
    ),
    "decompose": (rootsolve.decompose, (10**5, 10**6)),
    "decompose, then apply": (
        lambda d, e: rootsolve.decompose(d, e).apply(np.exp, d + 1),
        (10**5,),
    ),
}


def _resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def _measure_route(name: str, n: int) -> tuple[float, int]:
    matrix = jacobi(n)
    before, start = _resident("VmRSS"), time.perf_counter()
    ROUTES[name][0](*matrix)
    return time.perf_counter() - start, _resident("VmHWM") - before


def memory(scope: Scope) -> Iterator[Row]:
    """One call in a new process, on `jacobi`, and what it adds to the peak. Linux only."""
    for name, (_, sizes) in ROUTES.items() if sys.platform == "linux" else ():
        for n in scope.sizes(*sizes):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, peak = pool.submit(_measure_route, name, n).result()
            yield {"route": name, "n": n, "time": Timing(seconds, None), "peak MB": peak / 1e6}
