"""Every tracer gives the right result or a clear error.

Each program is recorded at one point and run at another, beside the framework's dense eigh.
"""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import run_python

from rootsolve import gallery

# PyTorch's tracers warn of their own internals, differently in each release.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning",
    "ignore::FutureWarning",
    "ignore:.*get_attr Node",
    "ignore:.*does not reference an nn.Module",
    "ignore:Converting a tensor to a Python",
    "ignore:.*results are registered as constants",
)
only_jax = pytest.mark.parametrize("frame", ["jax"], indirect=True)
only_torch = pytest.mark.parametrize("frame", ["torch"], indirect=True)
each_loss = pytest.mark.parametrize("name", ["values", "subset", "rule", "apply"])

RECORDED, RUN, LONGER = gallery.goe(5, seed=1), gallery.goe(5, seed=2), gallery.goe(7, seed=3)


def assert_same(actual, expected):
    if isinstance(expected, tuple | list):
        for a, b in zip(actual, expected, strict=True):
            assert_same(a, b)
    else:
        a, b = (np.asarray(x.detach() if hasattr(x, "detach") else x) for x in (actual, expected))
        assert_allclose(a, b, 1e-10, 1e-10, equal_nan=False)


def losses(frame, name):
    """One loss, by rootsolve and by the framework's dense eigh."""
    xp, module = frame.xp, frame.ours

    def ours(d, e):
        if name == "values":
            return xp.sin(module.eigvalsh_tridiag(d, e)).sum()
        if name == "subset":
            w, v = module.eigh_tridiag(d, e, select="i", select_range=(1, 2))
            return (w * v**4).sum()
        if name == "rule":
            nodes, weights = module.gauss_rule(d, e, 3.0)
            return (nodes * weights**2).sum()
        return (module.apply(xp.sin, d, e, d) ** 3).sum()

    def theirs(d, e):
        w, v = xp.linalg.eigh(frame.dense(d, e))
        if name == "values":
            return xp.sin(w).sum()
        if name == "subset":
            return (w[1:3] * v[:, 1:3] ** 4).sum()
        if name == "rule":
            return (w * (3 * v[0] ** 2) ** 2).sum()
        return ((v @ (xp.sin(w) * (v.T @ d))) ** 3).sum()

    return ours, theirs


def with_gradient(frame, f, point):
    """By plain autograd."""
    point = [x.requires_grad_() for x in frame.arrays(*point)]
    value = f(*point)
    return value, frame.xp.autograd.grad(value, point)


def check_recording(frame, name, program, theirs, point):
    """These tracers cannot record the slopes of a function."""
    if name == "apply":
        assert_same(program(*frame.arrays(*point)), theirs(*frame.arrays(*point)))
        with pytest.raises(NotImplementedError, match="no derivatives in an exported or traced"):
            with_gradient(frame, program, point)
    else:
        assert_same(with_gradient(frame, program, point), with_gradient(frame, theirs, point))


@only_torch
@each_loss
def test_linearize(frame, name):
    ours, theirs = losses(frame, name)
    point, direction = frame.arrays(*RECORDED), frame.arrays(*RUN)
    value, linear = frame.xp.func.linearize(ours, *point)
    assert_same((value, linear(*direction)), frame.jvp(theirs, point, direction))


@only_torch
@each_loss
@pytest.mark.parametrize("mode", ["real", "symbolic"])
def test_make_fx(frame, name, mode):
    from torch.fx.experimental.proxy_tensor import make_fx

    ours, theirs = losses(frame, name)
    recorded, run = frame.arrays(*RECORDED), frame.arrays(*RUN)
    graph = make_fx(ours, tracing_mode=mode)(*recorded)
    assert_same(with_gradient(frame, graph, RUN), with_gradient(frame, theirs, RUN))
    assert_same(frame.jvp(graph, run, recorded), frame.jvp(theirs, run, recorded))
    gradient = make_fx(frame.grad(ours), tracing_mode=mode)(*recorded)
    assert_same(gradient(*run), frame.grad(theirs)(*run))


@only_torch
@each_loss
def test_jit_trace(frame, name):
    if not hasattr(frame.xp.jit, "trace"):
        pytest.skip("this PyTorch has no torch.jit.trace")
    ours, theirs = losses(frame, name)
    graph = frame.xp.jit.trace(ours, frame.arrays(*RECORDED))
    for point in (RUN, LONGER):
        check_recording(frame, name, graph, theirs, point)


@only_torch
@each_loss
def test_compile_in_one_graph(frame, name):
    ours, theirs = losses(frame, name)
    frame.xp.compiler.reset()
    compiled = frame.xp.compile(ours, backend="aot_eager", fullgraph=True)
    for point in (RECORDED, RUN, LONGER):  # the last makes n a symbol
        assert_same(with_gradient(frame, compiled, point), with_gradient(frame, theirs, point))
    gradient = frame.xp.compile(frame.grad(ours), backend="aot_eager", fullgraph=True)
    for point in (RECORDED, RUN):
        assert_same(gradient(*frame.arrays(*point)), frame.grad(theirs)(*frame.arrays(*point)))


@only_torch
def test_compile_reads_lists_and_checks_entries(frame):
    def values(d):
        return frame.ours.eigvalsh_tridiag(d, [0.1], "i", [0, 1])

    compiled = frame.xp.compile(values, backend="aot_eager", fullgraph=True)
    assert_same(compiled(frame.array([1.0, 1.0])), [0.9, 1.1])
    with pytest.raises(ValueError, match=r"d\[1\] is nan"):
        compiled(frame.array([1.0, np.nan]))


@only_torch
@each_loss
@pytest.mark.parametrize("strict", [False, True])
def test_export(frame, name, strict):
    torch, (ours, theirs) = frame.xp, losses(frame, name)
    if strict and name == "apply" and torch.__version__ < "2.7":
        pytest.skip("this PyTorch does not tell a strict export from torch.compile")

    class Model(torch.nn.Module):
        def forward(self, d, e):
            return ours(d, e)

    file = io.BytesIO()
    torch.export.save(torch.export.export(Model(), frame.arrays(*RECORDED), strict=strict), file)
    file.seek(0)
    program = torch.export.load(file).module()
    check_recording(frame, name, program, theirs, RUN)


@only_torch
def test_export_with_free_shapes(frame):
    torch = frame.xp

    class Model(torch.nn.Module):
        def forward(self, d):
            return frame.ours.eigvalsh_tridiag(d, d[:, 1:])

    shapes = [{0: torch.export.Dim("batch", max=99), 1: torch.export.Dim("n", min=3, max=99)}]
    program = torch.export.export(Model(), (frame.array([RUN[0]] * 2),), dynamic_shapes=shapes)
    d = frame.array([LONGER[0]] * 3)
    assert_same(program.module()(d)[2], torch.linalg.eigvalsh(frame.dense(d[2], d[2, 1:])))


@only_torch
@each_loss
def test_vectorized_jacobian_and_hessian(frame, name):
    functional, point = frame.xp.autograd.functional, frame.arrays(*RUN)

    def both(f):
        def pair(d, e):
            return frame.xp.stack([f(d, e), f(2 * d, e)])

        found = [
            functional.jacobian(pair, point, vectorize=True, strategy=mode)
            for mode in ("reverse-mode", "forward-mode")
        ]
        if name != "apply":
            for mode in ("reverse-mode", "forward-mode"):
                found.append(
                    functional.hessian(f, point, vectorize=True, outer_jacobian_strategy=mode)
                )
            d = point[0].clone().requires_grad_()
            rows = functional.jacobian(pair, (d, point[1]), create_graph=True, vectorize=True)[0]
            found.append(frame.xp.autograd.grad((rows**2).sum(), d))
        return tuple(found)

    assert_same(*map(both, losses(frame, name)))


@only_torch
@each_loss
def test_meta_tensors(frame, name):
    d, e = (x.to("meta").requires_grad_() for x in frame.arrays(*RUN))
    losses(frame, name)[0](d, e).backward()
    assert d.grad.is_meta and e.grad.shape == (4,)
    w, v = frame.ours.eigh_tridiag(d.float().expand(3, 5), e.float(), False, "i", (0, 1))
    assert (w.shape, v.shape, v.dtype, v.is_meta) == ((3, 2), (3, 5, 2), frame.xp.float32, True)


@only_torch
def test_symbolic_trace_is_refused(frame):
    with pytest.raises(TypeError, match=r"use torch\.export"):
        frame.xp.fx.symbolic_trace(losses(frame, "values")[0])


@only_jax
@pytest.mark.parametrize("name", ["values", "subset"])
def test_loops_and_linearize(frame, name):
    import jax

    def program(f):
        def descend(d, e):
            def step(d, _):
                return d - 0.01 * jax.grad(jax.checkpoint(f))(d, e), f(d, e)

            return jax.lax.scan(step, d, length=2)[1].sum()

        value, linear = jax.linearize(descend, *frame.arrays(*RECORDED))
        return value, linear(*frame.arrays(*RUN))

    assert_same(*(jax.jit(lambda f=f: program(f))() for f in losses(frame, name)))


@only_jax
def test_export_is_refused(frame):
    import jax.export

    with pytest.raises(NotImplementedError, match=r"jax\.export cannot serialize.*eigvalsh"):
        jax.export.export(jax.jit(losses(frame, "values")[0]))(*RUN)
    d = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n"), float)
    with pytest.raises(NotImplementedError, match=r"jax\.export cannot serialize"):
        jax.export.export(jax.jit(lambda d: frame.ours.eigh_tridiag(d, d[1:])))(d)


@only_jax
def test_several_devices(frame):
    """e is shared, so its gradient is a sum over the devices. They are set up at the start."""
    code = """
        import jax, numpy as np, jax.numpy as jnp
        jax.config.update("jax_num_cpu_devices", 2)
        jax.config.update("jax_enable_x64", True)
        from jax.sharding import AxisType, NamedSharding, PartitionSpec as P
        from rootsolve.jax import apply, eigh_tridiag, eigvalsh_tridiag, gauss_rule

        def losses(d, e):
            w, v = eigh_tridiag(d, e)
            terms = jnp.sin(eigvalsh_tridiag(d, e)) + w * v[:, 0] ** 4 + gauss_rule(d, e, 2)[1] ** 2
            return (terms + apply(jnp.sin, d, e, np.ones(5))).sum(axis=-1)

        def gradient(f, d, e):
            return jax.jit(jax.grad(lambda d, e: f(d, e).sum(), (0, 1)))(d, e)

        d, e = np.sin(np.arange(20.0)).reshape(4, 5), np.arange(1.0, 5)
        expected = gradient(losses, d, e)
        for kind in (AxisType.Auto, AxisType.Explicit):
            mesh = jax.make_mesh((2,), ("x",), axis_types=(kind,))
            mapped = jax.shard_map(losses, mesh=mesh, in_specs=(P("x"), P()), out_specs=P("x"))
            with jax.set_mesh(mesh) if hasattr(jax, "set_mesh") else jax.sharding.use_mesh(mesh):
                placed = jax.device_put(d, NamedSharding(mesh, P("x")))
                for f in (mapped, losses):
                    for a, b in zip(gradient(f, placed, e), expected):
                        np.testing.assert_allclose(a, b, 1e-12, 1e-12, equal_nan=False)
                    print("same")
    """
    assert run_python(code).split() == ["same"] * 4
