"""The null vectors of a chain, from products and sums of positive numbers alone.

`up[i]` is the rate from state i to i + 1, and `down[i]` the rate back. Neither is negative.
"""

import math

import numpy as np

from ..._input.unsymmetric import symmetrised
from ..._runtime.types import Array, Floats, Indices


def closed_classes(down: Floats, up: Floats) -> Indices:
    """Start and stop of each run of states that reach each other and no other."""
    edges = np.concatenate([[0], np.flatnonzero((down == 0) | (up == 0)) + 1, [len(up) + 1]])
    closed = (np.append(0, down)[edges[:-1]] == 0) & (np.append(up, 0)[edges[1:] - 1] == 0)
    classes: Indices = np.column_stack([edges[:-1], edges[1:]])[closed]
    return classes


def write_law(down: Floats, up: Floats, states: range, out: Array) -> None:
    """The left vector of a closed class: its stationary law, by detailed balance."""
    law, links = np.zeros(len(out)), slice(states.start, states.stop - 1)
    law[states.start : states.stop] = _running_ratios(up[links], down[links])
    out[:] = _unit(law)


def write_absorption(down: Floats, up: Floats, states: range, out: Array) -> None:
    """The right vector of a closed class: the chance of ending there, from each state."""
    chances, last = np.ones(len(out)), states.stop - 1
    _fill_beyond(down[last:], up[last:], chances[last:])
    backwards = slice(states.start - 1, None, -1) if states.start else slice(0)
    _fill_beyond(up[backwards], down[backwards], chances[states.start :: -1])
    out[:] = _unit(chances)


def _fill_beyond(back: Floats, onward: Floats, chances: Floats) -> None:
    """Correct chances of 1 on one side of a class, whose outermost state comes first."""
    end = int(np.append(back, 0).argmin())  # the last state with a way back
    sure = int(np.flatnonzero(np.append(onward, 0)[: end + 1] == 0)[-1])  # and with none onward
    chances[end + 1 :] = 0
    if sure < end:
        drops = _running_ratios(back[sure:end], onward[sure + 1 : end + 1])
        sums = _running_sums(drops[::-1])[::-1]
        chances[sure : end + 1] = sums / sums[0]


def _running_ratios(above: Floats, below: Floats) -> Floats:
    """1 and the running products of above / below, scaled so that the largest is about 1."""
    similar = symmetrised(
        above.copy(), np.zeros(len(above) + 1), below.copy(), np.float64
    ).symmetric
    assert similar.factors is not None and similar.factor_exponents is not None
    bits = 2 * (similar.factor_exponents - similar.factor_exponents.max())
    ratios: Floats = np.ldexp(similar.factors**2, bits.clip(-2000).astype(np.intc))
    return ratios


def _running_sums(terms: Floats) -> Floats:
    """With the rounding error of each addition added back."""
    sums = np.cumsum(terms)
    before = np.append(0, sums[:-1])
    taken = sums - before
    errors: Floats = (before - (sums - taken)) + (terms - taken)
    return sums + np.cumsum(errors)


def _unit(vector: Floats) -> Floats:
    return vector / math.sqrt(_running_sums(vector * vector)[-1])
