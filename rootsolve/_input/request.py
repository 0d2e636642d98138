"""What a call of eigh_tridiag asks for, read by SciPy's rules."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import checks

_SELECT = {
    spelling: kind
    for kind, word, number in (("a", "all", 0), ("v", "value", 1), ("i", "index", 2))
    for spelling in (kind, word, number)
}
# Identity with these is only a short cut, which the defaults and all literals take.
_ALL, _INDEX, _AUTO, _METHOD = "a", "i", "auto", "transformed"
_DRIVERS = ("auto", "stemr", "sterf", "stebz", "stev", "stevd")
_THREE_DIAGONALS = "; for three diagonals, call eig_tridiag(lower, d, upper)"


class Window(NamedTuple):
    """The indices of the wanted eigenvalues."""

    first: Any  # a number, or a list with one for each matrix of a stack
    size: int

    def part(self, index: Any) -> "Window":
        """That of one matrix of a stack, or of several."""
        if isinstance(self.first, int):
            return self
        if isinstance(index, np.ndarray):
            return Window([self.first[m] for m in index.tolist()], self.size)
        return Window(self.first[index], self.size)


class Request(NamedTuple):
    vectors: bool
    window: Window  # unless `bounds` is set
    bounds: tuple[float, float] | None  # wanted are the eigenvalues in (low, high]
    driver: str
    tol: float  # of bisection; 0 for the default
    method: str
    workers: int | None
    refine: bool


def read_request(
    n: int,
    eigvals_only: bool,
    select: Any,
    select_range: Any,
    tol: Any,
    driver: str,
    method: str,
    workers: int | None,
    refine: bool,
) -> Request:
    if eigvals_only is not False and eigvals_only is not True:
        eigvals_only = checks.flag("eigvals_only", eigvals_only, _THREE_DIAGONALS)
    if driver is _AUTO and method is _METHOD and workers is None and type(refine) is bool:
        if select is _ALL:
            return _plain_request(0, n, not eigvals_only, refine)
        if select is _INDEX and type(tol) is float and not tol:
            return _plain_request(*_read_indices(select_range, n), not eigvals_only, refine)
    workers = checks.options(method, workers)
    if refine is not True and not isinstance(refine, bool | np.bool_):
        raise TypeError(f"refine must be True or False, not {refine!r}")
    kind = _read_select(select)
    window = Window(*_read_indices(select_range, n)) if kind == "i" else Window(0, n)
    bounds = _read_bounds(select_range) if kind == "v" else None
    if not isinstance(driver, str):
        raise TypeError(f"lapack_driver must be a string, one of {_DRIVERS}, not {driver!r}")
    if driver not in _DRIVERS:
        raise ValueError(f"lapack_driver must be one of {_DRIVERS}, not {driver!r}")
    if n <= 1:  # SciPy answers before it looks at the combination
        driver, tol = "auto", 0.0
    if kind != "a" and driver in ("sterf", "stev", "stevd"):
        raise ValueError(
            f"lapack_driver={driver!r} can only be used with select='a'; "
            "'auto', 'stebz' and 'stemr' take a selection"
        )
    if driver == "sterf" and not eigvals_only:
        raise ValueError("lapack_driver='sterf' needs eigvals_only=True; 'stev' gives vectors too")
    uses_tol = driver == "stebz" or (driver == "auto" and kind != "a")
    tol = _read_tol(tol) if uses_tol else 0.0
    return Request(not eigvals_only, window, bounds, driver, tol, method, workers, refine)


@lru_cache(maxsize=256)
def _plain_request(first: int, size: int, vectors: bool, refine: bool) -> Request:
    return Request(vectors, Window(first, size), None, _AUTO, 0.0, _METHOD, None, refine)


def _read_select(select: Any) -> str:
    try:
        return _SELECT[select.lower() if isinstance(select, str) else select]
    except (KeyError, TypeError) as error:
        kind = ValueError if isinstance(error, KeyError) else TypeError
        raise kind(
            f"select must be 'a' (all), 'v' (by value) or 'i' (by index), not {select!r}"
        ) from None


def _read_pair(select_range: Any, open_end: str) -> Any:
    kind = ValueError
    try:
        pair = np.asarray(select_range)
        if pair.shape == (2,) and pair.dtype.kind in "biufO" and pair[0] <= pair[1]:
            return pair
    except (ArithmeticError, TypeError, ValueError):
        kind = checks.NotNumbersError
    is_open = isinstance(select_range, list | tuple) and any(x is None for x in select_range)
    raise kind(
        f"select_range must be two real numbers (low, high) with low <= high, not {select_range!r}"
        + (f"; for an open end, pass {open_end}" if is_open else "")
    )


def _read_indices(select_range: Any, n: int) -> tuple[int, int]:
    """The first, and how many."""
    if type(select_range) is tuple and len(select_range) == 2:  # small solves feel NumPy's cost
        low, high = select_range
        if type(low) is type(high) is int and 0 <= low <= high < n:
            return low, high + 1 - low
    pair = _read_pair(select_range, "0 or n - 1")
    if pair.dtype.kind not in "iu":
        raise ValueError(f"select_range must hold integers with select='i', not {select_range!r}")
    low, high = pair.tolist()
    if low < 0 or high >= n:
        valid = f"indices run from 0 to {n - 1}" if n else "the matrix is empty"
        raise ValueError(f"select_range ({low}, {high}) is out of bounds: {valid}")
    return low, high + 1 - low


def _read_bounds(select_range: Any) -> tuple[float, float]:
    low, high = _read_pair(select_range, "-np.inf or np.inf")
    try:
        return float(low), float(high)
    except (OverflowError, TypeError, ValueError) as error:
        raise type(error)(
            f"select_range must hold numbers that convert to doubles, not {select_range!r}"
        ) from None


def _read_tol(tol: Any) -> float:
    try:
        value = float(tol)
    except (OverflowError, TypeError, ValueError) as error:
        raise type(error)(f"tol must be a real number, not {tol!r}") from None
    if math.isnan(value):
        raise ValueError("tol must be a number, not NaN; 0 asks for the default")
    return max(value, 0.0)
