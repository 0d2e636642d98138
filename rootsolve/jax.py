"""Eigenpairs, Gauss rules and matrix functions that JAX can differentiate. Needs the extra "jax".

They work under ``jit``, ``vmap``, ``shard_map``, ``grad``, ``jvp`` and ``hessian``. Results are
float64 where the arguments are and JAX allows it, and else float32; the arithmetic is always
double. Under ``jit``, a matrix with NaN or infinity gives NaN, in its own part of a batch.

The work is done on the host, so an array on a GPU goes there and back. That has not been run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, overload

import numpy as np

from ._gradients import calls, direct, steps
from ._gradients.steps import Step
from ._input import checks
from ._runtime import threads

try:
    import jax
    import jax.numpy as jnp
    from jax.experimental.buffer_callback import buffer_callback
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ImportError as error:
    raise ImportError(
        'rootsolve.jax needs JAX. Install the extra: pip install ".[jax]" in rootsolve\'s '
        "checkout, or pip install jax."
    ) from error

__all__ = ["apply", "eigh_tridiag", "eigvalsh_tridiag", "gauss_rule"]


@overload
def eigh_tridiag(
    d: Any,
    e: Any,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: Any = ...,
) -> tuple[jax.Array, jax.Array]: ...
@overload
def eigh_tridiag(
    d: Any, e: Any, eigvals_only: Literal[True], select: str | int = ..., select_range: Any = ...
) -> jax.Array: ...
@overload
def eigh_tridiag(
    d: Any, e: Any, eigvals_only: bool, select: str | int = ..., select_range: Any = ...
) -> Any: ...
def eigh_tridiag(
    d: Any, e: Any, eigvals_only: bool = False, select: str | int = "a", select_range: Any = None
) -> Any:
    """`rootsolve.eigh_tridiag`, with derivatives of every order in O(n) for each pair.

    Parameters
    ----------
    d, e : array, shapes (..., n) and (..., n - 1)
        The real diagonal and subdiagonal. Leading dimensions form a batch and broadcast.
    eigvals_only : bool
        Return the eigenvalues alone, as `eigvalsh_tridiag` does.
    select : {'a', 'i'}
        All eigenvalues, or those with indices from ``low`` to ``high`` inclusive.
    select_range : (low, high)
        For ``select='i'``: plain integers, since they set the shape of the result.

    Returns
    -------
    w : array, shape (..., k)
        The eigenvalues, ascending.
    v : array, shape (..., n, k)
        Unless `eigvals_only`, the eigenvectors in the columns. One in a cluster has no derivative,
        and gives NaN if its cotangent, or the matrix's tangent, is not zero.

    Raises
    ------
    ValueError
        For wrong shapes, ``select='v'``, a range out of bounds, or NaN or infinity outside ``jit``.
    TypeError
        For complex entries, or a `select_range` that is traced.
    OverflowError
        If an eigenvalue is too large for the result's type.

    Examples
    --------
    >>> import jax
    >>> from rootsolve.jax import eigh_tridiag
    >>> def first_entry(d):
    ...     w, v = eigh_tridiag(d, [-1.0], select="i", select_range=(0, 0))
    ...     return v[0, 0] ** 2
    >>> print(jax.grad(first_entry)(jax.numpy.zeros(2)))
    [-0.25  0.25]
    """
    return calls.eigh(_FRAMEWORK, d, e, eigvals_only, select, select_range)


def eigvalsh_tridiag(
    d: Any, e: Any, select: str | int = "a", select_range: Any = None
) -> jax.Array:
    """`rootsolve.eigvalsh_tridiag`, whose derivatives need only O(n) memory.

    Parameters
    ----------
    d, e, select, select_range
        As for `eigh_tridiag`.

    Returns
    -------
    w : array, shape (..., k)
        The eigenvalues, ascending. The gradient is NaN if a loss treats those of a cluster
        unequally. Forward mode gives the rates at which they part.

    Raises
    ------
    ValueError, TypeError, OverflowError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> import jax
    >>> from rootsolve.jax import eigvalsh_tridiag
    >>> lowest = lambda d: eigvalsh_tridiag(d, [-1.0, -1.0])[0]
    >>> print(jax.jit(jax.grad(lowest))(jax.numpy.zeros(3)).round(6))
    [0.25 0.5  0.25]
    """
    return calls.eigh(_FRAMEWORK, d, e, True, select, select_range)


def gauss_rule(d: Any, e: Any, mass: Any = 1.0) -> tuple[jax.Array, jax.Array]:
    """`rootsolve.gauss_rule`, with derivatives that keep the relative accuracy of tiny weights.

    Parameters
    ----------
    d, e : array, shapes (..., n) and (..., n - 1)
        The Jacobi matrix, as for `eigh_tridiag`.
    mass : float or array, shape (...)
        The positive sum of the weights. It has a derivative too.

    Returns
    -------
    nodes, weights : array, shape (..., n)
        The weights of a cluster have no derivative. For a sum over them, use `apply`.

    Raises
    ------
    ValueError
        For wrong shapes, or for NaN, infinity or a mass that is not positive outside ``jit``.
    TypeError, OverflowError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> import jax
    >>> from rootsolve.jax import gauss_rule
    >>> weights = lambda d: gauss_rule(d, [1.0], mass=2.0)[1]
    >>> print(jax.jacobian(weights)(jax.numpy.zeros(2)))
    [[-0.5  0.5]
     [ 0.5 -0.5]]
    """
    return calls.gauss_rule(_FRAMEWORK, d, e, mass)


def apply(f: Callable[[jax.Array], Any], d: Any, e: Any, x: Any) -> jax.Array:
    """Return ``f(T) @ x``, with first derivatives that hold for equal eigenvalues too.

    It holds all eigenvectors, and a derivative takes O(n**3) time.

    Parameters
    ----------
    f : callable
        A real or complex function, written in JAX, that acts on each entry of an array.
        It is called on the eigenvalues and between them. What it closes over has derivatives too.
    d, e : array, shapes (..., n) and (..., n - 1)
        The matrix, as for `eigh_tridiag`.
    x : array, shape (n,) or (..., n, k)
        Real or complex, read as by the operator ``@``.

    Returns
    -------
    y : array, shape (..., n) or (..., n, k)
        Its derivative is NaN where f has a jump or a kink inside a cluster.

    Raises
    ------
    ValueError
        For wrong shapes; for NaN, infinity or an f that mixes its entries outside ``jit``.
    TypeError, OverflowError
        As for `eigh_tridiag`, or if f is no function of the framework.
    NotImplementedError
        When a second derivative is taken.

    Examples
    --------
    >>> import jax
    >>> from rootsolve.jax import apply
    >>> arrived = lambda e: apply(jax.numpy.exp, [0.0, 0.0], e, [1.0, 0.0])[1]
    >>> print(jax.grad(arrived)(jax.numpy.zeros(1)))  # both eigenvalues are 0
    [1.]
    """
    return calls.apply(_FRAMEWORK, f, d, e, x)


# A primitive, since JAX would transpose a custom_jvp entry by entry, and so could neither keep a
# cluster's NaN from a loss that ignores it, nor work in panels.
def _bind(step: Step, *operands: Any) -> Any:
    return _STEP.bind(*_varying_alike(operands), step=step)


def _varying_axes(x: Any) -> Any:
    """The axes of a `shard_map` along which the devices hold different values."""
    kind = jax.typeof(x)
    return kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma


def _varying_alike(operands: Sequence[Any]) -> list[Any]:
    """JAX then sums the gradient of an operand that the devices share."""
    axes = [_varying_axes(x) for x in operands]
    every = frozenset().union(*axes)
    results = []
    for x, own in zip(operands, axes, strict=True):
        missing = tuple(sorted(every - own, key=str))
        if not missing:
            results.append(x)
        elif hasattr(jax.lax, "pcast"):
            results.append(jax.lax.pcast(x, missing, to="varying"))
        else:
            results.append(jax.lax.pvary(x, missing))
    return results


def _run_now(*operands: Any, step: Step) -> list[Any]:
    results = direct.run(step, [np.asarray(x) for x in operands], strict=True)
    placed = [x for x in operands if isinstance(x, jax.Array) and x.committed]
    device = next(iter(placed[0].devices())) if placed and len(placed[0].devices()) == 1 else None
    return [jax.device_put(x, device) for x in results]


def _run_compiled(*operands: Any, step: Step, on_cpu: bool) -> Any:
    def run(*arrays: Any) -> list[Any]:
        return direct.run(step, [np.asarray(x) for x in arrays], False, threads.fewest_chosen())

    def run_in_place(_context: Any, buffers: Sequence[Any], *arrays: Any) -> None:
        for buffer, result in zip(buffers, run(*arrays), strict=True):
            np.asarray(buffer)[...] = result

    results = [jax.ShapeDtypeStruct(x, operands[0].dtype) for x in step.result_shapes(operands)]
    if on_cpu:  # several times cheaper, since no JAX array is made
        return buffer_callback(run_in_place, results)(*operands)
    return jax.pure_callback(run, results, *operands)


def _lower(context: Any, *operands: Any, step: Step) -> Any:
    if context.module_context.lowering_parameters.for_export:
        raise NotImplementedError(
            f"jax.export cannot serialize rootsolve.jax.{step.problem.name}, which calls back "
            "into Python; use jax.jit, or export a dense jax.numpy.linalg.eigh"
        )
    lower = mlir.lower_fun(_run_compiled, multiple_results=True)
    on_cpu = tuple(context.module_context.platforms) == ("cpu",)
    return lower(context, *operands, step=step, on_cpu=on_cpu)


def _describe(*operands: Any, step: Step) -> list[Any]:
    """On a mesh with explicit axes, the results share out the batch as the operands do."""
    d, shapes = operands[0], step.result_shapes(operands)
    rank = d.ndim - 1
    whole = [x.sharding for x in operands if x.shape[:rank] == shapes[0][:rank]]
    split = [x for x in whole if any(x.spec[:rank])]
    if split:
        sharding = split[0].update(spec=jax.sharding.PartitionSpec(*split[0].spec[:rank]))
    else:
        sharding = d.sharding.update(spec=jax.sharding.PartitionSpec())
    return [d.update(shape=x, weak_type=False, sharding=sharding) for x in shapes]


def _batch(operands: Sequence[Any], axes: Sequence[int | None], *, step: Step) -> Any:
    pairs = zip(operands, axes, strict=True)
    moved = [jnp.expand_dims(x, 0) if i is None else jnp.moveaxis(x, i, 0) for x, i in pairs]
    results = _bind(step, *moved)
    return results, [0] * len(results)


def _jvp(operands: Sequence[Any], tangents: Sequence[Any], *, step: Step) -> Any:
    count = len(step.result_shapes(operands))
    step = step.for_derivatives(operands[0])
    results = _bind(step, *operands)
    point = steps.with_kept(step, operands, results, jax.lax.stop_gradient)
    given = [None if isinstance(x, ad.Zero) else x for x in tangents]
    terms = steps.pushforward(_bind, jnp.zeros_like, step, point, given)
    changes = [sum(parts[1:], parts[0]) for parts in zip(*terms, strict=True)]
    changes += [jnp.zeros_like(x) for x in results[len(changes) : count]]
    return results[:count], changes


def _transpose(cotangents: Sequence[Any], *operands: Any, step: Step) -> list[Any]:
    (slot,) = (x for x in step.slots if any(map(ad.is_undefined_primal, operands[x])))
    cotangents = [ad.instantiate_zeros(x) for x in cotangents]
    pulled = steps.pullback(_bind, step, operands, slot, cotangents)
    results: list[Any] = [None] * len(operands)
    results[slot] = [
        _as_cotangent_of(x.aval, cotangent) if ad.is_undefined_primal(x) else None
        for x, cotangent in zip(operands[slot], pulled, strict=True)
    ]
    return results


def _as_cotangent_of(kind: Any, cotangent: Any) -> Any:
    cotangent = steps.summed_to(kind.shape, cotangent)
    if jax.typeof(cotangent).sharding.spec != kind.sharding.spec:
        mesh = (jax.typeof(cotangent) if kind.sharding.mesh.empty else kind).sharding.mesh
        return jax.sharding.reshard(cotangent, jax.sharding.NamedSharding(mesh, kind.sharding.spec))
    return cotangent


def _read(name: str, value: Any) -> Any:
    if any(isinstance(x, jax.Array) for x in jax.tree_util.tree_leaves(value)):
        return jnp.asarray(value)
    return checks.numeric(name, value, allow_complex=True)


def _convert(x: Any, dtype: str, _beside: Any) -> Any:
    return jnp.asarray(x, jax.dtypes.canonicalize_dtype(dtype))


def _arange(count: int, _beside: Any) -> Any:
    return jnp.arange(count)


_STEP = Primitive("rootsolve")
_STEP.multiple_results = True
_STEP.def_impl(_run_now)
_STEP.def_abstract_eval(_describe)
mlir.register_lowering(_STEP, _lower)
batching.primitive_batchers[_STEP] = _batch
ad.primitive_jvps[_STEP] = _jvp
ad.primitive_transposes[_STEP] = _transpose

_FRAMEWORK = calls.Framework(
    _bind, _read, _convert, jnp, _arange, jax.lax.stop_gradient, jax.vjp, lambda: True
)
