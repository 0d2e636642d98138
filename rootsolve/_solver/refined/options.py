"""The options of the compiled driver. The numbers are those of _kernels/plan/options.pyx and
_kernels/values/pairs.pyx."""

from typing import NamedTuple

EIGENVALUES, EIGENPAIRS, WEIGHTS, ISOLATED_PAIRS, PORTABLE_PLAN = range(5)
UNREFINED, MOST_DIGITS, ALL_DIGITS = range(3)
BY_BISECTION, BY_COUNTS, BY_TREE, GIVEN_PLAN = range(4)
# The methods in a plan. RECURRENCE may be added to the next two.
RECURRENCE, LOCAL_BASIS, TREE, REORTHOGONALIZED, INVERSE_ITERATION = 1, 2, 4, 8, 16


class Options(NamedTuple):
    wanted: int
    accuracy: int  # with MOST_DIGITS, only small eigenvalues are refined
    estimator: int
