"""Reading a user's matrix. A file that could mean two matrices is refused, never guessed at."""

import codecs
import inspect
import io
import math
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatReadError

from .layouts import CHOICES, Reading, from_table, from_whole, may_be_all_betas
from .text_tables import Array, Table, read_table, role

Matrix = tuple[Array, Array]

LAYOUTS = """\
A file holds one symmetric or Hermitian matrix, with diagonal d and subdiagonal e. It may be a band
matrix, with further diagonals.
  .txt .csv .dat  A table. Spaces, tabs, commas or semicolons separate. A title, `#` comments, the
                  number of rows as in STCollection, and the labels of pandas or R may be there.
  .npy            A table.
  .npz .mat       A table; a sparse matrix; or the diagonals as vectors, known by their lengths or
                  by the names d and e, or alpha and beta.
  .mtx            Matrix Market.
A table has the diagonals as its columns or its rows, padded with zeros or nothing, or is the whole
matrix. Where several layouts fit, or the padding holds other numbers, --layout chooses:
""" + "\n".join(f"  {name:<16}{words}" for name, words in CHOICES.items())
LAYOUTS += "\nlower and upper are SciPy's band storage, and lower drops Lanczos' last beta."


class LayoutError(ValueError):
    """The file does not hold one matrix in any of the LAYOUTS."""


def read_bands(path: Path, choice: str | None = None) -> Reading:
    """The bands are complex only if the matrix is. Raises OSError or LayoutError."""
    content = path.read_bytes()
    try:
        reading = _read(content, path.suffix.lower(), choice)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise LayoutError(str(error)) from None
    bands = reading.bands
    if not bands.size:
        raise LayoutError("the matrix has no rows")
    for k, j in np.argwhere(~np.isfinite(bands))[:1]:
        raise LayoutError(f"row {j + k + 1} has {bands[k, j]} in column {j + 1}")
    for j in np.flatnonzero(bands[0].imag)[:1]:
        raise LayoutError(f"d must be real, but is {bands[0, j]} in row {j + 1}")
    bands = bands[: np.flatnonzero(bands.any(axis=1)).max(initial=1) + 1]
    bands = bands.astype(complex) if bands.imag.any() else bands.real.astype(float)
    return reading._replace(bands=bands)


def read_matrix_file(path: Path) -> Matrix:
    """Return d and e of a tridiagonal matrix."""
    d, e, *further = read_bands(path).bands
    if further:
        raise LayoutError(f"the matrix is not tridiagonal: it has {len(further) + 1} subdiagonals")
    return d.real, e[:-1]


def read_real_matrix(path: Path) -> Matrix:
    return real_form(read_matrix_file(path))


def real_form(matrix: Matrix) -> Matrix:
    """LAPACK's tridiagonal solvers are real. |e| gives the same eigenvalues as a complex e."""
    d, e = matrix
    return d.real, abs(e) if np.iscomplexobj(e) else e


def _read(content: bytes, suffix: str, choice: str | None) -> Reading:
    if suffix in (".npy", ".npz") or content.startswith(b"\x93NUMPY"):
        return _from_arrays(_load_numpy(content), choice)
    if suffix == ".mat" and b"\0" in content:  # MATLAB's `save -ascii` writes text
        return _from_arrays(_load_matlab(content), choice)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError("this is not text in UTF-8, nor a NumPy file; save a spreadsheet as .csv")
    if suffix == ".mtx" or text.lstrip().startswith("%%MatrixMarket"):
        return _read_market(text)
    return from_table(read_table(text), choice)


def _load_numpy(content: bytes) -> dict[str, Any]:
    try:
        loaded = np.load(io.BytesIO(content))
        arrays = {"the array": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        if {"format", "shape", "data"} <= arrays.keys():
            return {"the sparse matrix": scipy.sparse.load_npz(io.BytesIO(content))}
        return arrays
    except (BadZipFile, EOFError, LookupError, ValueError, zlib.error):
        raise ValueError("the file is damaged, holds Python objects or is not NumPy's") from None


def _load_matlab(content: bytes) -> dict[str, Any]:
    """The variables, and the fields of those that are structs."""
    try:
        loaded = _through(scipy.io.loadmat, content, simplify_cells=True)
    except NotImplementedError:
        raise ValueError("SciPy cannot read MATLAB's version 7.3; save with -v7") from None
    except (LookupError, MatReadError, OSError, TypeError, ValueError, zlib.error):
        raise ValueError("the file is damaged or is not MATLAB's") from None
    arrays = {}
    for name, x in loaded.items():
        if not name.startswith("__"):
            arrays |= x if isinstance(x, dict) and not x.keys() & {*loaded, *arrays} else {name: x}
    return arrays


def _through(load: Callable[..., Any], content: bytes, **options: Any) -> Any:
    """Newer readers of SciPy warn unless they are told which sparse class to return."""
    if "spmatrix" in inspect.signature(load).parameters:
        options["spmatrix"] = False
    return load(io.BytesIO(content), **options)


def _from_arrays(loaded: dict[str, Any], choice: str | None) -> Reading:
    arrays = {
        name: x if scipy.sparse.issparse(x) else np.asarray(x)
        for name, x in loaded.items()
        if scipy.sparse.issparse(x) or np.isscalar(x) or isinstance(x, np.ndarray)
    }
    arrays = {name: x for name, x in arrays.items() if x.dtype.kind in "biufc"}
    large = {name: x for name, x in arrays.items() if math.prod(x.shape) > 1}
    vectors = {
        name: x.ravel()
        for name, x in arrays.items()
        if isinstance(x, np.ndarray) and np.squeeze(x).ndim <= 1 and (x.ndim or role(name))
    }
    named = {name: x for name, x in vectors.items() if role(name)}
    lengths = sorted(map(len, vectors.values()), reverse=True)
    descending = len(lengths) > 1 and (np.diff(lengths) == -1).all()
    if {*map(role, named)} == {"d", "e"} and not (descending and len(named) < len(vectors)):
        reading, used = _from_named_vectors(named, choice), named
    elif descending and large.keys() <= vectors.keys():
        names = sorted(vectors, key=lambda x: -len(vectors[x]))
        if len(names) == 2 and names != list(vectors) and may_be_all_betas(vectors[names[0]]):
            raise ValueError(
                f"{names[0]} may be d, or Lanczos' beta with its first and last; name the arrays "
                "d and e, or alpha and beta"
            )
        bands = np.array([np.pad(vectors[x], (0, k)) for k, x in enumerate(names)])
        reading, used = Reading(bands, f"the diagonals {names}, by their lengths", "lower"), vectors
    elif len(only := large or arrays) == 1 and (table := next(iter(only.values()))).ndim == 2:
        sparse, used = scipy.sparse.issparse(table), only
        reading = from_whole(table) if sparse else from_table(Table(table), choice)
    else:
        found = ", ".join(f"{name} of shape {x.shape}" for name, x in arrays.items()) or "none"
        raise ValueError(f"cannot tell which numbers are d and which e: found {found}")
    unused = [name for name in arrays if name not in used]
    return reading.noting(f"{', '.join(unused)} not used") if unused else reading


def _from_named_vectors(vectors: dict[str, Array], choice: str | None) -> Reading:
    n = next(len(x) for name, x in vectors.items() if role(name) == "d")
    columns, note = [], ""
    for name, x in vectors.items():
        if len(x) == n + 1 and name.lower().startswith("beta"):
            x, note = x[1:-1], "Lanczos' first and last beta dropped"
        if n == 0 or len(x) not in (n - 1, n):
            raise ValueError(f"{name} has {len(x)} entries, where the diagonal has {n}")
        columns.append(np.append(x, [np.nan] * (n - len(x))))
    reading = from_table(Table(np.transpose(columns), list(vectors)), choice)
    return reading.noting(note) if note else reading


def _read_market(text: str) -> Reading:
    lines = [" ".join(line.split()) for line in text.splitlines() if line.strip()]
    if not lines or not lines[0].startswith("%%MatrixMarket"):
        raise ValueError("a .mtx file must start with %%MatrixMarket")
    banner, body = lines[0].lower().split(), [x for x in lines if not x.startswith("%")]
    # SciPy reads the digits that start a word and drops the rest: 1,5 and 1D+02 would both be 1.
    width = 2 * ("coordinate" in banner) + 1 + ("complex" in banner) - ("pattern" in banner)
    number = r"[-+]?\d+" if "integer" in banner else r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    for line in body[1:]:
        words = line.split()
        if len(words) != width or not all(re.fullmatch(number, word) for word in words):
            raise ValueError(f"{line!r} is not an entry of a `{' '.join(banner[1:])}`")
    clean = "\n".join([lines[0], *body, ""])
    whole = scipy.sparse.coo_array(_through(scipy.io.mmread, clean.encode()))
    if whole.nnz != whole.tocsr().nnz:
        raise ValueError("an entry is given twice; a `symmetric` file holds only one triangle")
    return from_whole(whole)
