# The interface of refinement.pyx, which is the same for every instruction set.

from collections.abc import Sequence
from typing import Any

from .._runtime.types import Array, Floats, Indices

class Blocks:
    def __init__(
        self,
        matrix: tuple[Any, ...],
        firsts: int | Sequence[int],
        size: int,
        even_odd: bool,
        shifting: bool = True,
    ) -> None: ...
    @property
    def splits(self) -> bool: ...
    @property
    def rows(self) -> int: ...
    def wanted(self) -> Indices: ...
    def scaled(self) -> tuple[Floats, Floats]: ...
    def edges(self) -> Indices: ...
    def unscaled(self, values: Floats) -> Floats: ...
    def positions(self, slots: Indices) -> Indices: ...
    def count_up_to(self, bounds: Floats, halves: Floats) -> Indices: ...
    def mark_underflows(self, values: Floats, least_bits: float, out: Floats) -> None: ...

class Solution:
    @property
    def pairs(self) -> Array: ...
    @property
    def results(self) -> Array: ...
    def write_weights(self, fractions: Floats, exponents: Array) -> None: ...
    def dependent_runs(self) -> list[tuple[int, int, bool]]: ...

def solve(
    blocks: Blocks,
    options: tuple[int, int, int],
    tree: object,
    workers: int,
    values: Floats | None = None,
    out: Array | None = None,
    given: object = None,
    places: Array | None = None,
) -> Solution: ...
def solve_small(
    matrix: tuple[Any, ...],
    firsts: int | Sequence[int],
    size: int,
    workers: int,
    values: Floats,
    right: Array | None = None,
    left: Array | None = None,
    chain: bool = False,
    fractions: Floats | None = None,
    exponents: Array | None = None,
) -> Array | None: ...
def perturb_diagonal(
    diagonal: Floats, couplings: Floats, vectors: bool
) -> tuple[Floats, float] | None: ...
def may_be_diagonal(diagonals: Floats, couplings: Floats) -> list[int]: ...
def are_apart(ascending: Floats, gap: float) -> bool: ...
def write_perturbed(
    diagonal: Floats, couplings: Floats, peaks: Indices, out: Array, zeroed: bool, workers: int
) -> None: ...

class TwistedVectors:
    def __init__(
        self, d: Floats, e: Floats, e_low: Floats, shown: Floats, exponent: int
    ) -> None: ...
    def bisect(
        self,
        indices: Indices,
        highs: Floats,
        lows: Floats,
        scales: Floats,
        sizes: Floats,
    ) -> None: ...
    def factor(self, high: float, low: float, gammas: Floats) -> None: ...
    def write_twisted(self, row: int, lower: Floats, upper: Floats, vector: Floats) -> None: ...
    def extend(
        self, start: int, stop: int, value: float, lower: Floats, upper: Floats, vector: Floats
    ) -> bool: ...

def divide_by_mass(
    mass: Floats, d: Floats, e: Floats, d_low: Floats, e_low: Floats, factors: Floats
) -> None: ...
def symmetrise(
    lower: Floats,
    upper: Floats,
    e: Floats,
    e_low: Floats,
    factors: Floats,
    factor_exponents: Floats,
) -> None: ...
def square_double_double(highs: Floats, lows: Floats, squares: Floats) -> None: ...
def split_phases(
    real: Floats, imaginary: Floats, sizes: Floats, lows: Floats, phases: Floats
) -> None: ...
def restore_phases(real_parts: Array, phases: Floats, first: int, stop: int) -> None: ...
