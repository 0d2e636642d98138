"""Many threads in every part of the library at once, which matters most without the GIL.

ROOTSOLVE_EXAMPLES sets the number of rounds.
"""

import os
import random
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import run_python

import rootsolve
from rootsolve import _kernels, gallery, knapsack, linalg, quadrature
from rootsolve._runtime import threads

ROUNDS = int(os.environ.get("ROOTSOLVE_EXAMPLES", 2))
CALLERS = 8


def at_once(function):
    """Call function(i) on CALLERS threads that start together."""
    start = threading.Barrier(CALLERS, timeout=60)

    def call(i):
        start.wait()
        return function(i)

    with ThreadPoolExecutor(CALLERS) as pool:
        return list(pool.map(call, range(CALLERS)))


def short_calls():
    """They share their arguments, and one decomposition. Each returns a tuple of arrays."""
    d, e = gallery.goe(70)
    glued = np.tile(abs(np.arange(-10.0, 11)), 3), np.tile([*[1] * 20, 1e-9], 3)[:-1]
    band, mass = np.array([d, d[::-1], np.cos(d)]), np.array([4 + np.sin(d), np.cos(d)])
    shared = rootsolve.decompose(d, e)
    return [
        lambda: rootsolve.eigh_tridiag(d, e),
        lambda: rootsolve.eigh_tridiag(d, 1j * e, refine=False),
        lambda: rootsolve.eigh_tridiag(d, e, select="i", select_range=(3, 5)),
        lambda: rootsolve.eigh_tridiag(d.reshape(10, 7), e[:6]),
        lambda: rootsolve.eigh_tridiag(*glued),
        lambda: rootsolve.eig_tridiag(e, d, 2 * e),
        lambda: rootsolve.eigh_periodic(d, d),
        lambda: rootsolve.eigh_banded(band, lower=True),
        lambda: rootsolve.eigh_banded(band, lower=True, mass=mass, select="i", select_range=(3, 5)),
        lambda: rootsolve.eigh_rank_one(d, d),
        lambda: rootsolve.gauss_rule(d, e),
        lambda: (shared.rows(slice(40)), shared.columns(slice(9)), shared.apply(np.cos, d)),
        lambda: quadrature.roots_jacobi(30, 0.5, 2),
        lambda: linalg.eig_banded(np.array([d, d[::-1]]), lower=True),
        lambda: (knapsack.solve(abs(e), abs(e), 1e4).allocation,),
    ]


@pytest.mark.usefixtures("any_tuning")
def test_concurrent_calls_give_the_bits_of_lone_ones():
    calls = short_calls()
    expected = [[x.tobytes() for x in call()] for call in calls]

    def check(caller):
        order = list(range(len(calls))) * ROUNDS
        random.Random(caller).shuffle(order)
        with rootsolve.set_workers(1 + caller % 4):
            return [i for i in order if [x.tobytes() for x in calls[i]()] != expected[i]]

    assert at_once(check) == [[]] * CALLERS


def test_the_cache_of_workspaces_under_contention():
    """Panels that are dropped take their workspace along, so threads race for the last one."""
    shared = rootsolve.decompose(*gallery.goe(4))

    def borrow_and_return(caller):
        given, stored, wrong = np.full((4, 1), caller + 1.0), np.empty((1, 4)), 0
        for _ in range(400 * ROUNDS):
            panel = _kernels.cuppen.RightHandSides(shared._tree, 1, True)
            panel.load(given)
            panel.store(stored)
            wrong += stored.tobytes() != given.tobytes()
            _kernels.cuppen.RightHandSides(shared._tree, 1, True)
        return wrong

    assert at_once(borrow_and_return) == [0] * CALLERS


def test_one_error_of_many_reaches_the_caller():
    together = threading.Barrier(4, timeout=60)

    def task(item):
        together.wait()
        raise KeyError(item)

    for _ in range(10 * ROUNDS):
        with pytest.raises(KeyError, match=r"^[0-3]$"):
            threads.run(task, range(4), 4)


def test_first_calls_at_once_share_their_helpers():
    """They also load the kernels, while the environment changes. No helper keeps their errstate."""
    code = """
        import os, threading, numpy as np, rootsolve
        from rootsolve._runtime import threads
        start, results, default = threading.Barrier(9), set(), np.geterr()
        def solve():
            start.wait()
            with np.errstate(under="raise"):
                threads.team_size(3, seconds=1)
            results.add(rootsolve.eigh_tridiag(*rootsolve.gallery.legendre(400))[1].tobytes())
        callers = [threading.Thread(target=solve) for _ in range(8)]
        for caller in callers:
            caller.start()
        start.wait()
        for i in range(300):
            os.environ[f"UNRELATED_{i}"] = "1"
        for caller in callers:
            caller.join()
        team, states = threading.Barrier(3, timeout=60), []
        threads.run(lambda _: (team.wait(), states.append(np.geterr())), range(3), 3)
        print(len(results), threading.active_count(), states == [default] * 3)
    """
    assert run_python(code, os.environ | {"PYTHON_CPU_COUNT": "3"}) == "1 3 True\n"


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="has a GIL")
def test_no_module_turns_the_gil_on():
    code = """
        import sys
        from rootsolve import _kernels, knapsack
        for unit in _kernels.UNITS:
            for name in _kernels.supported:
                _kernels.load(unit, name)
        print(sys._is_gil_enabled())
    """
    assert run_python(code) == "False\n"
    assert not sys._is_gil_enabled(), "something else that the tests import has turned it on"
