"""How every public function reads numbers, and the checks that several of them share."""

import inspect
import math
import operator
import reprlib
import warnings
from numbers import Complex, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._runtime.types import EPS, Array, Floats

# In eps of the largest entry. np.vdot leaves a few, and a product with a dense matrix some more.
_IMAGINARY_NOISE = 256
# As on Windows and Apple's ARM. NumPy then takes the two types for equal, and leaves an array as it
# is when asked for doubles, but its buffer still says "long double" and the kernels refuse it.
_LONG_DOUBLE_IS_DOUBLE = np.dtype(np.longdouble).itemsize == 8


class NotNumbersError(TypeError, ValueError):
    """An argument is not the number, or array of numbers, that was due. Callers catch either."""


def numeric(name: str, value: ArrayLike, allow_complex: bool = False) -> Array:
    """The argument as an array of numbers, of any layout and not yet checked for NaN."""
    if type(value) is not np.ndarray:
        _refuse_masks(name, value)
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise NotNumbersError(f"{name} must be a regular array of numbers: {error}") from None
    if value.dtype.kind not in "fiubc":
        value = _from_objects(name, value)
    if _LONG_DOUBLE_IS_DOUBLE and value.dtype.char in "gG":
        value = value.astype(np.float64 if value.dtype.char == "g" else np.complex128)
    if not allow_complex and value.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not {value.dtype}")
    return value


def _refuse_masks(name: str, value: object) -> None:
    if isinstance(value, list | tuple):  # np.asarray would drop the masks of its items
        if not set(map(type, value)) <= {float, int}:
            for item in value:
                _refuse_masks(name, item)
    elif isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")


def _from_objects(name: str, array: Array) -> Array:
    """Numbers that NumPy has no type for, such as fractions and long integers, as doubles."""
    wanted = f"{name} must be a dense array of numbers"
    if array.dtype.kind != "O":
        found = f"of dtype {array.dtype}" if array.ndim else _shown(array.item())
        raise NotNumbersError(f"{wanted}, not {found}")
    numbers = []
    for item in array.flat:
        _refuse_masks(name, item)
        try:
            numbers.append(_from_object(item))
        except OverflowError:
            raise NotNumbersError(f"{name} holds a number too large for double precision") from None
        except (TypeError, ValueError):
            verb = "but holds" if array.ndim else "not"
            raise NotNumbersError(f"{wanted}, {verb} {_shown(item)}") from None
    return np.array(numbers).reshape(array.shape)


def _shown(item: object) -> str:
    """Words for something that is no number."""
    if isinstance(item, str | bytes):
        return f"the string {reprlib.repr(item)}"
    return "None" if item is None else f"a {type(item).__name__}"


def _from_object(item: Any) -> complex:
    if isinstance(item, str | bytes):  # complex() would parse it
        raise TypeError
    number = complex(item)
    is_complex = number.imag or (isinstance(item, Complex) and not isinstance(item, Real))
    return number if is_complex else number.real


def real_diagonal(name: str, d: Array, *couplings: Array, by_rows: bool = True) -> Array:
    """A diagonal without its imaginary part, which must be rounding noise.

    The arguments come from `numeric`, with lengths and batch dimensions that fit: n entries in d,
    and n - 1 or, in a ring, n in each array of couplings. Noise is small beside the largest entry
    of its matrix. With `by_rows` it also lies in the last half of the digits of its own row, so
    that one huge entry cannot hide a true imaginary part elsewhere.
    """
    if d.dtype.kind != "c":
        return d
    require_finite(name, d)
    if not d.imag.any():
        return d.real
    eps = max(float(np.finfo(d.dtype).eps), EPS)
    with np.errstate(all="ignore"):
        sizes = abs(d.real)
        for e in couplings:
            below = np.zeros((*e.shape[:-1], d.shape[-1]))
            below[..., : e.shape[-1]] = abs(e.astype(np.complex128))
            sizes = np.maximum(sizes, np.maximum(below, np.roll(below, 1, axis=-1)))
        noise = _IMAGINARY_NOISE * eps * sizes.max(axis=-1, keepdims=True)
        if by_rows:
            noise = np.minimum(noise, math.sqrt(eps) * sizes)
    for where in np.argwhere(abs(d.imag) > noise)[:1]:
        index = tuple(where[-d.ndim :] % d.shape)  # the caller's, before broadcasting
        raise TypeError(
            f"{name} must be real, but {_place(name, index)} is {d[index]}, with an imaginary part "
            "above rounding noise. The eigenvalues may then be complex: use scipy.linalg.eig"
        )
    return d.real


def lone_diagonal(name: str, value: ArrayLike) -> Array:
    """Poles or eigenvalues, which have no couplings and are known only relative to the largest."""
    array = numeric(name, value, allow_complex=True)
    if array.dtype.kind != "c":
        return array
    vector(name, array)
    return real_diagonal(name, array, by_rows=False)


def ravel_advice(**arrays: Array) -> str:
    """The end of a message on shapes: what to do with columns, or rows, that stand for vectors."""
    names = [name for name, x in arrays.items() if x.ndim == 2 and 1 in x.shape]
    calls = " and ".join(f"np.ravel({name})" for name in names)
    return f"; to make a vector of a single column or row, pass {calls}" if names else ""


def doubles(array: Array) -> Floats:
    """A real array as contiguous, aligned doubles. It is copied only if it has to be."""
    flags = array.flags
    if array.dtype == np.float64 and flags.c_contiguous and flags.aligned:
        return array
    with np.errstate(all="ignore"):
        return array.astype(np.float64, order="C")


def _place(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def require(name: str, array: Array, valid: Any, wanted: str, advice: str = "") -> None:
    """Name the first entry at which `valid` is false, by the caller's own index."""
    if not valid.all():
        index = tuple(np.argwhere(~valid)[0])
        raise ValueError(
            f"{name} must be {wanted}, but {_place(name, index)} is {array[index]}{advice}"
        )


def require_finite(name: str, array: Array) -> None:
    """Refuse NaN and infinity in a real or complex array of any layout."""
    require(name, array, np.isfinite(array), "finite in double precision, with no NaN or inf")


def finite(name: str, array: Array) -> Floats:
    """A real array as `doubles`, with no NaN or infinity."""
    array = doubles(array)
    if not _kernels.cuppen.all_finite(array):
        require_finite(name, array)
    return array


def finite_complex(name: str, array: Array) -> Array:
    """A real or complex array as complex doubles, with no NaN or infinity."""
    with np.errstate(all="ignore"):
        array = array.astype(np.complex128, copy=False)
    require_finite(name, array)
    return array


def vector(name: str, array: Array, length: int | None = None) -> Array:
    """A finite vector of doubles, which are complex only if the array is."""
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "be one-dimensional" if length is None else f"have shape ({length},)"
        advice = ravel_advice(**{name: array})
        raise ValueError(f"{name} must {wanted}, but has shape {array.shape}{advice}")
    return finite_complex(name, array) if array.dtype.kind == "c" else finite(name, array)


def scalar(name: str, value: Any) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    try:
        array = numeric(name, value)
    except NotNumbersError:
        if isinstance(value, Complex):  # it is too large, and was told so
            raise
        raise NotNumbersError(f"{name} must be a single number, not {_shown(value)}") from None
    if array.ndim:
        raise NotNumbersError(f"{name} must be a single number, but has shape {array.shape}")
    return float(finite(name, array))


def integer(name: str, value: Any, least: int | None = None) -> int:
    _refuse_masks(name, value)
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def flag(name: str, value: Any, advice: str = "") -> bool:
    """The truth of an option. A sequence in its place is most likely a misplaced argument."""
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return bool(value)
    wrong = f"{name} must be True or False, not a sequence of length {len(value)}{advice}"
    try:
        truth = bool(value)
    except (TypeError, ValueError, RuntimeError):
        raise NotNumbersError(wrong) from None
    warn(f"{wrong}. It is taken as {truth}")
    return truth


def warn(message: str) -> None:
    """Warn of a call that works but is probably a mistake, at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "rootsolve":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def choice(name: str, value: object, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        words = f"{', '.join(map(repr, allowed[:-1]))} or {allowed[-1]!r}"
        raise ValueError(f"{name} must be {words}, not {value!r}")


def options(method: str, workers: int | None) -> int | None:
    """Check both, and return `workers` as a plain integer or None."""
    choice("method", method, ("transformed", "bns"))
    if workers is None:
        return None
    try:
        if isinstance(workers, bool):
            raise TypeError
        count = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be a positive integer or None, not {workers!r}") from None
    if count < 1:
        raise ValueError(f"workers must be at least 1, or None for all cores, not {workers}")
    return count


def result_type(*arrays: Array) -> type[np.floating[Any]]:
    """float32 where the arguments are no more precise than that, and else float64."""
    if arrays[0].dtype == np.float64:
        return np.float64
    common = np.result_type(*(array.dtype for array in arrays if array.size or array is arrays[0]))
    return np.float32 if common.char in "efF" else np.float64


def representable(values: Floats, dtype: type[np.floating[Any]]) -> Array:
    """Eigenvalues in the result's type, unless one overflows."""
    result: Array = values
    if dtype is not np.float64:
        with np.errstate(all="ignore"):
            result = values.astype(dtype)
    elif _kernels.cuppen.all_finite(values):
        return values
    bad = np.argwhere(~np.isfinite(result))
    if len(bad):
        raise OverflowError(
            f"an eigenvalue{member(tuple(bad[0][:-1]))} overflows {np.dtype(dtype)}, whose largest "
            f"number is {np.finfo(dtype).max:.4g}; scale the matrix down"
        )
    return result


def member(index: tuple[Any, ...]) -> str:
    """Words that name one matrix of a batch; none for a single matrix."""
    return f" of the matrix at batch index {tuple(map(int, index))}" if index else ""


def batch_shape(name: str, array: Array, other_name: str, other: Array) -> tuple[int, ...]:
    """What the leading dimensions of two arguments broadcast to."""
    shapes = array.shape[:-1], other.shape[:-1]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        columns = array.shape[-1] == other.shape[-1] == 1
        advice = "; if these are column vectors, flatten them with np.ravel()" if columns else ""
        raise ValueError(
            f"the batch dimensions of {name}, {shapes[0]}, and of {other_name}, {shapes[1]}, "
            f"do not broadcast{advice}"
        ) from None


def spread(array: Array, batch: tuple[int, ...]) -> Array:
    """Contiguous, with these leading dimensions."""
    return np.ascontiguousarray(np.broadcast_to(array, batch + array.shape[-1:]))
