"""CPU detection, apart from the kernels so that it runs before any of them is loaded."""

import os


cdef extern from "cpu.h":
    ctypedef struct Registers:
        unsigned features, extended, saved

    Registers read_registers()
    bint avx512_on_demand()

cdef extern from *:
    const char* COMPILED "ROOTSOLVE_COMPILED"

compiled = tuple(COMPILED.decode().split(","))  # the names of the instruction sets in this build

cdef unsigned FMA_AND_AVX = 1 << 12 | 1 << 27 | 1 << 28  # of `features`, with OSXSAVE
cdef unsigned AVX2 = 1 << 5, AVX512 = 1 << 16 | 1 << 17 | 1U << 31  # of `extended`: F, DQ and VL
cdef unsigned AVX_STATE = 0x06, AVX512_STATE = 0xE0  # of `saved`

# Before this kernel, that of macOS 12.2, a signal handler corrupts the mask registers.
cdef tuple SOUND_DARWIN = (21, 3)


def level_for(unsigned features, unsigned extended, unsigned saved, tuple darwin):
    """Return the level of a CPU with these registers, which cpu.h describes.

    `darwin` is the version of a macOS kernel that enables AVX-512 on first use, or else empty.
    """
    if ~features & FMA_AND_AVX or ~extended & AVX2 or ~saved & AVX_STATE:
        return 0
    if ~extended & AVX512:
        return 1
    usable = darwin >= SOUND_DARWIN if darwin else not ~saved & AVX512_STATE
    return 2 if usable else 1


def level():
    """Return 0, 1 or 2 where the baseline, AVX2 or AVX-512 is the best that can run."""
    cdef Registers found = read_registers()
    darwin = tuple(map(int, os.uname().release.split(".")[:2])) if avx512_on_demand() else ()
    return level_for(found.features, found.extended, found.saved, darwin)
