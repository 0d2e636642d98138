"""Reading the solver's plans, and listening to its steps."""

import inspect

import numpy as np

from rootsolve import _kernels
from rootsolve._input.matrix import read_matrix
from rootsolve._input.request import Window
from rootsolve._solver.refined.from_tree import FROM_TREE
from rootsolve._solver.refined.options import (
    ALL_DIGITS,
    BY_TREE,
    EIGENPAIRS,
    INVERSE_ITERATION,
    LOCAL_BASIS,
    RECURRENCE,
    REORTHOGONALIZED,
    TREE,
    Options,
)
from rootsolve._solver.refined.refine import reduce

_METHODS = {
    RECURRENCE: "recurrence",
    LOCAL_BASIS: "local basis",
    TREE: "tree",
    REORTHOGONALIZED: "reorthogonalized",
    INVERSE_ITERATION: "inverse iteration",
}


def blocks_of(d, e):
    return reduce(read_matrix(d, e), Window(0, len(d)))


def methods_of(d, e):
    """Where each vector comes from. Unless the matrix is halved or split, the pairs ascend."""
    options, out = Options(EIGENPAIRS, ALL_DIGITS, BY_TREE), np.empty((len(d), len(d)))
    solved = _kernels.refinement.solve(
        blocks_of(d, e), options, FROM_TREE["transformed"], 1, None, out
    )
    return np.array([_METHODS[x] for x in solved.pairs["method"]])


def listen(patch, owner, name):
    """Returns a list that receives the arguments of each call, by name where Python knows that."""
    calls, function = [], getattr(owner, name)

    def heard(*arguments, **options):
        names = inspect.signature(function).parameters if inspect.isfunction(function) else None
        calls.append(dict(zip(names, arguments, strict=False)) if names else arguments)
        return function(*arguments, **options)

    patch.setattr(owner, name, heard)
    return calls


def results_of(patch, owner, name):
    """Returns a list that receives the result of each call."""
    results, function = [], getattr(owner, name)

    def heard(*arguments, **options):
        results.append(function(*arguments, **options))
        return results[-1]

    patch.setattr(owner, name, heard)
    return results
