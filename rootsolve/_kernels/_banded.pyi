# The interface of banded.pyx, which is the same for every instruction set.

from .._runtime.types import Array, Floats, Indices

lanes: int
cluster_gap: float

class Pencil:
    matrix: Array
    mass: Array | None
    scales: Floats | None
    n: int
    bandwidth: int
    is_complex: bool
    exponent: int
    norm: float
    least: float
    lowest: float
    highest: float
    def __init__(self, a: Floats, m: Floats | None, is_complex: bool) -> None: ...
    def definite_rows(self) -> int: ...
    def components(self) -> Indices | None: ...

def reduce_band(pencil: Pencil, columns: Array) -> tuple[Floats, Floats]: ...
def locate(pencil: Pencil, wanted: Indices, first_points: Floats, workers: int) -> Floats: ...
def count_below(pencil: Pencil, points: list[float]) -> list[int]: ...
def solve_isolated(
    pencil: Pencil,
    estimates: Floats,
    gaps: Floats,
    places: Indices,
    out: Array | None,
    workers: int,
) -> tuple[Floats, Floats, Array]: ...
def start_vectors(
    pencil: Pencil, vectors: Array, shifts: Floats, dampings: Floats, seeds: Floats, workers: int
) -> None: ...
def correct_vectors(
    pencil: Pencil, vectors: Array, residuals: Array, shifts: Floats, dampings: Floats, workers: int
) -> Floats: ...
def measure_vectors(
    pencil: Pencil,
    vectors: Array,
    shifts: Floats,
    workers: int,
    *,
    residuals: Array | None = ...,
    images: Array | None = ...,
    out: Array | None = ...,
    places: Indices | None = ...,
) -> Floats: ...
def dense_diagonals(array: Array, lower: bool, widest: int, checks_all: bool) -> Array | str: ...
def sparse_diagonals(
    n: int, rows: Array, columns: Array, is_compressed: bool, values: Array, widest: int
) -> Array | int: ...
