# The interface of derivative.pyx, which is the same for every instruction set.

from .._runtime.types import Floats

class ScaledPairs:
    mirrored: list[int]
    def __init__(self, d: Floats, e: Floats, w: Floats, v: Floats, n: int, /) -> None: ...

class Unflushed:
    def __enter__(self) -> None: ...
    def __exit__(self, kind: object, error: object, traceback: object) -> None: ...

def count_neighbours(
    scaled: ScaledPairs, lowest: int, vectors: bool, findings: Floats, start: int, stop: int
) -> bool: ...
def solve_singular(scaled: ScaledPairs, sides: Floats, start: int, stop: int) -> None: ...
def add_gradient(
    diagonals: Floats,
    couplings: Floats,
    factors: Floats | None,
    lefts: Floats,
    rights: Floats,
    n: int,
) -> None: ...
