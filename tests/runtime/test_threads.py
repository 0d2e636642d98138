"""Workers, concurrent callers, fork, exit and Ctrl-C."""

import gc
import math
import os
import sys
import sysconfig
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec

import numpy as np
import pytest
from support import run_python

import rootsolve
from rootsolve import gallery
from rootsolve._runtime import limits, threads

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def every_feature(n, workers):
    d, e = gallery.goe(n)
    options = {"workers": workers}
    result = rootsolve.decompose(d, e, **options)
    w, v = rootsolve.eigh_tridiag(d, e, **options)
    return [
        w,
        v,
        result.rows(slice(None, None, 3)),
        result.columns(slice(5, 120)),
        result.apply(np.cos, v[:, :3]),
        *rootsolve.eigh_tridiag(d, e, False, "i", (0, 6), **options),
        *rootsolve.eigh_tridiag(d, e, False, "i", (10, 70), **options),
        *rootsolve.eigh_tridiag(d[:120].reshape(3, 40), e[:39], **options),
        *rootsolve.gauss_rule(d, e, **options),
        *rootsolve.secular_roots(w, d * d, **options),
        *rootsolve.eigh_rank_one(w, d, -1, **options),
        *rootsolve.eigh_update(w, v, d, **options),
    ]


def assert_same_bits(results, expected):
    assert [x.tobytes() for x in results] == [x.tobytes() for x in expected]


@pytest.mark.parametrize("n", [131, 1300])
def test_results_do_not_depend_on_workers(n, instruction_set, request):
    if n < 1000:
        request.getfixturevalue("tiny_tuning")
    expected = every_feature(n, 1)
    for workers in (2, 3, 16):
        assert_same_bits(every_feature(n, workers), expected)


def test_many_callers_at_once():
    expected = every_feature(400, 1)
    shared = rootsolve.decompose(*gallery.goe(400))
    with ThreadPoolExecutor(8) as pool:
        for results in pool.map(lambda i: every_feature(400, 1 + i % 3), range(24)):
            assert_same_bits(results, expected)
        columns = pool.map(shared.columns, [slice(5, 120)] * 24)
        assert_same_bits(columns, [expected[3]] * 24)


def test_a_helpers_error_reaches_the_caller():
    caller, failed = threading.current_thread(), threading.Event()

    def task(_):
        if threading.current_thread() is not caller:
            failed.set()
            raise np.linalg.LinAlgError("from a helper")
        assert failed.wait(60)

    with pytest.raises(np.linalg.LinAlgError, match="from a helper"):
        threads.run(task, range(4), 2)


def test_a_helper_leaves_its_task_when_the_caller_fails():
    caller, started, finished = threading.current_thread(), threading.Event(), []

    def task(item):
        if threading.current_thread() is caller:
            assert started.wait(60)
            raise KeyError("from the caller")
        started.set()
        for _ in range(10_000):
            threads.checkpoint()
            time.sleep(1e-3)
        finished.append(item)

    with pytest.raises(KeyError, match="from the caller"):
        threads.run(task, range(2), 2)
    assert finished == []


@pytest.mark.skipif(
    bool(sysconfig.get_config_var("Py_GIL_DISABLED")),
    reason="what a sleeping thread has made waits for that thread, or for a collection",
)
def test_memory_is_freed_at_once_when_caller_and_helper_both_fail():
    both, held = threading.Barrier(2, timeout=60), []

    def task(_):
        workspace = np.empty(1)
        held.append(weakref.ref(workspace))
        both.wait()
        raise MemoryError

    gc.disable()
    try:
        with suppress(MemoryError):
            threads.run(task, range(2), 2)
        assert [reference() for reference in held] == [None, None]
    finally:
        gc.enable()


def test_spare_helpers_are_not_invited():
    crowd, seen = threading.Barrier(7, timeout=60), set()
    threads.run(lambda _: crowd.wait(), range(7), 7)

    def task(_):
        seen.add(threading.get_ident())
        time.sleep(1e-3)

    threads.run(task, range(40), 3)
    assert 1 <= len(seen) <= 3


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_helpers_fall_asleep_after_a_call():
    def is_asleep(thread):
        with open(f"/proc/self/task/{thread.native_id}/stat") as status:
            return status.read().rpartition(")")[2].split()[0] == "S"

    rootsolve.eigh_tridiag(*gallery.goe(600), workers=2)
    for _ in range(6000):
        if all(map(is_asleep, threads._pool.threads)):
            return
        time.sleep(0.01)
    pytest.fail("a helper still spins")


@pytest.mark.parametrize(
    ("variables", "quota", "expected"),
    [
        ({}, math.inf, 6),
        ({"ROOTSOLVE_NUM_THREADS": "2", "OMP_NUM_THREADS": "4"}, math.inf, 2),
        ({"ROOTSOLVE_NUM_THREADS": "99", "OMP_NUM_THREADS": "1"}, math.inf, 6),
        ({"OMP_NUM_THREADS": "4,2"}, math.inf, 4),
        ({"OMP_NUM_THREADS": "many"}, math.inf, 6),
        ({}, 2.5, 3),
        ({}, 0.1, 1),
        ({}, 64, 6),
        ({"ROOTSOLVE_NUM_THREADS": "4"}, 2, 2),
        ({"PYTHON_CPU_COUNT": "3"}, math.inf, 3),
        ({"PYTHON_CPU_COUNT": "8"}, 2, 8),
        ({"PYTHON_CPU_COUNT": "8", "OMP_NUM_THREADS": "5"}, math.inf, 5),
        ({"PYTHON_CPU_COUNT": "default"}, 4, 4),
    ],
)
def test_default_workers(variables, quota, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(limits, "cpu_quota", lambda: quota)
    for name in ("ROOTSOLVE_NUM_THREADS", "OMP_NUM_THREADS", "PYTHON_CPU_COUNT"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert threads.default_workers() == expected
    monkeypatch.setattr(sys, "_xoptions", {"cpu_count": "1"})
    assert threads.default_workers() == 1


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("ROOTSOLVE_NUM_THREADS", "0")
    with pytest.raises(ValueError, match="ROOTSOLVE_NUM_THREADS"):
        rootsolve.eigh_tridiag(*gallery.goe(1000))


def test_small_problems_start_no_thread_and_the_environment_stays():
    code = """
        import os, threading, numpy
        before = dict(os.environ), numpy.geterr()
        from rootsolve import eigh_tridiag, gallery
        for n in (64, 1000):
            eigh_tridiag(*gallery.goe(n), workers=2)
            print(threading.active_count())
        assert before == (dict(os.environ), numpy.geterr())
    """
    assert run_python(code).split() == ["1", "2"]


@posix_only
def test_fork_while_other_threads_solve():
    code = """
        import os, signal, threading, warnings
        from rootsolve import eigh_tridiag, gallery
        warnings.simplefilter("ignore", DeprecationWarning)
        solve = lambda: eigh_tridiag(*gallery.legendre(800), workers=2)[1].tobytes()
        expected = solve()
        threading.Thread(target=lambda: [solve() == 0 for _ in range(999)], daemon=True).start()
        for _ in range(10):
            if not (child := os.fork()):
                signal.alarm(60)
                os._exit(solve() != expected or threading.active_count() != 2)
            print(os.waitpid(child, 0)[1])
    """
    assert run_python(code).split() == ["0"] * 10


@posix_only
def test_a_fork_meets_no_idle_helper():
    code = """
        import os, threading, warnings
        from rootsolve import eigh_tridiag, gallery
        warnings.simplefilter("always")
        for _ in range(30):
            eigh_tridiag(*gallery.legendre(600), workers=3)
            before = threading.active_count()
            if not (child := os.fork()):
                os._exit(0)
            print(before, threading.active_count(), os.waitpid(child, 0)[1])
    """
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert run_python(code, alone).splitlines() == ["3 1 0"] * 30


@posix_only
def test_a_child_reads_its_own_quota():
    """Batch systems move a forked child into another control group."""
    code = """
        import os
        from rootsolve._runtime import limits
        limits._groups = lambda controller: (2, [""])
        limits._read = lambda path: "4000 1000"
        print(limits.cpu_quota(), flush=True)
        if not os.fork():
            limits._read = lambda path: "2000 1000"
            print(limits.cpu_quota(), flush=True)
            os._exit(0)
        os.wait()
    """
    assert run_python(code, os.environ | {"OPENBLAS_NUM_THREADS": "1"}).split() == ["4.0", "2.0"]


def test_helpers_stay_between_calls():
    rootsolve.eigh_tridiag(*gallery.legendre(600), workers=2)
    before = threads._pool.threads.copy()
    rootsolve.eigh_tridiag(*gallery.legendre(600), workers=2)
    assert threads._pool.threads == before and all(x.is_alive() for x in before) and before


@pytest.mark.parametrize(
    "steps",
    [
        "patch_all(); import rootsolve",
        "patch_all(thread=False); import rootsolve",
        "import rootsolve; patch_all()",
        "import rootsolve; solve(2); patch_all()",
    ],
)
@pytest.mark.skipif(find_spec("gevent") is None, reason="needs gevent")
def test_gevent(steps):
    code = f"""
        from gevent import sleep, spawn
        from gevent.monkey import patch_all
        def solve(workers):
            d, e = rootsolve.gallery.legendre(900)
            return rootsolve.eigh_tridiag(d, e, workers=workers)[1].tobytes()
        {steps}
        results = [solve(1), solve(3), *(x.get() for x in [spawn(solve, 4) for _ in range(3)])]
        sleep(0.01)
        print(len(set(results)))
    """
    assert run_python(code) == "1\n"


@posix_only
def test_signal_handlers_keep_subnormals():
    code = """
        import signal, sys
        from rootsolve import decompose, gallery
        tiny, halves = sys.float_info.min, set()
        def halve(*_):  # a periodic timer would leave a slow machine no time between its turns
            halves.add((tiny / 2).hex())
            signal.setitimer(signal.ITIMER_REAL, 1e-3)
        signal.signal(signal.SIGALRM, halve)
        signal.setitimer(signal.ITIMER_REAL, 1e-3)
        result = decompose(*gallery.legendre(140_000), workers=1)  # long enough for a checkpoint
        for row in range(5):
            result.rows(row), result.columns(row)
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(*halves)
    """
    assert run_python(code).split() == [(sys.float_info.min / 2).hex()]


def test_interpreter_exit():
    code = """
        import atexit, threading
        from rootsolve import eigh_tridiag, gallery
        solve = lambda: len(eigh_tridiag(*gallery.legendre(900), workers=3)[0])
        atexit.register(lambda: print(solve()))
        threading.Thread(target=lambda: [solve() for _ in range(9999)], daemon=True).start()
    """
    assert run_python(code) == "900\n"


@posix_only
@pytest.mark.parametrize(
    "options",
    [
        "eigvals_only=True",
        "eigvals_only=True, lapack_driver='sterf'",
        "eigvals_only=True, lapack_driver='stebz'",
    ],
)
def test_ctrl_c_stops_a_solve_and_leaves_the_library_usable(options):
    code = f"""
        import signal
        from rootsolve import eigh_tridiag, gallery
        solve = lambda: eigh_tridiag(*gallery.legendre(900), workers=2)[1].tobytes()
        expected, long = solve(), gallery.legendre(2_000_000)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        try:
            eigh_tridiag(*long, {options}, workers=2)
        except KeyboardInterrupt:
            print(solve() == expected)
    """
    assert run_python(code) == "True\n"
