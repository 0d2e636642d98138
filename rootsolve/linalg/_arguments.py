"""Arguments in the forms that every SciPy reads alike. Any other form is declined."""

from typing import Any, NamedTuple, TypeGuard

import numpy as np

from .._input.request import read_request
from .._runtime.types import Array
from ._handover import Declined, need

# SciPy warns of booleans, halves and long doubles.
_TYPE_CODES = np.typecodes["AllInteger"] + "fdFD"
_SINGLE = np.dtype(np.float32)


class Selection(NamedTuple):
    """The arguments of these names of `eigh_tridiag`."""

    select: str = "a"
    select_range: tuple[float, float] | None = None


EVERYTHING = Selection()


def is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def is_real(value: object) -> TypeGuard[float]:
    return isinstance(value, float | np.floating) or (is_integer(value) and -1e308 < value < 1e308)


def is_among(value: object, *words: str) -> bool:
    return isinstance(value, str) and value in words


def need_flags(*values: object) -> None:
    for value in values:
        if value is not True and value is not False:
            is_flag = isinstance(value, int | np.integer | np.bool_) and value in (0, 1)
            need(is_flag, "a flag is neither True nor False")


def need_numbers(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.char not in _TYPE_CODES:
        raise Declined(f"{name} has the type {dtype}, which LAPACK lacks")


def read_array(name: str, value: object, least_dimensions: int) -> Array:
    """A plain array of numbers, which may be the caller's own."""
    if type(value) is not np.ndarray:
        if isinstance(value, np.ndarray) and np.ma.isMaskedArray(value):
            raise Declined(f"{name} is a masked array")
        try:
            value = np.asarray(value)
        except Exception:  # foreign arrays refuse in their own ways, and will do so to SciPy
            raise Declined(f"{name} does not convert to an array") from None
    need_numbers(name, value.dtype)
    if value.ndim < least_dimensions:
        raise Declined(f"{name} has too few dimensions")
    return value


def lapack_type(*arrays: Array) -> np.dtype[Any]:
    """The type in which SciPy would call LAPACK: single precision wherever that holds the data."""
    common: np.dtype[Any] = _SINGLE
    for array in arrays:
        common = np.promote_types(common, array.dtype)
    return common


def real_type(dtype: np.dtype[Any]) -> type[np.floating[Any]]:
    return np.float32 if dtype.char in "fF" else np.float64


def by_value(low: float, high: float, dtype: np.dtype[Any]) -> Selection:
    """LAPACK gets the bounds in the type of the matrix, and refuses an empty range."""
    with np.errstate(all="ignore"):
        low, high = np.array([low, high], real_type(dtype)).tolist()
    need(low < high, "the range of values is empty")
    return Selection("v", (low, high))


def read_selection(n: int, select: object, select_range: object, dtype: np.dtype[Any]) -> Selection:
    try:
        request = read_request(
            n, True, select, select_range, 0.0, "auto", "transformed", None, True
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise Declined(str(error)) from None
    if request.bounds:
        return by_value(*request.bounds, dtype)
    first, size = request.window
    return EVERYTHING if size == n else Selection("i", (first, first + size - 1))
