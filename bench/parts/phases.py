"""The section of the benchmark that splits a call's time by phase.

The solver has no timers, so this gives its driver a tree that is timed step by step.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from rootsolve import _kernels, eigh_tridiag
from rootsolve._input.matrix import read_matrix
from rootsolve._input.request import Window
from rootsolve._runtime import memory
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver.refined import options
from rootsolve._solver.refined.refine import reduce

from .plain import jacobi
from .report import Row, Scope
from .timing import race

PHASES = ("serial", "leaves", "merges", "refinement")


class _Clock(Counter[str]):
    def __call__(self, phase: str, step: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter_ns()
        result = step(*arguments)
        self[phase] += time.perf_counter_ns() - start
        return result


def _tree_in_steps(timed: _Clock, d: Any, e: Any) -> Any:
    tree = timed(
        "serial", _kernels.cuppen.new_tree, d, e, d.size, "estimates", "transformed", TUNING, True
    )
    for depth in range(tree.depth):
        timed("serial", tree.tear, depth, 0, 1 << depth)
    timed("leaves", tree.solve_leaves, 0, 1 << tree.depth, 1)
    for depth in reversed(range(tree.depth)):
        timed("merges", tree.merge, depth, 0, 1 << depth, 1)
    values = np.empty(d.size)
    timed("serial", tree.finish, values)
    return values


def _solve_in_steps(d: Any, e: Any, vectors: bool) -> _Clock:
    timed, n = _Clock(), len(d)
    blocks = timed("serial", reduce, timed("serial", read_matrix, d, e), Window(0, n))
    values = _tree_in_steps(timed, *timed("serial", blocks.scaled))
    tree = SimpleNamespace(eigenvalues=lambda *_: values)
    out = timed("serial", memory.new_vectors, (n, n), np.float64) if vectors else None
    if vectors:
        chosen = options.Options(options.EIGENPAIRS, options.ALL_DIGITS, options.BY_TREE)
    else:
        chosen = options.Options(options.EIGENVALUES, options.MOST_DIGITS, options.BY_TREE)
    timed("refinement", _kernels.refinement.solve, blocks, chosen, tree, 1, np.empty(n), out)
    return timed


def phases(scope: Scope) -> Iterator[Row]:
    """One worker and two on `jacobi`, and each phase's share of the former's time."""
    for size, vectors in [(1000, True), (10_000, False)]:
        matrix = jacobi(n := scope.rows(size))
        runs = [_solve_in_steps(*matrix, vectors) for _ in range(min(30, 30_000 // n))]
        best = {phase: min(run[phase] for run in runs) for phase in PHASES}
        call = partial(eigh_tridiag, *matrix, not vectors)
        times = race({f"workers={k}": partial(call, workers=k) for k in (1, 2)})
        yield {
            "all": "pairs" if vectors else "eigenvalues",
            "n": n,
            "speed-up of two workers": times["workers=1"].best / times["workers=2"].best,
            **{phase: f"{best[phase] / sum(best.values()):.1%}" for phase in PHASES},
        }
