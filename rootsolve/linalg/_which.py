"""Which eigenvalues ARPACK is asked for, and the order in which it returns them.

`which` speaks of an image f(w) of each eigenvalue:

========  =====================  ========  ========  =========
mode      f(w)                   pole      zero      rises
========  =====================  ========  ========  =========
no sigma  w                      infinity  0         always
normal    1 / (w - s)            s         infinity  never
buckling  w / (w - s)            s         0         for s < 0
cayley    (w + s) / (w - s)      s         -s        for s < 0
========  =====================  ========  ========  =========

Each f keeps or reverses the order of the real line, closed to a circle at infinity. So the wanted
eigenvalues are neighbours on that circle: of the zero for "SM", and of the pole otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats, Indices
from ._handover import need


class Wanted(NamedTuple):
    k: int
    which: str
    pole: float
    zero: float
    rises: bool

    @property
    def centre(self) -> float:
        return self.zero if self.which == "SM" else self.pole

    @property
    def is_shifted(self) -> bool:
        return self.pole != math.inf

    def candidates(self, n: int, count: int) -> Indices:
        """Ascending indices that include the wanted ones.

        `count` eigenvalues lie below a finite centre, give or take one.
        """
        k = self.k
        if self.centre != math.inf:
            start, stop = count - k - 1, count + k + 1
            if self.which in ("LM", "SM") and math.inf in (self.pole, self.zero):
                start, stop = max(start, 0), min(stop, n)  # the nearest never lie past infinity
        else:
            top = {"LA": k, "SA": 0, "BE": k - k // 2}.get(self.which)
            start, stop = (-k, k) if top is None else (-top, k - top)
        if stop - start >= n:
            return np.arange(n)
        return np.sort(np.arange(start, stop) % n)

    def choose(self, values: Floats) -> Indices:
        """The places of the wanted among ascending candidates, the most wanted last."""
        k, by_size = self.k, self.which in ("LM", "SM")
        need(by_size or self.pole not in values, "sigma is an eigenvalue, whose image has no sign")
        split = int(values.searchsorted(self.pole))
        rising = (np.arange(len(values)) + split) % len(values)
        if not self.rises:
            rising = rising[::-1]
        if self.which == "BE":
            return np.concatenate([rising[: k // 2], rising[len(values) - (k - k // 2) :]])
        order = rising[self._by_size(values[rising])] if by_size else rising
        return order[-k:] if self.which in ("LA", "LM") else order[:k][::-1]

    def _by_size(self, values: Floats) -> Indices:
        """What sorts values of rising f by abs(f). Where that rounds to a tie, the rise decides."""
        with np.errstate(all="ignore"):
            top = values - self.zero if self.zero != math.inf else 1.0
            bottom = values - self.pole if self.is_shifted else 1.0
            sizes = -np.abs(bottom) if self.zero == math.inf else np.abs(top / bottom)
        ranks = np.arange(1, len(values) + 1)
        return np.lexsort((np.where((top < 0) != (bottom < 0), -ranks, ranks), sizes))

    def arrange(self, chosen: Indices, vectors: bool, is_complex: bool) -> Indices:
        """From the order of `choose` to ARPACK's.

        With complex vectors ARPACK has none. The most wanted tend to come first, as they do here.
        """
        if is_complex:
            return chosen[::-1] if vectors else chosen
        return np.sort(chosen) if vectors or self.is_shifted else chosen


def make_wanted(k: int, which: str, sigma: float | None, mode: str) -> Wanted:
    if sigma is None:
        return Wanted(k, which, math.inf, 0.0, True)
    if mode == "normal":
        return Wanted(k, which, sigma, math.inf, False)
    need(sigma != 0, "sigma is 0, which makes the image of this mode constant")
    return Wanted(k, which, sigma, 0.0 if mode == "buckling" else -sigma, sigma < 0)
