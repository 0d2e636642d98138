"""A batch of band problems. Each member is solved as it would be alone."""

import math
from collections.abc import Callable

import numpy as np

from .._input.band import without_zero_diagonals
from .._runtime import threads
from .._runtime.memory import new_vectors
from .._runtime.tuning import TUNING
from .._runtime.types import Array
from .._solver.windows import window_from_counts
from .problem import Problem, is_tridiagonal, make_problem
from .solve import FEWER_VECTORS, Wanted, solve_problem, solve_tridiagonal

Member = tuple[int, ...]

_SECONDS_PER_ENTRY = 1e-8  # of the eigenvectors, roughly
_THREADED_ENTRIES = 4096  # smaller members spend their time in Python, where threads take turns


def solve_bands(a: Array, mass: Array | None, wanted: Wanted) -> tuple[Array, Array | None]:
    """As `solve_problem`, for the arguments of `make_problem` with equal batch dimensions."""
    if a.ndim == 2:
        return solve_problem(make_problem(a, mass), wanted)
    a, mass = without_zero_diagonals(a), None if mass is None else without_zero_diagonals(mass)
    if is_tridiagonal(a, mass):  # as is an empty batch
        return solve_tridiagonal(a, mass, wanted)

    def problem_of(member: Member) -> Problem:
        return make_problem(a[member], None if mass is None else mass[member], member)

    return solve_members(problem_of, a.shape[:-2], a.shape[-1], wanted)


def solve_members(
    problem_of: Callable[[Member], Problem], batch: tuple[int, ...], n: int, wanted: Wanted
) -> tuple[Array, Array | None]:
    """For a batch that is not empty. The first member tells how many eigenvalues are wanted."""
    first, *others = np.ndindex(batch)
    found = solve_problem(problem_of(first), wanted)
    if not batch:
        return found
    count, size = math.prod(batch), len(found[0])
    values, sizes, vectors = np.empty((*batch, size)), np.empty(batch, np.intp), None
    if wanted.vector_type is not None:
        vectors = new_vectors((*batch, size, n), wanted.vector_type, FEWER_VECTORS)

    def store(member: Member, own_values: Array, own_vectors: Array | None) -> None:
        sizes[member] = len(own_values)
        if len(own_values) == size:
            values[member] = own_values
            if vectors is not None:
                vectors[member] = own_vectors

    store(first, *found)
    del found
    team = threads.team_size(wanted.workers, count * n * size * _SECONDS_PER_ENTRY)
    if count <= team or n > TUNING.part_rows or n * size < _THREADED_ENTRIES:
        team = 1  # the threads go to one member at a time
    else:
        wanted = wanted._replace(workers=1)
    threads.run(lambda x: store(x, *solve_problem(problem_of(x), wanted)), others, team)
    window_from_counts(np.zeros(count, np.intp), sizes.ravel(), batch)  # refuses unequal sizes
    return values, vectors
