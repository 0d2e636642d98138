"""CPU detection, apart from the kernels so that it runs before any of them is loaded."""

from .simd cimport cpu_level


def level():
    """Return 0, 1 or 2 where the baseline, AVX2 or AVX-512 is the best that can run."""
    return cpu_level()
