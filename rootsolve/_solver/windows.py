"""From bounds on the eigenvalues to their indices."""

import numpy as np

from .._input import checks
from .._input.matrix import Matrix
from .._input.request import Request, Window
from .._runtime import threads
from .._runtime.tuning import TUNING
from .._runtime.types import Array, Indices
from .refined.refine import reduce

_SECONDS_PER_ROW = 5e-8  # roughly, for a count in two doubles


def keep_inside(values: Array, bounds: tuple[float, float]) -> Array:
    """The counts have decided, and rounding must not carry a value outside."""
    with np.errstate(all="ignore"):
        low, high = np.array(bounds, values.dtype)
        return values.clip(np.nextafter(low, high), high)


def find_window(matrix: Matrix, request: Request) -> Window:
    """The eigenvalues that round into the request's (low, high]."""
    n, batch = matrix.d.shape[-1], matrix.d.shape[:-1]
    if not matrix.d.size:
        return Window(0, 0)
    with np.errstate(all="ignore"):
        bounds = np.array(request.bounds, matrix.value_type)  # so that 0.1 means float32(0.1)
        halves = (np.nextafter(bounds, bounds.dtype.type(np.inf)) - bounds).astype(float) / 2
    halves[~np.isfinite(halves)] = 0
    edges = bounds.astype(float), halves
    if not batch:
        first, stop = reduce(matrix, Window(0, n)).count_up_to(*edges)[0].tolist()
        return Window(first, max(stop - first, 0))

    stack = matrix.stacked()
    counts = np.empty((len(stack.d), 2), np.intp)

    def count(members: range) -> None:
        part = slice(members.start, members.stop)
        counts[part] = reduce(stack.part(part), Window(0, n)).count_up_to(*edges)

    parts = threads.chunks(range(len(counts)), 1 + TUNING.part_rows // n)
    threads.run(count, parts, threads.team_size(request.workers, matrix.d.size * _SECONDS_PER_ROW))
    return window_from_counts(counts[:, 0], counts[:, 1], batch)


def window_from_counts(first: Indices, stop: Indices, batch: tuple[int, ...]) -> Window:
    """From how many eigenvalues of each matrix lie up to either bound."""
    sizes = np.maximum(stop - first, 0)
    for i in np.flatnonzero(sizes != sizes[0])[:1]:
        raise ValueError(
            f"select_range holds {sizes[i]} eigenvalues"
            f"{checks.member(np.unravel_index(i, batch))} but {sizes[0]} of the "
            "first; a batch needs equal numbers, so select by index or solve one at a time"
        )
    return Window(first.tolist() if batch else int(first[0]), int(sizes[0]))
