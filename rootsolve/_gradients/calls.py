"""The four public functions, for any framework: reading the arguments, and stating the steps."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input import checks
from .._input.request import read_request
from .function import MatrixFunction
from .spectral import Eigenpairs, Eigenvalues, FixedEigenpairs, GaussRule
from .steps import Bind, Function, Shape, Step, Tensor, broadcast_shapes


class Framework(NamedTuple):
    """What the functions below need beyond the operators and methods that all arrays share."""

    bind: Bind
    read: Callable[[str, Any], Tensor]  # an argument as its own array, or else as NumPy's
    # As its own array, of the named type or the nearest that it has, where the last argument lies.
    convert: Callable[[Tensor, str, Tensor], Tensor]
    xp: Any  # its namespace of array functions
    arange: Callable[[int, Tensor], Tensor]  # where the last argument lies
    constant: Function  # the same values, without a derivative
    vjp: Callable[[Function, Tensor], Any]
    can_record_vjp: Callable[[], bool]  # whatever is tracing the call


def _type(x: Tensor) -> str:
    return str(x.dtype).rpartition(".")[2]


def _is_complex(x: Tensor) -> bool:
    return _type(x).startswith("complex")


def _precision(*arrays: Tensor) -> str:
    """float32 if some array is no more precise than that and none is more; integers follow."""
    precision = "float64"
    for x in arrays:
        name = _type(x)
        if name in ("float64", "complex128"):
            return "float64"
        if "float" in name or "complex" in name:
            precision = "float32"
    return precision


def _real(frame: Framework, name: str, value: Any) -> Tensor:
    x = frame.read(name, value)
    if _is_complex(x):
        advice = "; abs(e) gives the same eigenvalues" if name == "e" else ""
        raise TypeError(f"{name} must be real, not {_type(x)}{advice}")
    return x


def _matrix(frame: Framework, d: Any, e: Any, *others: Tensor) -> tuple[Tensor, Tensor]:
    """d and e in the precision of the result, with the same batch axes."""
    has_type = hasattr(d, "dtype"), hasattr(e, "dtype")  # a list follows the arrays
    d, e = _real(frame, "d", d), _real(frame, "e", e)
    if d.ndim == 0 or e.ndim == 0:
        raise ValueError(
            "d and e must be one-dimensional, or batches of such, "
            f"but have shapes {tuple(d.shape)} and {tuple(e.shape)}"
        )
    if e.shape[-1] != max(d.shape[-1] - 1, 0):
        raise ValueError(
            f"d ({d.shape[-1]}) must have one more element than e ({e.shape[-1]}) "
            "along the last axis"
        )
    typed = list(others)
    if has_type[0]:
        typed.append(d)
    if has_type[1] and e.shape[-1] != 0:
        typed.append(e)
    precision = _precision(*typed)
    d = frame.convert(d, precision, e)
    e = frame.convert(e, precision, d)
    if d.ndim == e.ndim == 1:
        return d, e
    batch = _batch({"d": d.shape[:-1], "e": e.shape[:-1]})
    return _spread(frame, d, batch, 1), _spread(frame, e, batch, 1)


def _batch(shapes: dict[str, Sequence[int]]) -> Shape:
    try:
        return broadcast_shapes([tuple(shape) for shape in shapes.values()])
    except ValueError:
        named = ", and of ".join(f"{name}, {tuple(shape)}" for name, shape in shapes.items())
        raise ValueError(f"the batch dimensions of {named}, do not broadcast") from None


def _spread(frame: Framework, x: Tensor, batch: Shape, core: int) -> Tensor:
    shape = batch + tuple(x.shape[x.ndim - core :])
    return x if tuple(x.shape) == shape else frame.xp.broadcast_to(x, shape)


def _indices(n: int, select: Any, select_range: Any) -> tuple[int, ...]:
    """The first and the last, or none for all. The usual cases come first, in plain Python, which
    torch.compile can follow and which leaves n a symbol."""
    word = select.lower() if isinstance(select, str) else None
    if word in ("a", "all"):
        return ()
    if (
        word in ("i", "index")
        and isinstance(select_range, (tuple, list))
        and len(select_range) == 2
    ):
        low, high = select_range
        if type(low) is int and type(high) is int and 0 <= low <= high < n:
            return low, high
    if isinstance(select, str | int) and str(select).lower() in ("v", "value", "1"):
        raise ValueError(
            "select='v' is not supported, since the shape of the result would depend on the "
            "entries; use select='i'"
        )
    try:
        np.asarray(select_range)
    except (TypeError, RuntimeError):
        raise TypeError(
            "select_range sets the shape of the result, so it must hold plain integers and "
            "cannot be traced or mapped; close over it, or mark it as static"
        ) from None
    # A stated number of workers avoids the cache of requests, of which torch.compile warns.
    request = read_request(int(n), True, select, select_range, 0.0, "auto", "transformed", 1, True)
    first, size = request.window
    return () if size == n else (first, first + size - 1)


def eigh(frame: Framework, d: Any, e: Any, values_only: bool, select: Any, indices: Any) -> Any:
    d, e = _matrix(frame, d, e)
    n, kind = d.shape[-1], Eigenvalues if values_only else Eigenpairs
    problem = kind(n, _indices(n, select, indices), _type(d) == "float32")
    w, *rows = frame.bind(Step(problem), d, e)
    return w if values_only else (w, rows[0].swapaxes(-1, -2))


def gauss_rule(frame: Framework, d: Any, e: Any, mass: Any) -> tuple[Tensor, Tensor]:
    (d, e), mass = _matrix(frame, d, e), _real(frame, "mass", mass)
    if isinstance(mass, np.ndarray):  # known even while the rest is traced
        checks.require("mass", mass, (mass > 0) & np.isfinite(mass), "positive and finite")
    mass, n = frame.convert(mass, _type(d), d), d.shape[-1]
    batch = _batch({"d and e": d.shape[:-1], "mass": mass.shape})
    operands = (_spread(frame, x, batch, core) for x, core in ((d, 1), (e, 1), (mass, 0)))
    nodes, weights = frame.bind(Step(GaussRule(n, (), _type(d) == "float32")), *operands)
    return nodes, weights


def apply(frame: Framework, f: Function, d: Any, e: Any, x: Any) -> Tensor:
    if not callable(f):
        raise TypeError(f"f must be a function of the eigenvalues, not {type(f).__name__}")
    has_type, x = hasattr(x, "dtype"), frame.read("x", x)
    d, e = _matrix(frame, d, e, x) if has_type else _matrix(frame, d, e)
    n, precision = d.shape[-1], _type(d)
    if x.ndim == 0 or x.shape[-min(x.ndim, 2)] != n:
        raise ValueError(
            f"x must have shape ({n},) or (..., {n}, k), as in f(T) @ x, not {tuple(x.shape)}"
        )
    columns = x[:, None] if x.ndim == 1 else x
    batch = _batch({"d and e": d.shape[:-1], "x": columns.shape[:-2]})
    pairs = Step(FixedEigenpairs(n, (), precision == "float32"))
    w, v = frame.bind(pairs, frame.constant(d), frame.constant(e))
    values = _evaluate(frame, f, w)
    single = "float32" in (precision, _precision(values))
    has_slopes = frame.can_record_vjp()
    step = Step(MatrixFunction(n, columns.shape[-1], single, has_slopes))

    def aligned(y: Tensor, core: int = 1) -> Tensor:
        missing = len(batch) + core - y.ndim
        return y[(None,) * missing] if missing else y

    def component(y: Tensor, part: int) -> Tensor:
        """The real part for 0, and the imaginary one for 1."""
        if _is_complex(y):
            y = y.imag if part == 1 else y.real
        return frame.convert(y, precision, d)

    terms = []
    for i in range(2 if _is_complex(values) else 1):
        slopes = [w, w, w]
        if has_slopes:
            slopes = _slopes(frame, lambda t, i=i: component(_evaluate(frame, f, t), i), w)
        inputs = [aligned(y) for y in (d, e, component(values, i))]
        rest = [aligned(w), aligned(v, 2), *map(aligned, slopes)]
        for j in range(2 if _is_complex(x) else 1):
            (term,) = frame.bind(step, *inputs, aligned(component(columns, j), 2), *rest)
            terms.append(term * (1, 1j, -1)[i + j] if i + j else term)
    result = sum(terms[1:], terms[0])
    return result[..., 0] if x.ndim == 1 else result


def _evaluate(frame: Framework, f: Function, w: Tensor) -> Tensor:
    values = frame.read("f(eigenvalues)", f(w + 0))  # a copy, which f may overwrite
    if isinstance(values, np.ndarray) and values.ndim:
        raise TypeError(
            "f must be written in the framework, which has to differentiate it, "
            "but it returned a list or a NumPy array"
        )
    if tuple(values.shape) not in ((), tuple(w.shape)):
        raise ValueError(
            f"f(eigenvalues) must have their shape, {tuple(w.shape)}, not {tuple(values.shape)}"
        )
    return _spread(frame, frame.convert(values, _type(values), w), tuple(w.shape), 0)


def _slopes(frame: Framework, f: Callable[..., Tensor], w: Tensor) -> list[Tensor]:
    """The last three fields of a `function.Point`."""
    ones = frame.xp.ones_like(w)
    weights = ones * 2 ** (frame.arange(math.prod(w.shape), w) % 3).reshape(w.shape)
    middles = w / 2 + frame.xp.concatenate([w[..., 1:], w[..., -1:]], -1) / 2
    at_w, at_middles = frame.vjp(f, w)[1], frame.vjp(f, middles)[1]
    slopes = at_w(ones)[0], at_middles(ones)[0], at_w(weights)[0] / weights
    return [frame.constant(x) for x in slopes]
