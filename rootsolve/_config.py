"""What this installation is and how it will run."""

import operator
import platform
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from . import _kernels
from ._runtime import thread_limits, threads
from ._version import __version__

__all__ = ["__version__", "get_workers", "set_workers", "show_config"]

thread_limits.register_on_import(__version__)


@contextmanager
def set_workers(workers: int) -> Iterator[None]:
    """Set the default number of workers within a ``with`` block, as `scipy.fft.set_workers` does.

    It holds for the calling thread, in every function that is not given `workers`. Results do not
    depend on it.

    Parameters
    ----------
    workers : int
        The most threads to use. A negative number counts back from the cores that the process may
        use, so -1 is all of them. No call uses more than 64 or the cores, whichever is more.

    Raises
    ------
    TypeError
        If `workers` is no integer.
    ValueError
        If it is zero, or counts back beyond one core.

    Examples
    --------
    >>> import rootsolve
    >>> with rootsolve.set_workers(1):
    ...     rootsolve.eigvalsh_tridiag([2, 2], [1])
    array([1., 3.])
    """
    if isinstance(workers, bool) or not hasattr(workers, "__index__"):
        raise TypeError(f"workers must be an integer, not {workers!r}")
    count = operator.index(workers)
    if count <= 0:
        cores = threads.usable_cores()
        if not -cores <= count < 0:
            raise ValueError(
                f"workers must be at least 1, or from {-cores} to -1 to count back from the "
                f"cores, not {count}"
            )
        count += cores + 1
    with threads.using(count):
        yield


def get_workers() -> int:
    """Return the most threads that a call from this thread uses when it is not given `workers`.

    That is the number from the innermost `set_workers` or ``threadpoolctl.threadpool_limits``.
    Outside both, it is the cores that the process may use, capped by ``ROOTSOLVE_NUM_THREADS`` or
    else by ``OMP_NUM_THREADS``.

    Examples
    --------
    >>> import rootsolve
    >>> with rootsolve.set_workers(3):
    ...     rootsolve.get_workers()
    3
    """
    return threads.current_workers()


def show_config() -> None:
    """Print the version, the instruction set in use and the default number of workers.

    Examples
    --------
    >>> import rootsolve
    >>> rootsolve.show_config()
    rootsolve ...
    instruction set: ...
    default workers: ...
    """
    print(
        f"rootsolve {__version__} (Python {platform.python_version()}, NumPy {np.__version__})\n"
        f"instruction set: {_kernels.instruction_set} "
        f"(this {platform.machine()} CPU runs {', '.join(_kernels.supported)})\n"
        f"default workers: {get_workers()}"
    )
