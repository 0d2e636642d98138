"""Rough seconds of each step on one thread. They choose the route and the number of threads.

They depend on the problem alone, so no result depends on the machine's load or on `workers`. The
constants are fits to timings of each step, for b from 1 to 16, on an AMD EPYC with AVX2.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

_COUNTS_PER_EIGENVALUE = 10
_COUNTS_TO_BEGIN = 20


def _seconds(pencil: Pencil, nanoseconds_per_row: float) -> float:
    return pencil.n * nanoseconds_per_row * (2.5e-9 if pencil.is_complex else 1e-9)


def count(pencil: Pencil) -> float:
    """One Sturm count, or one factorization, among those that share a vector."""
    b = pencil.bandwidth
    return _seconds(pencil, 1.5 + 0.1 * b + 0.08 * b * b)


def slicing(pencil: Pencil, size: int) -> float:
    return (_COUNTS_TO_BEGIN + _COUNTS_PER_EIGENVALUE * size) * count(pencil)


def crowded(pencil: Pencil) -> float:
    """The counts with pivoting that tell one eigenvalue from a close neighbour."""
    b = pencil.bandwidth
    return 5 * _seconds(pencil, 1 + 0.5 * b + 0.4 * b * b)


def pair(pencil: Pencil) -> float:
    """An isolated eigenpair, from its estimate."""
    return count(pencil) + _seconds(pencil, 4 + 1.7 * pencil.bandwidth)


def residual(pencil: Pencil) -> float:
    return _seconds(pencil, (2 + 0.8 * pencil.bandwidth) * (1 if pencil.mass is None else 2))


def cluster(pencil: Pencil, size: int) -> float:
    """Two complex factorizations for each member, and the products that join the members."""
    b = pencil.bandwidth
    return size * _seconds(pencil, 50 + 15 * b + 2 * b * b + size * (0.6 + size / pencil.n / 4))


def reduction(pencil: Pencil) -> float:
    """All estimates, through the tridiagonal form."""
    b = pencil.bandwidth
    per_entry = 0.5 + min(b / 35, 2) + (0 if pencil.mass is None else 2.4)
    return 4e-5 + _seconds(pencil, 1500 + pencil.n * b * per_entry)


def dense(pencil: Pencil, size: int) -> float:
    """All eigenpairs by LAPACK's dense divide and conquer, and the check of that many."""
    work = pencil.n * (80 + 0.12 * pencil.n) * (1 if pencil.mass is None else 2.2)
    return 2e-4 + _seconds(pencil, work) + size * residual(pencil)
