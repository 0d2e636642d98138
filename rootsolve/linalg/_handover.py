"""The way to SciPy for every call that is not solved here.

No error of SciPy's is imitated. Code in this package states what it needs with `need`, and where
that fails, the reason is logged, and the installed SciPy gets the caller's own arguments and
answers by its own rules.
"""

import functools
import inspect
import logging
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import scipy.linalg
import scipy.sparse.linalg

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_logger = logging.getLogger("rootsolve")

# Looked up once, so that a program may put these functions in the place of SciPy's.
SCIPY: dict[str, Callable[..., Any]] = {
    "eig_banded": scipy.linalg.eig_banded,
    "eigh": scipy.linalg.eigh,
    "eigh_tridiagonal": scipy.linalg.eigh_tridiagonal,
    "eigsh": scipy.sparse.linalg.eigsh,
    "eigvals_banded": scipy.linalg.eigvals_banded,
    "eigvalsh": scipy.linalg.eigvalsh,
    "eigvalsh_tridiagonal": scipy.linalg.eigvalsh_tridiagonal,
}


class Declined(Exception):
    """The call is one for SciPy, for the reason given. This never reaches the caller."""


def need(condition: object, otherwise: str) -> None:
    if not condition:
        raise Declined(otherwise)


def or_scipy(solve: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Call SciPy's function of the same name where `solve` declines, or lacks an argument.

    The signatures here are those of the newest SciPy. Older ones take further arguments.
    """

    @functools.wraps(solve)
    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Any:
        try:
            return solve(*args, **options)
        except Declined as declined:
            reason = declined.args[0]
        except TypeError:
            if _takes(solve, args, options):
                raise
            reason = "the arguments do not fit the signature of the newest SciPy"
        _logger.info("%s is left to SciPy: %s", solve.__name__, reason)
        return SCIPY[solve.__name__](*args, **options)  # out here, its errors have no context

    return call


def _takes(function: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(*args, **options)
    except TypeError:
        return False
    return True
