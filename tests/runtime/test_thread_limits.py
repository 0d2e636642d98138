"""set_workers, get_workers, threadpoolctl, and the cap on `workers`."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import run_python
from threadpoolctl import threadpool_info, threadpool_limits

import rootsolve
from rootsolve import get_workers, set_workers
from rootsolve._runtime import threads


@pytest.fixture(autouse=True)
def six_cores(monkeypatch):
    monkeypatch.setenv("PYTHON_CPU_COUNT", "6")
    for name in ("ROOTSOLVE_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


def on_another_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_blocks_nest_and_end_with_an_error_too():
    with set_workers(np.int8(3)):
        with pytest.raises(KeyError), set_workers(9):
            assert get_workers() == 9
            raise KeyError
        assert get_workers() == 3
    assert get_workers() == 6


def test_a_choice_holds_for_its_thread_and_that_threads_tasks():
    both, seen = threading.Barrier(2, timeout=60), []

    def task(_):
        both.wait()
        seen.append(get_workers())

    with set_workers(3):
        assert on_another_thread(get_workers) == 6
        threads.run(task, range(2), 2)
    threads.run(task, range(2), 2)
    assert seen == [3, 3, 6, 6]


@pytest.mark.parametrize(("workers", "expected"), [(-1, 6), (-6, 1), (64, 64), (10**30, 64)])
def test_numbers_that_stand_for_others(workers, expected):
    with set_workers(workers):
        assert get_workers() == expected


@pytest.mark.parametrize(
    ("workers", "error"),
    [(0, ValueError), (-7, ValueError), (2.0, TypeError), (True, TypeError), (None, TypeError)],
)
def test_bad_numbers_are_named(workers, error):
    with pytest.raises(error, match="workers must be"), set_workers(workers):
        pass
    assert get_workers() == 6


@pytest.mark.parametrize(("cores", "expected"), [(6, 64), (100, 100)])
def test_workers_are_capped(cores, expected, monkeypatch):
    monkeypatch.setenv("PYTHON_CPU_COUNT", str(cores))
    monkeypatch.setattr(threads._pool, "prepare", lambda helpers: None)
    assert threads.team_size(10**6, seconds=1e3) == expected


def test_the_innermost_setting_holds_and_an_argument_beats_both():
    with threadpool_limits(1):
        assert get_workers() == on_another_thread(get_workers) == 1
        assert threads.team_size(2, seconds=1) == 2
        with set_workers(4):
            assert get_workers() == 4
            with threadpool_limits(2, user_api="rootsolve"):
                assert get_workers() == 2
            assert get_workers() == 4
        assert get_workers() == 1
    with threadpool_limits(1, user_api="blas"):
        assert get_workers() == 6


def test_the_default_follows_the_environment_after_a_limit(monkeypatch):
    with threadpool_limits(1):
        pass
    monkeypatch.setenv("ROOTSOLVE_NUM_THREADS", "5")
    (ours,) = (x for x in threadpool_info() if x["user_api"] == "rootsolve")
    assert (get_workers(), ours["num_threads"], ours["version"]) == (5, 5, rootsolve.__version__)


def test_a_bad_variable_does_not_break_threadpoolctl(monkeypatch):
    monkeypatch.setenv("ROOTSOLVE_NUM_THREADS", "many")
    with threadpool_limits(2):
        assert get_workers() == 2


@pytest.mark.parametrize(
    "imports",
    [
        "import threadpoolctl, rootsolve",
        "import rootsolve; assert find_spec('threadpoolctl'); import threadpoolctl",
    ],
)
def test_limits_keep_threads_from_starting(imports):
    code = f"""
        import threading
        from importlib.util import find_spec
        {imports}
        print(type(threadpoolctl.__loader__) is type(threading.__loader__))
        for setting in (threadpoolctl.threadpool_limits, rootsolve.set_workers):
            with setting(1):
                rootsolve.eigh_tridiag(*rootsolve.gallery.goe(1000))
            print(threading.active_count())
        rootsolve.eigh_tridiag(*rootsolve.gallery.goe(1000))
        print(threading.active_count())
    """
    output = run_python(code, os.environ | {"PYTHON_CPU_COUNT": "2"})
    assert output.split() == ["True", "1", "1", "2"]


def test_threadpoolctl_may_be_absent_or_old(tmp_path):
    (tmp_path / "threadpoolctl.py").write_text("__version__ = '3.1.0'")
    code = f"""
        import sys, rootsolve
        sys.path[:] = []
        try:
            import threadpoolctl
        except ModuleNotFoundError:
            sys.path.append({str(tmp_path)!r})
            import threadpoolctl
            print(threadpoolctl.__version__)
    """
    assert run_python(code) == "3.1.0\n"
