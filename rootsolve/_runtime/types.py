"""Names for the types that the package passes around."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# What a solve keeps beside the eigenvalues: nothing, the two end rows, or the whole tree.
Keep = Literal["estimates", "values", "ends", "vectors"]

EPS = 2.0**-52
