"""Gauss quadrature from a Jacobi matrix (Golub and Welsch), also with fixed nodes (Golub)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._input import checks
from ._input.matrix import Matrix, read_matrix
from ._runtime.types import Array, Floats
from ._solver.refined.weights import nodes_and_weights

_UNDERFLOW_BITS = -1076  # a weight below this power of two rounds to zero
_ROWS_PER_CALL = 1 << 16  # in fixing the nodes of a batch, so that Ctrl-C is prompt
_NO_NODES = np.empty(0)


def gauss_rule(
    d: ArrayLike,
    e: ArrayLike,
    mass: ArrayLike = 1.0,
    *,
    fixed: ArrayLike = (),
    log: bool = False,
    workers: int | None = None,
) -> tuple[Array, Array]:
    """Nodes and weights of the Gauss, Radau or Lobatto rule of a Jacobi matrix, in O(n) memory.

    The nodes are the eigenvalues, and the weights `mass` times the squared first components of
    the eigenvectors. Up to n = 20,000, every isolated node and its weight are right to the last
    digits, in O(n**2) time. Beyond that the time is O(n log n), plus O(n) for each tiny weight and
    each small node, which keep their relative accuracy, and for the weights in the smallest gaps.

    Parameters
    ----------
    d, e : array_like, shapes (..., n) and (..., n - 1)
        The recurrence coefficients of the orthonormal polynomials, or a Lanczos matrix. Leading
        dimensions form a batch, and broadcast with each other and with those of `mass` and `fixed`.
    mass : float or array_like, shape (...)
        The positive integral of the weight function, which is the sum of the weights. A single
        matrix takes no vector of n masses, lest it be meant as the `mass` of `eigh_tridiag`.
    fixed : float or array_like, shape (..., k)
        One number (Radau) or two (Lobatto) that are to be among the n nodes, exactly. The rule then
        integrates polynomials up to degree ``2 n - 1 - k``. It does not depend on the last entry of
        `d`, nor with two nodes on that of `e`. A rule always exists for an end of the weight
        function's interval or a point beyond it, and for two such on opposite sides.
    log : bool
        Return the natural logarithms of the weights, which do not underflow. A weight that is
        exactly zero gives ``-inf``, and so may one of a matrix whose entries span more than 1e270.
    workers : int, optional
        Most threads to use; by default, the available cores.

    Returns
    -------
    nodes, weights : ndarray, shape (..., n)
        The nodes ascend. float32 where `d` and `e` are, else float64.

    Raises
    ------
    ValueError
        For wrong shapes, NaN or infinity, or a mass that is not positive. Also where no rule with
        positive weights has the `fixed` nodes, or only rounding errors decide whether one has.
    OverflowError
        If a node or a weight is too large for the result's type.
    TypeError, numpy.linalg.LinAlgError
        As for `eigh_tridiag`.

    See Also
    --------
    rootsolve.quadrature : The classical rules, from coefficients that are not rounded first.

    Examples
    --------
    >>> from rootsolve import gallery, gauss_rule
    >>> nodes, weights = gauss_rule(*gallery.legendre(3), mass=2)
    >>> (9 * weights).round(12)
    array([5., 8., 5.])

    With both ends fixed, that becomes Simpson's rule.

    >>> nodes, weights = gauss_rule(*gallery.legendre(3), mass=2, fixed=(-1, 1))
    >>> nodes, (3 * weights).round(12)
    (array([-1.,  0.,  1.]), array([1., 4., 1.]))
    """
    workers = checks.options("transformed", workers)
    matrix = read_matrix(d, e, True)
    n, dtype = matrix.d.shape[-1], matrix.value_type
    masses, chosen = _read_mass(mass, matrix.d.shape), read_fixed(fixed, n)
    batch = _batch_shape(matrix.d.shape[:-1], masses.shape, chosen.shape[:-1])
    if not n or 0 in batch:
        return np.empty((*batch, n), dtype), np.empty((*batch, n), dtype)
    if batch:
        matrix, chosen = matrix.spread(batch), checks.spread(chosen, batch)
        masses = checks.spread(masses[..., None], batch)
    if chosen.size:
        matrix = with_fixed_nodes(matrix, chosen, np.zeros((2, 2)))
    nodes, weights = solve_rule(matrix, masses, chosen, log, workers)
    if batch:
        nodes, weights = nodes.reshape(*batch, n), weights.reshape(*batch, n)
    return checks.representable(nodes, dtype), _as_type(weights, dtype)


def _read_mass(mass: ArrayLike, shape: tuple[int, ...]) -> Floats:
    if isinstance(mass, float) and 0 < mass < math.inf:
        return np.array(mass)
    masses = checks.finite("mass", checks.numeric("mass", mass))
    if masses.shape == shape and len(shape) == 1 and shape[0] > 1:
        raise checks.NotNumbersError(
            f"mass must be the sum of the weights, not one entry per row, but has shape {shape}; "
            "for one rule per mass, pass d[None]"
        )
    checks.require("mass", masses, masses > 0, "positive, as the sum of the weights")
    return masses


def read_fixed(fixed: ArrayLike, n: int) -> Floats:
    """The fixed nodes of rules with n nodes, ascending along the last axis."""
    if isinstance(fixed, tuple) and not fixed:
        return _NO_NODES
    nodes = np.atleast_1d(checks.finite("fixed", checks.numeric("fixed", fixed)))
    count = nodes.shape[-1]
    if count > 2:
        raise ValueError(
            f"fixed must hold at most two nodes along its last axis, but has shape {nodes.shape}; "
            "fixed[..., None] gives each rule of a batch one node"
        )
    if count > n:
        raise ValueError(f"fixed holds {count} of the rule's nodes, but the rule has only {n}")
    if count == 2:
        checks.require("fixed", nodes, nodes[..., 1:] != nodes[..., :1], "two different nodes")
    return np.sort(nodes)


def _batch_shape(
    matrices: tuple[int, ...], masses: tuple[int, ...], fixed: tuple[int, ...]
) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(matrices, masses, fixed) if masses or fixed else matrices
    except ValueError:
        raise ValueError(
            f"the batch dimensions of d and e, {matrices}, of mass, {masses}, and of fixed, "
            f"{fixed}, do not broadcast"
        ) from None


def _as_type(weights: Floats, dtype: type[np.floating]) -> Array:
    if dtype is np.float64:
        return weights
    with np.errstate(all="ignore"):
        rounded = weights.astype(dtype)
    if (rounded == np.inf).any():
        raise OverflowError(
            f"a weight overflows {rounded.dtype}; reduce mass, or pass float64 or log=True"
        )
    return rounded


def with_fixed_nodes(matrix: Matrix, fixed: Floats, pivots: Floats) -> Matrix:
    """A copy whose last row is changed so that it has these eigenvalues.

    Row j of `pivots` is the last pivot but one of ``T - fixed[..., j]`` in two doubles, where a
    closed form gives it, and else zero.
    """
    d, e = matrix.d.copy(), matrix.e.copy()
    d_low = np.zeros(d.shape) if matrix.d_low is None else matrix.d_low.copy()
    e_low = np.zeros(e.shape) if matrix.e_low is None else matrix.e_low.copy()
    n, rows = d.shape[-1], fixed.reshape(-1, fixed.shape[-1])
    step = 1 + _ROWS_PER_CALL // n
    for first in range(0, len(rows), step):
        stop = min(first + step, len(rows))
        failed = _kernels.rules.fix_nodes(first, stop, rows, pivots, d, e, d_low, e_low)
        if failed >= 0:
            member = checks.member(np.unravel_index(failed, d.shape[:-1]))
            raise ValueError(_why_no_rule(rows[failed].tolist(), n, member))
    if not (_kernels.cuppen.all_finite(d) and _kernels.cuppen.all_finite(e)):
        raise OverflowError("a node of the rule with these fixed nodes overflows float64")
    return Matrix(d, e, None, matrix.value_type, d_low, e_low)


def _why_no_rule(fixed: list[float], n: int, member: str) -> str:
    shorter = f"the Gauss rule of {n - 1} node{'s' * (n > 2)}"
    if len(fixed) == 1:
        return (
            f"no rule of {n} nodes{member} has the fixed node {fixed[0]}: to within rounding, that "
            f"is a node of {shorter}, which sends another node to infinity; move it or change n"
        )
    return (
        f"no rule of {n} nodes{member} with positive weights has the fixed nodes {fixed[0]} and "
        f"{fixed[1]}, or only rounding errors decide it; one exists whenever they lie on either "
        f"side of all nodes of {shorter}"
    )


def solve_rule(
    matrix: Matrix, masses: Floats, fixed: Floats, log: bool, workers: int | None
) -> tuple[Floats, Floats]:
    """The rules, with at most one batch dimension.

    The arguments have equal batch dimensions, and `fixed` holds eigenvalues of the matrices.
    """
    kernels = _kernels.rules
    if matrix.d.ndim > 2:
        matrix = matrix.stacked()
    largest = masses.max() if masses.ndim else masses.item()
    least_bits = -math.inf if log else _UNDERFLOW_BITS - math.log2(largest)
    nodes, fractions, exponents = nodes_and_weights(matrix, least_bits, workers)
    weights = np.empty(nodes.shape)
    kernels.scale_weights(fractions.ravel(), exponents.ravel(), masses, log, weights)
    if fixed.size:
        kernels.pin_nodes(nodes.reshape(-1, nodes.shape[-1]), fixed.reshape(-1, fixed.shape[-1]))
    return nodes, weights
