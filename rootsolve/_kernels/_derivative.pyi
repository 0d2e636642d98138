# The interface of derivative.pyx, which is the same for every instruction set.

import numpy as np
from numpy.typing import NDArray

from .._runtime.types import Floats

class Shifts:
    def __init__(
        self, d: Floats, e: Floats, w: Floats, v: Floats, exponents: NDArray[np.intc]
    ) -> None: ...

class Unflushed:
    def __enter__(self) -> None: ...
    def __exit__(self, kind: object, error: object, traceback: object) -> None: ...

def count_neighbours(
    shifts: Shifts, vectors: bool, lows: Floats, highs: Floats, start: int, stop: int
) -> None: ...
def solve_singular(shifts: Shifts, sides: Floats, start: int, stop: int) -> None: ...
