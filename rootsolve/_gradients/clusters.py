"""What still has a derivative where eigenvalues cannot be told apart.

With a basis V of a cluster, a change U parts its eigenvalues at rates that are the eigenvalues of
V' U V (degenerate perturbation theory). Only their sum, the trace, is linear in U.
"""

import numpy as np

from .._runtime.types import Floats
from .pairs import Isolation, Mask, Pairs
from .resolvent import solve_singular, solve_within_parity
from .series import Tridiagonal, times

# Neighbours' cotangents count as equal within this share of themselves, in float64 and float32, or
# within the last share of the largest one. A smooth function of the eigenvalues stays inside.
_EQUAL, _EQUAL_SINGLE, _NEGLIGIBLE = 2.0**-20, 2.0**-12, 2.0**-40
_SINGLE_ROUNDING = 2.0**-24
_WIDEST_ANGLE = 2.0**-7  # radians


def isolation_in_single(pairs: Pairs, isolation: Isolation) -> Isolation:
    """Counts as clustered, or as twins, also the vectors that rounding T to float32 would turn.

    Their derivatives are so large that the framework's rounding would swamp a loss in which they
    cancel. A test of the gap alone would refuse vectors that lie far apart and never mix.
    """
    rows = np.arange(1.0, pairs.d.shape[1] + 1)
    noise = times((abs(pairs.d)[:, None], abs(pairs.e)[:, None]), abs(pairs.v))[None]
    noise *= _SINGLE_ROUNDING * np.sin(rows * rows)  # as good as random, and always the same
    sensitive = _turns_far(solve_singular(pairs, noise.copy()))
    twins, matrices = isolation.twins.copy(), isolation.mirrored
    if matrices:  # rounding keeps the symmetry
        twins[matrices] |= sensitive[matrices]
        changes = solve_within_parity(pairs.among(matrices), noise[:, matrices])
        sensitive[matrices] = _turns_far(changes)
    return isolation._replace(clustered=isolation.clustered | sensitive, twins=twins)


def _turns_far(changes: Floats) -> Mask:
    squared_angles = np.einsum("...i,...i->...", changes[0], changes[0])
    return ~np.asarray(squared_angles <= _WIDEST_ANGLE**2)


def unequal(cotangent: Floats, links: Mask, largest: Floats, single: bool) -> Mask:
    """[side][matrix]: whether the eigenvalues of some cluster do not enter the loss as a sum."""
    padded = np.pad(cotangent, ((0, 0), (0, 0), (1, 1)))
    below, above = padded[..., :-1], padded[..., 1:]
    allowed = (_EQUAL_SINGLE if single else _EQUAL) * np.maximum(abs(below), abs(above))
    differs = abs(above - below) > allowed + _NEGLIGIBLE * largest[..., None]
    return np.asarray((links & differs).any(axis=-1))


def cut_by_window(links: Mask) -> Mask:
    """The pairs whose cluster goes on outside."""
    leading = np.logical_and.accumulate(links[:, :-1], axis=1)
    trailing = np.logical_and.accumulate(links[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(leading | trailing)


def split_clusters(slopes: Floats, pairs: Pairs, links: Mask, direction: Tridiagonal) -> None:
    """Give each whole cluster the rates at which its eigenvalues part along the direction."""
    whole = ~cut_by_window(links)
    matrices, starts = np.nonzero(whole & ~links[:, :-1] & links[:, 1:])
    sizes = np.nonzero(whole & links[:, :-1] & ~links[:, 1:])[1] + 1 - starts
    for size in np.unique(sizes):
        matrix = matrices[sizes == size]
        place = matrix[:, None], starts[sizes == size, None] + np.arange(size)
        basis = pairs.v[place]
        image = times((direction[0][:, matrix], direction[1][:, matrix]), basis)
        small = image @ basis.swapaxes(-1, -2)
        finite = np.isfinite(small).all(axis=(-1, -2))[..., None]
        rates = np.linalg.eigvalsh(np.where(finite[..., None], small, 0))
        slopes[:, *place] = np.where(finite, rates, np.nan)
