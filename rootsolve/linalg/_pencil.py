"""From a band, and any right side, to rootsolve's solvers."""

from typing import Any, NamedTuple

import numpy as np

from .._banded.batch import solve_bands, solve_members
from .._banded.problem import Problem, make_problem
from .._banded.ring import ring_problem
from .._banded.solve import Wanted, as_returned, solve_problem
from .._eigh import eigh_tridiag
from .._input import checks
from .._periodic import eigh_periodic
from .._runtime.types import Array
from ._arguments import Selection, real_type
from ._bands import Band
from ._handover import Declined, need


class Pairs(NamedTuple):
    values: Array
    vectors: Array | None

    def returned(self, dtype: np.dtype[Any]) -> Any:
        """What SciPy returns for a matrix of this type."""
        values, vectors = self
        if values.dtype != real_type(dtype):
            try:
                values = checks.representable(values, real_type(dtype))
            except OverflowError as error:
                raise Declined(str(error)) from None
        if vectors is None:
            return values
        if vectors.dtype != dtype:
            with np.errstate(all="ignore"):
                vectors = vectors.astype(dtype)
        return values, vectors


class Pencil(NamedTuple):
    """``T v = w M v``. The caller gets v with each row times its scale."""

    band: Band
    mass: Band | None = None  # of the same type and batch dimensions
    scales: Array | None = None
    value_type: Any = np.float64
    problem: Problem | None = None  # a single pencil that is solved as a band, ready for that

    def solve(self, selection: Selection, vectors: bool) -> Pairs:
        try:
            w, v = self._solve(selection, vectors)
        except (OverflowError, ValueError, np.linalg.LinAlgError) as error:
            raise Declined(str(error)) from None
        if v is not None and self.scales is not None:
            with np.errstate(all="ignore"):
                v *= self.scales[..., None]
        return Pairs(w, v)

    def prepared(self) -> "Pencil":
        """For several solves of a single pencil. A ring becomes a band."""
        mass = None if self.mass is None else self.mass.storage
        make = ring_problem if self._has_corners() else make_problem
        try:
            return self._replace(problem=make(self.band.storage, mass))
        except ValueError as error:
            raise Declined(str(error)) from None

    def _has_corners(self) -> bool:
        return self.band.is_ring or (self.mass is not None and self.mass.is_ring)

    def _solve(self, selection: Selection, vectors: bool) -> tuple[Array, Array | None]:
        band, value_type = self.band, self.value_type
        if self.problem is None and self.mass is None and band.bandwidth == 1:
            d, e = band.d, band.e
            if value_type is np.float32:
                d, e = d.astype(value_type), e.astype(_vector_type(e, value_type))
            if band.is_ring:
                found = eigh_periodic(d, e, not vectors, *selection)
            else:
                found = eigh_tridiag(d, e[..., :-1], not vectors, *selection)
            return found if isinstance(found, tuple) else (found, None)

        a, mass = band.storage, None if self.mass is None else self.mass.storage
        wanted = Wanted(*selection, value_type, _vector_type(a, value_type) if vectors else None)
        if self.problem is not None:
            found_rows = solve_problem(self.problem, wanted)
        elif mass is not None and self._has_corners():
            found_rows = solve_members(
                lambda x: ring_problem(a[x], mass[x]), a.shape[:-2], a.shape[-1], wanted
            )
        else:
            found_rows = solve_bands(a, mass, wanted)
        return as_returned(*found_rows, wanted)


def _vector_type(entries: Array, value_type: Any) -> Any:
    return np.result_type(value_type, np.complex64) if entries.dtype.kind == "c" else value_type


def make_pencil(band: Band, b: Band | None, dtype: np.dtype[Any], kind: int = 1) -> Pencil:
    """LAPACK's three kinds of problem. Two need a diagonal B, whose square root is S:

    ====  ================  ==================  ===============
    kind  problem           has the pairs w, y  and the vectors
    ====  ================  ==================  ===============
    1     ``T v = w B v``   of ``S^-1 T S^-1``  ``y / S``
    2     ``T B v = w v``   of ``S T S``        ``y / S``
    3     ``B T v = w v``   of ``S T S``        ``S y``
    ====  ================  ==================  ===============

    The first is brought to that form only for a ring, since `eigh_periodic` takes no mass.
    """
    if b is None:
        return Pencil(band, None, None, real_type(dtype))
    need((b.d > 0).all(), "the right side is not positive definite")
    if kind != 1 or (band.is_ring and b.is_diagonal):
        need(b.is_diagonal, "type is 2 or 3, and b is not diagonal")
        return _standard_form(band, b.d, kind)
    return with_mass(band, b, dtype)


def with_mass(band: Band, mass: Band, dtype: np.dtype[Any]) -> Pencil:
    """For a mass with a positive diagonal."""
    if band.is_ring or mass.is_ring:
        need(band.bandwidth == mass.bandwidth == 1, "one matrix is a ring, and the other is wider")
    both = [band.storage, mass.storage]
    if both[0].dtype != both[1].dtype:
        both = [x.astype(np.complex128, copy=False) for x in both]
    if both[0].shape[:-2] != both[1].shape[:-2]:
        batch = np.broadcast_shapes(*(x.shape[:-2] for x in both))
        both = [np.broadcast_to(x, batch + x.shape[-2:]) for x in both]
    return Pencil(Band(both[0]), Band(both[1]), None, real_type(dtype))


def _standard_form(band: Band, b: Array, kind: int) -> Pencil:
    roots = np.sqrt(b)
    apply = np.divide if kind == 1 else np.multiply
    with np.errstate(all="ignore"):
        factors = [b] + [roots * np.roll(roots, -k, -1) for k in range(1, band.bandwidth + 1)]
        storage = apply(band.storage, np.stack(factors, axis=-2))
    need(np.isfinite(storage).all(), "the product of the two matrices overflows")
    return Pencil(Band(storage), scales=roots if kind == 3 else 1 / roots)
