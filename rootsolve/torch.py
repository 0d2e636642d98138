"""Eigenpairs, Gauss rules and matrix functions for PyTorch's autograd. Needs the extra "torch".

They work under ``backward``, forward mode, ``torch.func``, ``torch.compile`` and ``torch.export``.
Results are float32 where the tensors are no more precise than that, and else float64; the
arithmetic is always double.

The work is done on the host, so a tensor on a GPU goes there and back. That has not been run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, overload

import numpy as np

from ._gradients import calls, direct, steps
from ._gradients.function import MatrixFunction
from ._gradients.spectral import Eigenpairs, Eigenvalues, FewEigenvalues, FixedEigenpairs, GaussRule
from ._gradients.steps import Problem, Step
from ._input import checks

try:
    import torch
except ImportError as error:
    raise ImportError(
        'rootsolve.torch needs PyTorch. Install the extra: pip install ".[torch]" in rootsolve\'s '
        "checkout, or pip install torch."
    ) from error

__all__ = ["apply", "eigh_tridiag", "eigvalsh_tridiag", "gauss_rule"]


@overload
def eigh_tridiag(
    d: Any,
    e: Any,
    eigvals_only: Literal[False] = False,
    select: str | int = ...,
    select_range: Any = ...,
) -> tuple[torch.Tensor, torch.Tensor]: ...
@overload
def eigh_tridiag(
    d: Any, e: Any, eigvals_only: Literal[True], select: str | int = ..., select_range: Any = ...
) -> torch.Tensor: ...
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
    d, e : Tensor, shapes (..., n) and (..., n - 1)
        The real diagonal and subdiagonal. Leading dimensions form a batch and broadcast.
    eigvals_only : bool
        Return the eigenvalues alone, as `eigvalsh_tridiag` does.
    select : {'a', 'i'}
        All eigenvalues, or those with indices from ``low`` to ``high`` inclusive.
    select_range : (low, high)
        For ``select='i'``: plain integers, since they set the shape of the result.

    Returns
    -------
    w : Tensor, shape (..., k)
        The eigenvalues, ascending.
    v : Tensor, shape (..., n, k)
        Unless `eigvals_only`, the eigenvectors in the columns. One in a cluster has no derivative,
        and gives NaN if its cotangent, or the matrix's tangent, is not zero.

    Raises
    ------
    ValueError
        For wrong shapes, ``select='v'``, a range out of bounds, or NaN or infinity.
    TypeError
        For complex entries, or a `select_range` that is mapped.
    OverflowError
        If an eigenvalue is too large for the result's type.

    Examples
    --------
    >>> import torch
    >>> from rootsolve.torch import eigh_tridiag
    >>> d = torch.zeros(2, requires_grad=True)
    >>> w, v = eigh_tridiag(d, [-1.0], select="i", select_range=(0, 0))
    >>> (v[0, 0] ** 2).backward()
    >>> d.grad
    tensor([-0.2500,  0.2500])
    """
    return calls.eigh(_FRAMEWORK, d, e, eigvals_only, select, select_range)


def eigvalsh_tridiag(
    d: Any, e: Any, select: str | int = "a", select_range: Any = None
) -> torch.Tensor:
    """`rootsolve.eigvalsh_tridiag`, whose derivatives need only O(n) memory.

    Parameters
    ----------
    d, e, select, select_range
        As for `eigh_tridiag`.

    Returns
    -------
    w : Tensor, shape (..., k)
        The eigenvalues, ascending. The gradient is NaN if a loss treats those of a cluster
        unequally. Forward mode gives the rates at which they part.

    Raises
    ------
    ValueError, TypeError, OverflowError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> import torch
    >>> from rootsolve.torch import eigvalsh_tridiag
    >>> d = torch.zeros(3, requires_grad=True)
    >>> eigvalsh_tridiag(d, [-1.0, -1.0])[0].backward()
    >>> d.grad
    tensor([0.2500, 0.5000, 0.2500])
    """
    return calls.eigh(_FRAMEWORK, d, e, True, select, select_range)


def gauss_rule(d: Any, e: Any, mass: Any = 1.0) -> tuple[torch.Tensor, torch.Tensor]:
    """`rootsolve.gauss_rule`, with derivatives that keep the relative accuracy of tiny weights.

    Parameters
    ----------
    d, e : Tensor, shapes (..., n) and (..., n - 1)
        The Jacobi matrix, as for `eigh_tridiag`.
    mass : float or Tensor, shape (...)
        The positive sum of the weights. It has a derivative too.

    Returns
    -------
    nodes, weights : Tensor, shape (..., n)
        The weights of a cluster have no derivative. For a sum over them, use `apply`.

    Raises
    ------
    ValueError
        For wrong shapes, or for NaN, infinity or a mass that is not positive.
    TypeError, OverflowError
        As for `eigh_tridiag`.

    Examples
    --------
    >>> import torch
    >>> from rootsolve.torch import gauss_rule
    >>> torch.func.jacrev(lambda d: gauss_rule(d, [1.0], mass=2.0)[1])(torch.zeros(2))
    tensor([[-0.5000,  0.5000],
            [ 0.5000, -0.5000]])
    """
    return calls.gauss_rule(_FRAMEWORK, d, e, mass)


def apply(f: Callable[[torch.Tensor], Any], d: Any, e: Any, x: Any) -> torch.Tensor:
    """Return ``f(T) @ x``, with first derivatives that hold for equal eigenvalues too.

    It holds all eigenvectors, and a derivative takes O(n**3) time.

    Parameters
    ----------
    f : callable
        A real or complex function, written in PyTorch, that acts on each entry of an array.
        It is called on the eigenvalues and between them. What it closes over has derivatives too.
    d, e : Tensor, shapes (..., n) and (..., n - 1)
        The matrix, as for `eigh_tridiag`.
    x : Tensor, shape (n,) or (..., n, k)
        Real or complex, read as by the operator ``@``.

    Returns
    -------
    y : Tensor, shape (..., n) or (..., n, k)
        Its derivative is NaN where f has a jump or a kink inside a cluster.

    Raises
    ------
    ValueError
        For wrong shapes; for NaN, infinity or an f that mixes its entries.
    TypeError, OverflowError
        As for `eigh_tridiag`, or if f is no function of the framework.
    NotImplementedError
        When a second derivative is taken, or any in an exported or traced program.

    Examples
    --------
    >>> import torch
    >>> from rootsolve.torch import apply
    >>> e = torch.zeros(1, requires_grad=True)  # both eigenvalues are 0
    >>> apply(torch.exp, [0.0, 0.0], e, [1.0, 0.0])[1].backward()
    >>> e.grad
    tensor([1.])
    """
    return calls.apply(_FRAMEWORK, f, d, e, x)


def _key_set(*names: str) -> Any:
    keys = torch._C.DispatchKeySet(torch._C._dispatch_key_parse(names[0]))
    for name in names[1:]:
        keys = keys.add(torch._C._dispatch_key_parse(name))
    return keys


# Every step is a call of one operator, so that a tracer records it and not its result. The operator
# has its own rules for every transform, and so a recorded graph can be differentiated and mapped
# again. Exported programs hold its schema and the keys below, which must therefore stay.
_LIBRARY = torch.library.Library("rootsolve", "FRAGMENT")
_LIBRARY.define(
    "step(Tensor[] operands, str problem, SymInt[] options, int directions, bool backward)"
    " -> Tensor[]"
)
_OPERATOR = torch.ops.rootsolve.step.default
_PROBLEMS: dict[str, type[Problem]] = {
    "Eigenvalues": Eigenvalues,
    "FewEigenvalues": FewEigenvalues,
    "Eigenpairs": Eigenpairs,
    "FixedEigenpairs": FixedEigenpairs,
    "GaussRule": GaussRule,
    "MatrixFunction": MatrixFunction,
}
_OLD_VMAP_LEVELS = 64
# What the dispatcher sees of a thread under no tracer or transform, and of an ordinary tensor.
_PLAIN_THREAD = _key_set("BackendSelect", "ADInplaceOrView")
_PLAIN_TENSOR = _key_set("CPU", "ADInplaceOrView", "AutogradCPU", "AutocastCPU")


def _bind(step: Step, *operands: Any) -> Any:
    """Where nothing watches the dispatcher, its cost of several small solves is spared."""
    if not _is_plain(operands):
        return _call_operator(step, operands)
    if _in_forward_mode():
        return _run_through(_Step, step, operands)
    if not _needs_gradient(operands):
        return _run(step, operands)
    step = step.for_derivatives(operands[0])
    if step.order == 0 and type(step.problem) is FewEigenvalues:
        return (_FewEigenvalues.apply(step, *operands),)
    return _Step.apply(step, *operands)


def _is_plain(operands: Sequence[Any]) -> bool:
    if torch.compiler.is_compiling() or torch.overrides.has_torch_function(operands):
        return False
    if torch._C._dispatch_tls_local_include_set() != _PLAIN_THREAD:
        return False
    for x in operands:  # noqa: SIM110
        if torch._C._dispatch_keys(x) != _PLAIN_TENSOR:
            return False
    return True


def _in_forward_mode() -> bool:
    return bool(torch.autograd.forward_ad._current_level >= 0)


def _needs_gradient(operands: Sequence[Any]) -> bool:
    return torch.is_grad_enabled() and any(x.requires_grad for x in operands)


def _call_operator(step: Step, operands: Sequence[Any]) -> Any:
    problem = step.problem
    name = type(problem).__name__
    return _OPERATOR(list(operands), name, list(problem.options), step.directions, step.backward)


def _register(key: str, rule: Callable[[Step, Sequence[Any]], Any]) -> None:
    _LIBRARY.impl("step", _as_kernel(rule), key)


def _as_kernel(rule: Callable[[Step, Sequence[Any]], Any]) -> Callable[..., Any]:
    def kernel(operands: Any, name: str, options: Any, directions: int, backward: bool) -> Any:
        return rule(Step(_PROBLEMS[name].of(operands, options), directions, backward), operands)

    return kernel


def _run(step: Step, operands: Sequence[Any]) -> list[Any]:
    if torch.compiler.is_dynamo_compiling():  # after a graph break; it would rewrite the NumPy code
        return list(torch.compiler.disable(_run)(step, operands))
    arrays = [x.numpy(force=True) for x in operands]
    results = direct.run(step, arrays, strict=True, most_workers=torch.get_num_threads())
    tensors = [torch.from_numpy(x).contiguous() for x in results]
    if operands[0].is_cpu:
        return tensors
    return [x.to(operands[0].device) for x in tensors]


def _describe(step: Step, operands: Sequence[Any]) -> list[Any]:
    return [operands[0].new_empty(shape) for shape in step.result_shapes(operands)]


def _run_through(function: Any, step: Step, operands: Sequence[Any]) -> list[Any]:
    """Through one of the autograd functions below."""
    if type(step.problem) is FixedEigenpairs:
        operands = [x.detach() for x in operands]
    if step.order == 0 and _needs_gradient(operands):
        count = len(step.problem.outputs) + len(step.problem.extras)
        return list(function.apply(step.for_derivatives(operands[0]), *operands)[:count])
    return list(function.apply(step, *operands))


def _run_vectorized(step: Step, operands: Sequence[Any]) -> list[Any]:
    """Under the older vmap that `vectorize=True` uses, which has no interface for rules.

    Taking a level from a tensor that lacks it adds an axis of the stated length.
    """
    for level in reversed(range(_OLD_VMAP_LEVELS)):
        if any(len(torch._remove_batch_dim(x, level, 0, 0)) > 0 for x in operands):
            results = _bind(step, *(torch._remove_batch_dim(x, level, 1, 0) for x in operands))
            return [torch._add_batch_dim(x, 0, level) for x in results]
    raise ValueError("vectorize=True needs at least one row")


class _Step(torch.autograd.Function):
    """With `ctx` in `forward`, since PyTorch otherwise inspects the signature in each call."""

    @staticmethod
    def forward(ctx: Any, step: Step, *operands: Any) -> tuple[Any, ...]:
        results = _run_below_autograd(step, operands)
        _save(ctx, step, operands, results)
        return results

    @staticmethod
    def jvp(ctx: Any, _step: None, *tangents: Any) -> tuple[Any, ...]:
        terms = steps.pushforward(_bind, torch.zeros_like, ctx.step, _saved(ctx), tangents)
        sums = [_Sum.apply(*x) if len(x) > 1 else x[0] for x in zip(*terms, strict=True)]
        return *sums, *[None] * ctx.extras

    @staticmethod
    def backward(ctx: Any, *cotangents: Any) -> tuple[Any, ...]:
        operands, wanted = _saved(ctx), ctx.needs_input_grad[1:]
        cotangents = cotangents[: len(cotangents) - ctx.extras]
        results: list[Any] = [None] * ctx.count
        if cotangents[0] is None:
            return None, *results
        for place in [slice(ctx.step.problem.inputs), *ctx.step.slots]:
            if any(wanted[place]):
                pulled = steps.pullback(_bind, ctx.step, operands, place, cotangents)
                pairs = zip(operands[place], pulled, strict=True)
                results[place] = [steps.summed_to(x.shape, y) for x, y in pairs]
        return None, *results


class _FewEigenvalues(torch.autograd.Function):
    """The commonest step, on plain tensors. `_Step` would cost as much as its solve."""

    @staticmethod
    def forward(ctx: Any, step: Step, d: Any, e: Any) -> Any:
        w, v = _run(step, (d, e))
        ctx.step = step
        ctx.save_for_backward(d, e, v)
        return w

    @staticmethod
    def backward(ctx: Any, cotangent: Any) -> tuple[Any, ...]:
        point = ctx.saved_tensors
        if _is_plain((cotangent,)) and not torch.is_grad_enabled() and not _in_forward_mode():
            found = direct.gradient_from_vectors(point[2].numpy(), cotangent.numpy(force=True))
            if found is not None:
                return None, torch.from_numpy(found[0]), torch.from_numpy(found[1])
        return None, *steps.pullback(_bind, ctx.step, point, slice(2), [cotangent])


class _TransformedStep(_Step):
    """The same, in the form that torch.func needs."""

    @staticmethod
    def forward(step: Step, *operands: Any) -> tuple[Any, ...]:  # type: ignore[override]
        return _run_below_autograd(step, operands)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Sequence[Any]) -> None:
        _save(ctx, inputs[0], inputs[1:], output)

    @staticmethod
    def vmap(_info: Any, axes: Sequence[int | None], step: Step, *operands: Any) -> Any:
        pairs = zip(operands, axes[1:], strict=True)
        results = _bind(step, *(x[None] if i is None else x.movedim(i, 0) for x, i in pairs))
        return tuple(results), (0,) * len(results)


class _Sum(torch.autograd.Function):
    """Inside `jvp`, an outer forward mode does not see a plain sum, and would count it as fixed."""

    generate_vmap_rule = True

    @staticmethod
    def forward(*terms: Any) -> Any:
        return sum(terms[1:], terms[0])

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.count = len(inputs)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        return _Sum.apply(*tangents)

    @staticmethod
    def backward(ctx: Any, cotangent: Any) -> tuple[Any, ...]:
        return (cotangent,) * int(ctx.count)


def _run_below_autograd(step: Step, operands: Sequence[Any]) -> tuple[Any, ...]:
    if _is_plain(operands):
        return tuple(_run(step, operands))
    with torch._C._AutoDispatchBelowAutograd():
        return tuple(_call_operator(step, operands))


def _save(ctx: Any, step: Step, operands: Sequence[Any], results: Sequence[Any]) -> None:
    ctx.step, ctx.count, ctx.extras = step, len(operands), 0
    if step.order == 0 and step.problem.extras:
        ctx.extras = len(step.problem.extras)
        ctx.mark_non_differentiable(*results[-ctx.extras :])
        ctx.set_materialize_grads(False)
    saved = steps.with_kept(step, operands, results, lambda x: x)
    ctx.save_for_backward(*saved)
    ctx.save_for_forward(*saved)


def _saved(ctx: Any) -> list[Any]:
    """The operands, and then any kept results, whose derivatives the steps account for."""
    saved = ctx.saved_tensors
    return [*saved[: ctx.count], *(x.detach() for x in saved[ctx.count :])]


def _read(name: str, value: Any) -> Any:
    if isinstance(value, torch.Tensor):
        return value
    if isinstance(value, torch.fx.Proxy):
        raise TypeError(
            f"{name} has no shape under torch.fx.symbolic_trace; use torch.export or make_fx"
        )
    if _holds_tensors(value):
        raise TypeError(f"{name} is a list of tensors; join them with torch.stack")
    if torch.compiler.is_dynamo_compiling():  # which cannot follow the checks below
        return torch.as_tensor(np.asarray(value))
    return checks.numeric(name, value, allow_complex=True)


def _holds_tensors(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return any([_holds_tensors(x) for x in value])
    return isinstance(value, torch.Tensor)


def _convert(x: Any, dtype: str, beside: Any) -> Any:
    if isinstance(x, torch.Tensor):
        wanted = getattr(torch, dtype)
        return x if x.dtype == wanted else x.to(wanted)
    device = beside.device if isinstance(beside, torch.Tensor) else None
    return torch.as_tensor(np.array(x, dtype), device=device)


def _arange(count: int, beside: Any) -> Any:
    return torch.arange(count, device=beside.device)


def _can_record_vjp() -> bool:
    """torch.jit.trace and torch.export take what torch.func.vjp computes for a constant."""
    compiler = torch.compiler
    if not compiler.is_dynamo_compiling():
        is_exported = torch._ops._len_torch_dispatch_stack_pre_dispatch() > 0
        return not (is_exported or torch.jit.is_tracing())
    if hasattr(compiler, "_is_exporting_flag"):  # in these releases, is_exporting() can be wrong
        return not compiler._is_exporting_flag
    return not (hasattr(compiler, "is_exporting") and compiler.is_exporting())


_register("CompositeExplicitAutograd", _run)
_register("Autograd", partial(_run_through, _Step))
_register("FuncTorchDynamicLayerFrontMode", partial(_run_through, _TransformedStep))
_register("Batched", _run_vectorized)
torch.library.register_fake("rootsolve::step", _as_kernel(_describe), lib=_LIBRARY)

_FRAMEWORK = calls.Framework(
    _bind, _read, _convert, torch, _arange, torch.detach, torch.func.vjp, _can_record_vjp
)
