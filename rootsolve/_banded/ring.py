"""A ring as a band: in the order 0, n - 1, 1, n - 2, ..., neighbours are at most two rows apart."""

import numpy as np

from .._runtime.types import Array
from .problem import Problem, make_problem

# Up to this many pairs of a ring cost less, one by one, than Cuppen's recursion does for all.
FEW_PAIRS = 32


def ring_problem(ring: Array, mass: Array | None = None) -> Problem:
    """For three rows or more. Each has the rows d and e of `eigh_periodic`, or a mass d alone."""
    n = ring.shape[1]
    order = np.empty(n, np.intp)
    order[::2], order[1::2] = np.arange((n + 1) // 2), np.arange(n - 1, (n - 1) // 2, -1)
    problem = make_problem(_interleaved(ring), None if mass is None else _interleaved(mass))
    return problem._replace(order=order if problem.order is None else order[problem.order])


def _interleaved(ring: Array) -> Array:
    """Even rows go up the ring and odd rows down. The first two meet, and so do the last two."""
    n, half = ring.shape[1], (ring.shape[1] + 1) // 2
    band = np.zeros((3, n), ring.dtype)
    band[0, ::2], band[0, 1::2] = ring[0, :half], ring[0, : half - 1 : -1]
    if len(ring) > 1:
        e = ring[1]
        band[2, : n - 2 : 2], band[2, 1 : n - 2 : 2] = (
            e[: half - 1],
            e[n - 2 : half - 1 : -1].conj(),
        )
        band[1, 0], band[1, n - 2] = e[-1].conj(), e[half - 1].conj() if n % 2 else e[half - 1]
    return band
