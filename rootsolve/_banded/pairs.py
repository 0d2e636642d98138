"""From estimates to eigenpairs: which eigenvalues are isolated, and which form clusters.

Rounding moves an eigenvalue w with vector x by about eps of its *size*,
|x|' (|A| + |w| |M|) |x| / x' M x. Eigenvalues closer than `cluster_gap` times their size form a
cluster. In a graded matrix a size may lie far below the norm, and it is known only with the vector.
So sizes are assumed first. Where one proves larger, the clusters are formed again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _kernels
from .._runtime import threads
from .._runtime.types import EPS, Array, Floats, Indices
from . import clusters, costs
from .clusters import Clusters, Subspaces
from .estimates import beside

if TYPE_CHECKING:
    from .._kernels._banded import Pencil

_MOST_GUARDS = 32  # members beyond either end of the window, with which a cluster is solved whole
_MOST_ATTEMPTS = 40
_MOST_FAILURES = 11  # of one eigenvalue; by then any size has grown to the largest
_MOST_SIZE = 4  # in norms, to which failures can raise an assumed size
_MILD_GRADING = 16  # rows that differ by less count as equal
_STACK_ENTRIES = 2**17  # of the small clusters that go together; they stay in the cache


class _Progress(NamedTuple):
    """What is known of the window's eigenvalues and their neighbours. The arrays are updated."""

    indices: Indices  # in the spectrum
    places: Indices  # in the window, or -1
    estimates: Floats  # where not `located`, a bound towards the window
    sizes: Floats
    values: Floats
    located: Array
    failures: Indices
    solved: Array


def find_pairs(
    pencil: Pencil, window: range, estimates: Floats, out: Array | None, workers: int | None
) -> Floats:
    """Return the window's eigenvalues, and write their vectors to the rows of any `out`.

    `estimates` has one more at either end. Raises LinAlgError where an iteration fails.
    """
    inner, steps = estimates[1:-1], estimates[1:] - estimates[:-1]
    gaps, sizes = np.minimum(steps[:-1], steps[1:]), _assumed_sizes(pencil, inner)
    if not (gaps > _kernels.banded.cluster_gap * sizes).all():
        return _complete(pencil, _begin(pencil, window, estimates), out, workers)

    places = np.arange(len(window), dtype=np.intp)
    values, sizes, converged = _solve_isolated(pencil, inner, gaps, places, out, workers)
    if converged.all():
        return values
    progress = _begin(pencil, window, estimates)
    _record_isolated(progress, np.flatnonzero(progress.places >= 0), values, sizes, converged)
    return _complete(pencil, progress, out, workers)


def cluster_lengths(pencil: Pencil, spectrum: Floats) -> Indices:
    """The numbers of members that `find_pairs` would begin with, roughly."""
    return np.diff(_form_clusters(spectrum, _assumed_sizes(pencil, spectrum)))


def _assumed_sizes(pencil: Pencil, estimates: Floats) -> Floats:
    magnitudes = abs(estimates)
    if pencil.norm <= _MILD_GRADING * pencil.least:
        return magnitudes + pencil.norm
    return magnitudes + np.clip(magnitudes, _MILD_GRADING * pencil.least, pencil.norm)


def _begin(pencil: Pencil, window: range, estimates: Floats) -> _Progress:
    before = min(window.start, _MOST_GUARDS + 1)
    after = min(pencil.n - window.stop, _MOST_GUARDS + 1)
    indices = np.arange(window.start - before, window.stop + after, dtype=np.intp)
    inside = (window.start <= indices) & (indices < window.stop)
    estimates = np.repeat(estimates, [before, *[1] * len(window), after])
    return _Progress(
        indices=indices,
        places=np.where(inside, indices - window.start, -1),
        estimates=estimates,
        sizes=_assumed_sizes(pencil, estimates),
        values=estimates.copy(),
        located=inside,
        failures=np.zeros(len(indices), np.intp),
        solved=np.zeros(len(indices), bool),
    )


def _complete(
    pencil: Pencil, progress: _Progress, out: Array | None, workers: int | None
) -> Floats:
    wanted = progress.places >= 0
    for _ in range(_MOST_ATTEMPTS):
        edges = _form_clusters(progress.estimates, progress.sizes)
        is_open = np.logical_or.reduceat(wanted & ~progress.solved, edges[:-1])
        starts, stops = edges[:-1][is_open], edges[1:][is_open]
        if not len(starts):
            return np.maximum.accumulate(progress.values[wanted])
        if progress.failures.max() > _MOST_FAILURES:
            break
        if not progress.located[starts[0] : stops[-1]].all():
            _locate_guards(pencil, progress, starts[0], stops[-1], workers)
            continue

        # A cluster that runs on beyond the guards is cut at the window. Such parts come last.
        cut_below = (starts == 0) & (progress.indices[0] > 0)
        cut_above = (stops == len(wanted)) & (progress.indices[-1] < pencil.n - 1)
        whole = ~(cut_below | cut_above)
        if whole.any():
            _solve_whole(pencil, progress, starts[whole], stops[whole], out, workers)
        else:
            first, last = np.flatnonzero(wanted)[[0, -1]]
            start = first if cut_below[0] else starts[0]
            stop = last + 1 if cut_above[0] else stops[0]
            _solve_part(pencil, progress, np.arange(start, stop)[None], out, workers)
    raise np.linalg.LinAlgError("inverse iteration on the band matrix did not converge")


def _form_clusters(estimates: Floats, sizes: Floats) -> Indices:
    """Where each cluster starts, and where the last one stops. Members get their largest size."""
    edges = np.arange(len(estimates) + 1)
    for _ in range(len(estimates)):
        reach = _kernels.banded.cluster_gap * sizes
        highest = np.maximum.accumulate(estimates + reach)
        lowest = np.minimum.accumulate((estimates - reach)[::-1])[::-1]
        apart = (highest[:-1] < estimates[1:]) & (estimates[:-1] < lowest[1:])
        previous, edges = edges, np.flatnonzero(np.concatenate([[True], apart, [True]]))
        if len(edges) == len(previous):
            break
        sizes[:] = np.repeat(np.maximum.reduceat(sizes, edges[:-1]), np.diff(edges))
    return edges


def _locate_guards(
    pencil: Pencil, progress: _Progress, start: int, stop: int, workers: int | None
) -> None:
    """Locate more neighbours on each side where these members reach beyond the located ones."""
    estimates, offset = progress.estimates, int(progress.indices[0])
    first, last = np.flatnonzero(progress.located)[[0, -1]].tolist()
    own_first, own_last = np.flatnonzero(progress.places >= 0)[[0, -1]].tolist()
    if start < first:
        new = max(first - 1 - 4 * (own_first - first), 0)
        window = range(offset + new, offset + first)
        found = beside(pencil, window, estimates[first], progress.sizes[first], workers)
        found = np.minimum(found, estimates[first])
        estimates[:new], estimates[new:first] = found[0], found[1:-1]
        progress.located[new:first] = True
    if stop > last + 1:
        new = min(last + 2 + 4 * (last - own_last), len(estimates))
        window = range(offset + last + 1, offset + new)
        found = beside(pencil, window, estimates[last], progress.sizes[last], workers)
        found = np.maximum(found, estimates[last])
        estimates[last + 1 : new], estimates[new:] = found[1:-1], found[-1]
        progress.located[last + 1 : new] = True


def _solve_isolated(
    pencil: Pencil,
    estimates: Floats,
    gaps: Floats,
    places: Indices,
    out: Array | None,
    workers: int | None,
) -> tuple[Floats, Floats, Array]:
    team = threads.team_size(workers, len(estimates) * costs.pair(pencil))
    return _kernels.banded.solve_isolated(pencil, estimates, gaps, places, out, team)


def _record_isolated(
    progress: _Progress, members: Indices, values: Floats, sizes: Floats, converged: Array
) -> None:
    progress.values[members], progress.solved[members] = values, converged
    failed = members[~converged]
    progress.failures[failed] += 1
    progress.sizes[failed] = np.fmax(progress.sizes[failed], sizes[~converged])


def _gather(progress: _Progress, members: Indices) -> Clusters:
    estimates, padded = progress.estimates[members], np.r_[-np.inf, progress.estimates, np.inf]
    gaps = np.minimum(estimates - padded[members[:, :1]], padded[members[:, -1:] + 2] - estimates)
    return Clusters(progress.indices[members], estimates, progress.sizes[members], gaps)


def _solve_whole(
    pencil: Pencil,
    progress: _Progress,
    starts: Indices,
    stops: Indices,
    out: Array | None,
    workers: int | None,
) -> None:
    """An eigenvalue on which the method for isolated pairs has failed is a cluster of one."""
    lengths = stops - starts
    is_isolated = (lengths == 1) & (progress.failures[starts] == 0)
    if is_isolated.any():
        members = starts[is_isolated]
        estimates, gaps = progress.estimates[members], _gather(progress, members[:, None]).gaps
        found = _solve_isolated(
            pencil, estimates, gaps.ravel(), progress.places[members], out, workers
        )
        _record_isolated(progress, members, *found)
    for length in np.unique(lengths[~is_isolated]).tolist():
        alike = starts[~is_isolated & (lengths == length)]
        step = max(_STACK_ENTRIES // (length * pencil.n), 16 // length, 1)
        for first in range(0, len(alike), step):
            members = alike[first : first + step, None] + np.arange(length)
            subspaces = clusters.solve_whole(pencil, _gather(progress, members), workers)
            if subspaces.converged.any():
                values = _write(pencil, progress, members, subspaces, out, workers)
                subspaces = subspaces._replace(values=values)
            _record_clusters(pencil, progress, members, subspaces)


def _solve_part(
    pencil: Pencil, progress: _Progress, members: Indices, out: Array | None, workers: int | None
) -> None:
    part = clusters.solve_part(pencil, _gather(progress, members), workers)
    if out is not None and part.converged.all():
        progress.solved[members] = False
        others = progress.places[progress.solved & (progress.places >= 0)]
        x = part.vectors
        for _ in range(2):
            _project_out(pencil, x[0], out, others)
            x = clusters.orthonormalized(pencil, x, 1)
        _write(pencil, progress, members, part._replace(vectors=x), out, workers)
    _record_clusters(pencil, progress, members, part)


def _project_out(pencil: Pencil, x: Array, out: Array, places: Indices) -> None:
    """Remove the components along finished vectors, which are about eps size / gap."""
    images, step = clusters.images_of(pencil, x, 1), max(_STACK_ENTRIES // pencil.n, 1)
    for first in range(0, len(places), step):
        others = out[places[first : first + step]].astype(x.dtype, copy=False)
        if pencil.scales is not None:
            others /= pencil.scales
        x -= (images @ others.conj().T) @ others


def _write(
    pencil: Pencil,
    progress: _Progress,
    members: Indices,
    subspaces: Subspaces,
    out: Array | None,
    workers: int | None,
) -> Floats:
    """Returns the Rayleigh quotients."""
    team = threads.team_size(workers, members.size * costs.pair(pencil))
    shifts, places = subspaces.values.ravel(), progress.places[members.ravel()]
    report = _kernels.banded.measure_vectors(
        pencil, subspaces.vectors, shifts, team, out=out, places=places
    )
    quotients: Floats = report[0].reshape(members.shape)
    return quotients


def _record_clusters(
    pencil: Pencil, progress: _Progress, members: Indices, subspaces: Subspaces
) -> None:
    """A cluster that has failed gets a larger size, so more damping and perhaps more members.

    Pivoting can carry the rounding errors of large rows into small ones. So the size grows ever
    faster, until it is that of the whole matrix.
    """
    is_noise = abs(subspaces.values) <= EPS**2 / 2 * progress.sizes[members]
    progress.values[members] = np.where(is_noise, 0.0, subspaces.values)
    progress.solved[members] = subspaces.converged[:, None]
    failed, measured = members[~subspaces.converged], subspaces.sizes[~subspaces.converged]
    grown = progress.sizes[failed] * np.exp2(np.exp2(progress.failures[failed]))
    largest = _MOST_SIZE * (pencil.norm + abs(progress.estimates[failed]))
    progress.sizes[failed] = np.fmax(np.clip(largest, progress.sizes[failed], grown), measured)
    progress.failures[failed] += 1
