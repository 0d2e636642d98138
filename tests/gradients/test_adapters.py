"""What is particular to one framework, and what happens without it."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import run_python

import rootsolve
from rootsolve import gallery
from rootsolve._gradients import direct
from rootsolve._gradients.steps import Step
from rootsolve._runtime import threads

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.script")
only_jax = pytest.mark.parametrize("frame", ["jax"], indirect=True)
only_torch = pytest.mark.parametrize("frame", ["torch"], indirect=True)
each_function = pytest.mark.parametrize("name", ["eigh_tridiag", "eigvalsh_tridiag", "gauss_rule"])

D, E = gallery.goe(4, seed=1)


@pytest.mark.parametrize("name", ["jax", "torch"])
def test_the_import_names_the_extra(name):
    code = f"""
        import sys, rootsolve
        assert {name!r} not in sys.modules
        sys.modules[{name!r}] = None
        try:
            rootsolve.{name}
        except ImportError as error:
            print(error)
    """
    assert f'pip install ".[{name}]"' in run_python(code)


@only_torch
@each_function
def test_gradcheck(frame, name):
    f, point = getattr(frame.ours, name), [x.requires_grad_() for x in frame.arrays(D, E)]
    assert frame.xp.autograd.gradcheck(f, point, check_forward_ad=True)
    assert frame.xp.autograd.gradgradcheck(f, point, check_fwd_over_rev=True)


@only_torch
def test_gradcheck_of_apply(frame):
    def f(d, e, x, t):
        return frame.ours.apply(lambda w: (1j * t * w).exp(), d, e, x)

    point = [x.requires_grad_() for x in frame.arrays(D, E, D + 1j, 0.7)]
    assert frame.xp.autograd.gradcheck(f, point, check_forward_ad=True)


@only_torch
def test_a_list_of_tensors_would_lose_its_gradient(frame):
    with pytest.raises(TypeError, match=r"torch\.stack"):
        frame.ours.eigh_tridiag(list(frame.array(D)), E)


@only_jax
@each_function
def test_nan_under_jit_stays_in_its_matrix(frame, name):
    def loss(d):
        return sum((x**3).sum() for x in getattr(frame.ours, name)(d, E))

    d = frame.array(np.stack([D, np.where(D[1] == D, np.nan, D)]))
    values, gradients = (frame.compiled(frame.vmap(f))(d) for f in (loss, frame.grad(loss)))
    assert np.isnan(values[1]) and np.isnan(gradients[1]).all()
    assert_allclose(gradients[0], frame.grad(loss)(d[0]), rtol=1e-12, equal_nan=False)


@only_jax
def test_subnormals_survive_on_the_threads_of_xla(frame):
    d, e = 1e-310 * D, 1e-310 * E
    found = frame.compiled(frame.ours.eigh_tridiag)(d, e)
    for a, b in zip(found, rootsolve.eigh_tridiag(d, e), strict=True):
        assert_array_equal(np.asarray(a), b)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_small_gradient_takes_one_solve(frame, dtype, monkeypatch):
    """And none of the general route, also where a batch shares its couplings."""
    solves = []

    def counted(*arguments):
        solves.append(arguments)
        return rootsolve.eigh_tridiag(*arguments)

    monkeypatch.setattr(direct, "eigh_tridiag", counted)
    monkeypatch.delattr(Step, "run")
    d, e = frame.arrays(np.stack([D, 2 * D]).astype(dtype), E.astype(dtype))
    gradient = frame.grad(lambda d: (frame.ours.eigvalsh_tridiag(d, e) ** 2).sum())
    assert_allclose(np.asarray(frame.compiled(frame.vmap(gradient))(d)), 2 * np.asarray(d), 1e-4)
    assert len(solves) == 1


@only_torch
def test_backward_through_a_cluster(frame):
    d = frame.array([1.0, 1, 3]).requires_grad_()
    w = frame.ours.eigvalsh_tridiag(d, [0.0, 0])
    assert frame.xp.autograd.grad(w.sum(), d, retain_graph=True)[0].tolist() == [1, 1, 1]
    assert frame.xp.autograd.grad(w[0], d)[0].isnan().all()


@pytest.fixture
def teams(monkeypatch, tiny_tuning):
    """The size of every team that is asked for, where the default is three."""
    sizes, team_size = [], threads.team_size

    def recorded(workers, seconds):
        sizes.append(team_size(workers, seconds))
        return sizes[-1]

    monkeypatch.setattr(threads, "team_size", recorded)
    monkeypatch.setattr(threads, "_recent_default", lambda _: 3)
    return sizes


def largest_team(teams, call):
    teams.clear()
    np.asarray(call())  # which waits for it
    return max(teams)


def gradient_of_pairs(frame):
    d, e = frame.arrays(*gallery.goe(200))
    gradient = frame.compiled(frame.grad(lambda d: (frame.ours.eigh_tridiag(d, e)[1] ** 4).sum()))
    return lambda: gradient(d)


def test_thread_limits_hold(frame, teams, monkeypatch):
    """They are set after the compilation, and hold for it all the same."""
    threadpoolctl = pytest.importorskip("threadpoolctl")
    if frame.name == "torch":
        monkeypatch.setattr(frame.xp, "get_num_threads", lambda: 8)
    call = gradient_of_pairs(frame)
    assert largest_team(teams, call) == 3
    for limit in (rootsolve.set_workers, threadpoolctl.threadpool_limits):
        with limit(1):
            assert largest_team(teams, call) == 1
    assert largest_team(teams, call) == 3


@only_jax
def test_set_workers_reaches_a_callback_on_another_thread(frame, teams):
    call, found = gradient_of_pairs(frame), []
    thread = threading.Thread(target=lambda: found.append(largest_team(teams, call)))
    with rootsolve.set_workers(2):
        thread.start()
        thread.join()
    assert found == [2]


@only_torch
def test_the_threads_of_torch_are_followed(frame, teams):
    before = frame.xp.get_num_threads()
    frame.xp.set_num_threads(1)
    try:
        assert largest_team(teams, gradient_of_pairs(frame)) == 1
    finally:
        frame.xp.set_num_threads(before)
