"""Eigenpairs of a matrix whose rows sum to zero.

The eigenvalues that are not zero are squares of those of its Golub-Kahan form, which ascend with
them: from that form's first for positive rates, and up to its last for negative ones.
"""

import math
from decimal import Context, Decimal

import numpy as np

from ... import _kernels
from ..._input.generator import Generator
from ..._input.request import Request, Window
from ..._runtime.types import Array, Floats
from ..windows import window_from_counts
from .equilibria import closed_classes, write_absorption, write_law
from .refine import reduce
from .thresholds import LEAST_ROOT
from .unsymmetric import NoVectorError, solve_unsymmetric


def solve_generator(
    chain: Generator, window: Window, request: Request, sides: list[Array]
) -> Floats:
    """Return the eigenvalues in a window that is not empty. `sides` has room for no vectors, for
    the right ones, or for the left and the right ones."""
    (n,), values = chain.shape, np.zeros(window.size)
    down, up = abs(chain.lower), abs(chain.upper)
    classes, offset = closed_classes(down, up), _offset(chain)
    first_zero = 0 if chain.negated else n - len(classes)
    zeros = np.arange(window.size) + (window.first - first_zero)  # each place's class, if any
    is_zero = (zeros >= 0) & (zeros < len(classes))
    for place in np.flatnonzero(is_zero):
        for out, write in zip(sides[::-1], (write_absorption, write_law), strict=False):
            write(down, up, range(*classes[zeros[place]]), out[place])
    if not is_zero.all():
        rest = slice(int(is_zero.argmin()), window.size - int(is_zero[::-1].argmin()))
        roots = Window(offset + window.first + rest.start, rest.stop - rest.start)
        if len(sides) == 2:
            _solve_roots(chain, True, roots, request, sides[0][rest])
        values[rest] = _solve_roots(
            chain, False, roots, request, sides[-1][rest] if sides else None
        )
    return values


def _offset(chain: Generator) -> int:
    """From the index of an eigenvalue to that of its root."""
    return len(chain.lower) if chain.negated else 0


def _solve_roots(
    chain: Generator, left: bool, roots: Window, request: Request, out: Array | None
) -> Floats:
    form, sign = chain.golub_kahan(left), 1 if chain.negated else -1
    try:
        highs, lows = solve_unsymmetric(form, roots, request, out)
    except NoVectorError as error:
        raise NoVectorError(sign * error.value * error.value, error.cause) from None
    if out is not None and abs(highs).min() < LEAST_ROOT * abs(form.symmetric.e).max():
        raise NoVectorError(
            0.0, "of the slowest mode is below 1e-500 of the largest rate, too small for its vector"
        )
    squares = np.empty(roots.size)
    _kernels.refinement.square_double_double(highs, lows, squares)
    return np.sort(sign * squares)  # roots out of order are equal to rounding


def find_generator_window(chains: Generator, request: Request) -> Window:
    """The eigenvalues that round into the request's (low, high]."""
    batch = chains.shape[:-1]
    if 0 in batch:
        return Window(0, 0)
    with np.errstate(all="ignore"):
        bounds = np.array(request.bounds, chains.value_type)
        nexts = np.nextafter(bounds, bounds.dtype.type(np.inf))
    roots = np.array(list(map(_root_of_edge, bounds.tolist(), nexts.tolist()))).T.copy()
    counts = np.array([_count_up_to(chains.member(i), *roots) for i in np.ndindex(batch)])
    return window_from_counts(counts[:, 0], counts[:, 1], batch)


def _root_of_edge(bound: float, following: float) -> tuple[float, float]:
    """The square root, with its sign and in double-double, of where rounding leaves the bound."""
    if math.isinf(bound) or math.isinf(following):
        return math.copysign(math.sqrt(abs(bound)), bound), 0.0
    context, sign = Context(prec=40, Emin=-999, Emax=999, traps=[]), -1 if bound < 0 else 1
    edge = context.divide(context.add(Decimal.from_float(bound), Decimal.from_float(following)), 2)
    root = context.sqrt(context.abs(edge))
    return sign * float(root), sign * float(context.subtract(root, Decimal.from_float(float(root))))


def _count_up_to(chain: Generator, highs: Floats, lows: Floats) -> Array:
    (n,), form = chain.shape, chain.golub_kahan().symmetric
    zeros = len(closed_classes(abs(chain.lower), abs(chain.upper)))
    counts = reduce(form, Window(0, 2 * n - 1), False).count_up_to(highs, lows)[0] - _offset(chain)
    if chain.negated:
        found: Array = np.where(highs < 0, 0, np.maximum(counts, zeros))
    else:
        found = np.where(highs < 0, np.minimum(counts, n - zeros), n)
    return found
