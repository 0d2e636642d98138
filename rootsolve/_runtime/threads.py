"""How many threads a call uses, and the threads themselves. They wait and work in _team.pyx.

gevent and its like replace the contents of `threading` and `time`. Helpers that started before that
must go on with the real functions, so those are taken at import.
"""

import math
import os
import sys
import threading
from _thread import RLock
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import Context
from functools import lru_cache
from threading import get_native_id
from time import sleep
from typing import NamedTuple, TypeVar

from . import _team, limits
from .tuning import TUNING

Item = TypeVar("Item")

# A fork waits for the helpers to end: usually one pause, and a tenth of a second or so at the most.
_PAUSE_SECONDS = 1e-4
_MOST_PAUSES = 1000
_MOST_WORKERS = 64  # or the cores, where they are more


def _positive(text: str) -> int:
    """The number, or 0 if it is none."""
    return int(text) if text.strip().isdecimal() else 0


def usable_cores() -> int:
    """The cores that this process may use."""
    # Python itself reads these two from 3.13 on, and they replace whatever the system says.
    stated = sys._xoptions.get("cpu_count") or os.environ.get("PYTHON_CPU_COUNT", "")
    if cores := _positive(str(stated)):
        return cores
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, math.ceil(min(cores, limits.cpu_quota())))


def default_workers() -> int:
    """The cores that this process may use, capped by the environment."""
    cap = os.environ.get("ROOTSOLVE_NUM_THREADS", "").strip()
    if cap and not _positive(cap):
        raise ValueError(f"ROOTSOLVE_NUM_THREADS must be a positive integer, not {cap!r}")
    # OpenMP's variable belongs to others too: it may be a list, and a bad one is not our error.
    cap = cap or os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    cores = usable_cores()
    return min(cores, _positive(cap) or cores)


@lru_cache(maxsize=1)
def _recent_default(circumstances: object) -> int:
    return default_workers()


def _capped(workers: int) -> int:
    if workers <= _MOST_WORKERS:
        return workers
    return min(workers, max(_MOST_WORKERS, usable_cores()))


class _Choice(NamedTuple):
    workers: int
    limit: int | None  # that was in force when the choice was made


class _ThreadState(threading.local):
    choice: _Choice | None = None  # of the innermost `using`
    job: _team.Calls | None = None  # whose task this thread is running


_this_thread = _ThreadState()
_open_choices: dict[object, int] = {}  # of every `using` that has not ended, on any thread
limit: int | None = None  # for the whole process, as threadpoolctl has set it


@contextmanager
def using(workers: int) -> Iterator[None]:
    """Within the block, `workers=None` means this many on the calling thread."""
    outer, key = _this_thread.choice, object()
    try:
        _this_thread.choice, _open_choices[key] = _Choice(workers, limit), workers
        yield
    finally:
        _this_thread.choice = outer
        _open_choices.pop(key, None)


def fewest_chosen() -> int | None:
    """For a callback, which cannot know what thread it serves: the lowest choice of any."""
    if not _open_choices or _this_thread.choice is not None:
        return None
    return min(_open_choices.copy().values(), default=None)


def current_workers() -> int:
    """What `workers=None` means here and now. Of a choice and a limit, the later one holds."""
    choice, present = _this_thread.choice, limit
    if choice is not None and (present is None or present == choice.limit):
        return _capped(choice.workers)
    if present is not None:
        return _capped(present)
    return _recent_default(_team.circumstances())


def team_size(workers: int | None, seconds: float) -> int:
    """How many threads to use for work that takes one of them about that long. Gets them ready."""
    if seconds < TUNING.thread_seconds:
        return 1
    size = _capped(min(workers or current_workers(), 1 + int(seconds / TUNING.thread_seconds)))
    if size > 1:
        _pool.prepare(size - 1)
    return size


def split(whole: range, parts: int) -> list[range]:
    """At most `parts` ranges, none empty, of nearly equal length."""
    parts = max(1, min(parts, len(whole)))
    return [whole[i * len(whole) // parts : (i + 1) * len(whole) // parts] for i in range(parts)]


def chunks(whole: range, length: int) -> list[range]:
    """Consecutive ranges of that length, and a last one of the rest."""
    return [whole[i : i + length] for i in range(0, len(whole), length)]


class _AbandonedError(Exception):
    """Unwinds a task after its job has failed elsewhere."""


class _Pool:
    def __init__(self) -> None:
        self.threads: list[threading.Thread] = []
        self.closed = False  # new threads would be coroutines on the caller's own thread
        self.hiring = RLock()  # re-entrant, since a signal handler may solve too

    def prepare(self, helpers: int) -> None:
        """Where no thread can start, as at exit or under a memory cap, the caller does it all."""
        while len(self.threads) < helpers and not (self.closed or sys.is_finalizing()):
            with self.hiring:
                if len(self.threads) < helpers and not self.hire():
                    break
        _team.rouse(helpers)

    def hire(self) -> bool:
        caller, seat = get_native_id(), _team.take_seat()
        if seat < 0:
            return False
        thread = threading.Thread(target=_serve, args=[caller, seat], name="rootsolve", daemon=True)
        try:
            # In free-threaded Python it would else keep this caller's np.errstate for good.
            Context().run(thread.start)
        except RuntimeError:
            _team.vacate(seat)
            return False
        self.closed = thread.native_id == caller
        if self.closed:
            _team.vacate(seat)
        else:
            self.threads.append(thread)
        return not self.closed

    def disband(self) -> None:
        _team.dismiss()
        for _ in range(_MOST_PAUSES):
            if not any(map(_exists, self.threads)):
                return
            sleep(_PAUSE_SECONDS)


def _serve(caller: int, seat: int) -> None:
    if get_native_id() != caller:  # waiting there would block the caller for good
        _team.serve(seat)


def _exists(thread: threading.Thread) -> bool:
    """Linux still counts a thread for a moment after Python has seen it end."""
    return thread.is_alive() or os.path.exists(f"/proc/self/task/{thread.native_id}")


def _before_fork() -> None:
    """Python warns of a fork beside other threads. The next job starts new ones."""
    global _pool
    old, _pool = _pool, _Pool()
    old.disband()


def _after_fork_in_child() -> None:
    global _pool
    _pool = _Pool()  # another thread may have hired since _before_fork
    _team.forget_helpers()
    _open_choices.clear()
    limits.cpu_quota.cache_clear()
    _recent_default.cache_clear()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork_in_child)


def checkpoint() -> None:
    """Leave a long task if its job has failed elsewhere, or was interrupted."""
    job = _this_thread.job
    if job is not None and job.failed:
        raise _AbandonedError


def run(task: Callable[[Item], object], items: Sequence[Item], workers: int) -> None:
    """Call task(item) for every item, on up to `workers` threads. Errors reach the caller."""
    if workers == 1 or len(items) <= 1:
        for item in items:
            checkpoint()
            task(item)
        return

    choice = _this_thread.choice  # a task that solves follows it on any thread

    def call(index: int, job: _team.Calls) -> None:
        outer = _this_thread.job, _this_thread.choice
        try:
            _this_thread.job, _this_thread.choice = job, choice
            task(items[index])
        except _AbandonedError:
            if not job.failed:
                raise
        finally:
            _this_thread.job, _this_thread.choice = outer

    _pool.prepare(min(workers, len(items)) - 1)
    _team.Calls(call).run(len(items), workers)
