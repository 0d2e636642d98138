"""The pickled state of a Decomposition. Every version ever released must stay readable.

Version 1 is a dict of these entries. For n = 0 it ends after the phases.

version      1
workers      an integer or None
eigenvalues  (n,), ascending; float32 or float64, which is also the precision of results
phases       (n,) complex or None; row i of the eigenvectors is multiplied by phases[i]
order        (n,); the slot of each eigenvalue's vector
leaves       (n, leaf); row s is the vector in slot s of its leaf, from the leaf's first row on
counts       (2**depth - 1, 2); poles and rotations of each merge, root first, level by level
cauchy       (poles, 4); pole, offset, Loewner entry and inverse norm, merge after merge
slots        (poles,); the slot of each pole
angles       (rotations, 2); cosine and sine, merge after merge
pairs        (rotations, 2); the slots of the deflated and the surviving vector

Version 2 holds only Python's own types, so nothing interprets its bytes before they are checked:

version      2
workers      as above
arrays       the arrays above by name, each as (dtype.str, shape, bytes); phases may be absent
checksum     a CRC-32 of workers and arrays; see _checksum

_kernels/merge/factor.pyx defines the terms, and _kernels/tree/tree.pyx the subproblems' rows.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _kernels
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array, Indices

if TYPE_CHECKING:
    from ..._kernels._cuppen import Tree

VERSION = 2
_LARGEST_LEAF = 16

_Stored = dict[str, tuple[str, tuple[int, ...], bytes]]


def pack(tree: Tree | None, values: Array, phases: Array | None, workers: int | None) -> Any:
    arrays = {"eigenvalues": values}
    if phases is not None:
        arrays["phases"] = phases
    if tree is not None:
        arrays |= _kernels.cuppen.export_tree(tree)
    stored: _Stored = {}
    for name in list(arrays):
        array = arrays.pop(name)  # so that only one at a time exists twice
        stored[name] = array.dtype.str, array.shape, array.tobytes()
    checksum = _checksum(workers, stored)
    return {"version": VERSION, "workers": workers, "arrays": stored, "checksum": checksum}


def unpack(state: Any) -> tuple[Tree | None, Array, Array | None, int | None]:
    version = state.get("version") if isinstance(state, dict) else None
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"this Decomposition has format version {version}, and this release of rootsolve reads "
            f"up to version {VERSION}; unless it is damaged, upgrade rootsolve"
        )
    try:
        _require(version in (1, 2), "the version")
        return _open(_as_version_1(state) if version == 2 else state)
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"this Decomposition's stored state is damaged: {error!r}") from None


def _checksum(workers: int | None, stored: _Stored) -> int:
    import zlib  # only pickling needs it, and it would slow `import rootsolve`

    layout = [(name, dtype, shape, len(data)) for name, (dtype, shape, data) in stored.items()]
    checksum = zlib.crc32(ascii((workers, layout)).encode())
    for _, _, data in stored.values():
        checksum = zlib.crc32(data, checksum)
    return checksum


def _as_version_1(state: dict[str, Any]) -> dict[str, Any]:
    workers, stored = state["workers"], state["arrays"]
    _require(state["checksum"] == _checksum(workers, stored), "the checksum")
    entries = {"workers": workers, "phases": None}
    for name, (dtype, shape, data) in stored.items():
        entries[name] = np.frombuffer(data, dtype).reshape(shape)
    return entries


def _open(state: dict[str, Any]) -> tuple[Tree | None, Array, Array | None, int | None]:
    """Check all that the kernels trust. Version 1 can still hold wrong numbers unnoticed."""
    n, workers = len(state["eigenvalues"]), state["workers"]
    _require(workers is None or (type(workers) is int and workers > 0), "workers")
    precision = np.float32 if state["eigenvalues"].dtype.char == "f" else np.float64
    values = _array(state, "eigenvalues", precision, (n,)).copy()
    _require((values[:-1] <= values[1:]).all(), "eigenvalues")
    phases = None if state["phases"] is None else _array(state, "phases", np.complex128, (n,))
    tree = _kernels.cuppen.import_tree(_tree_arrays(state, n), TUNING) if n else None
    return tree, values, phases, workers


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"{name} does not fit the rest")


def _array(state: dict[str, Any], name: str, dtype: Any, shape: tuple[int, ...]) -> Array:
    """A finite array of that shape, in this machine's byte order and width of integers."""
    array = np.asarray(state[name])
    _require(array.dtype.kind == np.dtype(dtype).kind and np.can_cast(array.dtype, dtype), name)
    _require(array.shape == shape and np.isfinite(array).all(), name)
    return np.require(array, dtype, ["C", "A"])


def _tree_arrays(state: dict[str, Any], n: int) -> dict[str, Array]:
    depth = len(state["counts"]).bit_length()
    leaf = -(-n >> depth)
    counts = _array(state, "counts", np.intp, (2**depth - 1, 2))
    _require(2**depth <= n and leaf <= _LARGEST_LEAF, "counts")
    _require(((counts >= 0) & (counts <= n)).all(), "counts")
    poles, rotations = counts.sum(axis=0)
    order = _array(state, "order", np.intp, (n,))
    slots = _array(state, "slots", np.intp, (poles,))
    pairs = _array(state, "pairs", np.intp, (rotations, 2))
    cauchy = _array(state, "cauchy", np.float64, (poles, 4))
    _require(_own_slots(order, np.array([n]), n), "order")
    _require(_own_slots(slots, counts[:, 0], n), "slots")
    _require(_own_slots(pairs[:, 0], counts[:, 1], n), "pairs")
    _require(_own_slots(pairs[:, 1], counts[:, 1], n, distinct=False), "pairs")
    # The poles of a merge ascend, and its last root has no pole on its right to refer to.
    last = np.cumsum(counts[:, 0])[counts[:, 0] > 0] - 1
    descents = np.flatnonzero(cauchy[1:, 0] < cauchy[:-1, 0])
    _require(np.isin(descents, last).all() and (cauchy[last, 1] >= 0).all(), "cauchy")
    return {
        "order": order,
        "leaves": _array(state, "leaves", np.float64, (n, leaf)),
        "counts": counts,
        "cauchy": cauchy,
        "slots": slots,
        "angles": _array(state, "angles", np.float64, (rotations, 2)),
        "pairs": pairs,
    }


def _own_slots(slots: Indices, counts: Indices, n: int, distinct: bool = True) -> bool:
    """Whether each merge, which has counts[merge] of them, names only its own slots."""
    start = 0
    for depth in range(len(counts).bit_length()):
        sizes = counts[2**depth - 1 : 2 ** (depth + 1) - 1]
        level = slots[start : start + sizes.sum()]
        borders = np.arange(2**depth + 1) * n >> depth
        if ((level < borders[:-1].repeat(sizes)) | (level >= borders[1:].repeat(sizes))).any():
            return False
        if distinct and np.bincount(level).max(initial=0) > 1:
            return False
        start += len(level)
    return True
