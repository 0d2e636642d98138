"""The reduction of a band pencil to a tridiagonal matrix, without vectors.

LAPACK's split Cholesky factorization and Crawford's method remove the mass and keep the bandwidth.
Our kernels then chase the outer diagonals away. Both take O(n^2 b) time and O(n b) memory. SciPy
has those routines only in `cython_lapack`, so they are called through its function pointers.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .. import _kernels
from .._runtime.types import Array, Floats

if TYPE_CHECKING:
    from .._kernels._banded import Pencil


def tridiagonal_form(pencil: Pencil) -> tuple[Floats, Floats]:
    """The diagonal and subdiagonal of a real matrix with the pencil's eigenvalues."""
    a = pencil.matrix if pencil.mass is None else _without_mass(pencil, pencil.mass.copy())
    if pencil.bandwidth > 1:
        return _kernels.banded.reduce_band(pencil, a)
    return a[:, 0].real.copy(), abs(a[:-1, 1])


def _without_mass(pencil: Pencil, mass: Array) -> Array:
    n, b, a = pencil.n, pencil.bandwidth, pencil.matrix.copy()
    mass_b = int(np.flatnonzero(mass.any(axis=0))[-1])
    if mass_b == 0:
        scales = np.pad(1 / np.sqrt(mass[:, 0].real), (0, b))
        a *= scales[:n, None] * np.lib.stride_tricks.sliding_window_view(scales, b + 1)
        return a
    work = [np.empty(2 * n, a.dtype), np.empty(n)] if pencil.is_complex else [np.empty(2 * n)]
    factor, transform = ("zpbstf", "zhbgst") if pencil.is_complex else ("dpbstf", "dsbgst")
    _routine(factor)(b"L", n, mass_b, mass, b + 1)
    _routine(transform)(b"N", b"L", n, b, mass_b, a, b + 1, mass, b + 1, np.empty(2), 1, *work)
    return a


@cache
def _routine(name: str) -> Callable[..., None]:
    """A function of the routine's arguments before `info`. It runs without the GIL."""
    from scipy.linalg import cython_lapack

    capsule, python = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", python))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", python)
    )
    signature = name_of(capsule)
    integer = ctypes.c_int if signature.endswith(b", int *)") else ctypes.c_int64
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))
    function = prototype(pointer_of(capsule, signature))

    def address(argument: bytes | int | Array) -> object:
        if isinstance(argument, int):
            return ctypes.byref(integer(argument))
        if isinstance(argument, bytes):
            return argument
        return ctypes.byref(ctypes.c_char.from_buffer(argument.data))

    def call(*arguments: bytes | int | Array) -> None:
        info = integer(0)
        function(*map(address, arguments), ctypes.byref(info))
        if info.value:
            raise np.linalg.LinAlgError(f"LAPACK's {name} failed with info = {info.value}")

    return call
