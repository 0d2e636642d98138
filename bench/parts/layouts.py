"""Which matrix a table of numbers stands for.

Every layout is tried. The table is read only if all the layouts that fit give the same matrix.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .text_tables import Array, Table, role

CHOICES = {
    "lower": "d first, and the other diagonals padded at their ends",
    "shifted": "d first, and the other diagonals padded at their starts",
    "upper": "d last, and the other diagonals padded at their starts",
    "both": "d between the diagonals below and above it",
    "whole": "the whole matrix",
    "triangle": "one triangle of the whole matrix",
}


class Reading(NamedTuple):
    bands: Array  # SciPy's lower band storage, with at least two rows
    layout: str  # in words
    choice: str  # the key of CHOICES that asks for it

    def noting(self, words: str) -> "Reading":
        return self._replace(layout=f"{self.layout}; {words}")


def from_table(table: Table, choice: str | None) -> Reading:
    """With a `choice` of layout, the padding may hold any numbers. Raises ValueError."""
    if not table.numbers.size:
        raise ValueError("the matrix has no rows")
    if any(map(role, table.names)):
        reading = _from_named_columns(table, choice)
    else:
        reading = _only(_readings(table, choice), table)
    if table.announced not in (None, n := reading.bands.shape[1]):
        raise ValueError(f"the file announces {table.announced} rows, but has {n}")
    return reading


def from_whole(matrix: Any) -> Reading:
    """The lower triangle of a dense or sparse matrix. Messages count rows and columns from 1."""
    n = matrix.shape[0]
    if matrix.shape != (n, n):
        raise ValueError(f"the matrix must be square, but has shape {matrix.shape}")
    eps = np.finfo(matrix.dtype if matrix.dtype.char in "fF" else float).eps
    entries = scipy.sparse.coo_array(matrix.astype(np.result_type(matrix.dtype, float)))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        raise ValueError(
            f"row {entries.row[k] + 1} has {entries.data[k]} in column {entries.col[k] + 1}"
        )
    # The noise of an orthogonal reduction. Couplings beside a huge diagonal entry are not noise.
    sizes, distances = abs(entries.data), abs(entries.row - entries.col)
    noise = (16 + n) * float(eps) * sizes.max(initial=0)
    noise = min(noise, float(eps) ** 0.5 * sizes[distances > 0].max(initial=0))
    skew = scipy.sparse.coo_array(entries - entries.conj().T)
    for k in np.flatnonzero(abs(skew.data) > noise)[:1]:
        i, j, rows = skew.row[k], skew.col[k], entries.tocsr()
        raise ValueError(
            f"the matrix is not symmetric or Hermitian: row {i + 1} has {rows[i, j]} in column "
            f"{j + 1}, and row {j + 1} has {rows[j, i]} in column {i + 1}"
        )
    width = distances.max(initial=1)
    if skew.nnz or width > n / 2:  # in a symmetric, narrow band even tiny diagonals are meant
        width = distances[sizes > noise].max(initial=1)
    bands = np.array([np.pad(entries.diagonal(-k), (0, min(k, n))) for k in range(width + 1)])
    bands[0] = bands[0].real
    reading = Reading(bands, CHOICES["whole"], "whole")
    dropped = abs(np.append(skew.data, entries.data[distances > width])).max(initial=0)
    return reading.noting(f"rounding noise of up to {dropped:.1g} dropped") if dropped else reading


def _readings(table: Table, choice: str | None) -> list[Reading]:
    """With and without a first line or column that may be pandas' labels."""
    found = _with_any_index(table.numbers, table.announced is not None, choice)
    rows, width = table.numbers.shape
    if table.may_have_index and width > rows + 1 > 2:
        indexed = list(_from_diagonals(table.numbers[:, 1:], choice, "rows"))
        if (found and indexed) or (choice is None and [x.choice for x in found] == ["upper"]):
            raise ValueError(
                "the first column may hold entries or pandas' numbers of the rows; start the file "
                "with 0.0 for entries, or delete the column"
            )
        found += [x.noting("the first column numbers the rows") for x in indexed]
    if table.may_have_header:
        headed = _with_any_index(table.numbers[1:], False, choice)
        if found and headed:
            raise ValueError(
                f"line {table.lines[0]} may be a row or pandas' names of the columns; write 0.0 "
                "for a row, or delete the line"
            )
        found += [x.noting("the first line names the columns") for x in headed]
    return found


def _with_any_index(numbers: Array, announced: bool, choice: str | None) -> list[Reading]:
    """With and without a first column that may number the rows."""
    rows, width = numbers.shape
    found = list(_unlabelled(numbers, choice))
    if not (3 <= width <= max(rows + 1, 3) and _is_index(numbers[:, 0])):
        return found
    indexed = list(_unlabelled(numbers[:, 1:], choice, by_rows=False))
    if announced and width == 3 and choice is None:
        # STCollection, which ends e with any number
        shifted = numbers[0, 2] == 0 and np.nan_to_num(numbers[-1, 2]) != 0
        found, indexed = [], list(_from_diagonals(numbers.T[1:], "shifted" if shifted else "lower"))
        if not shifted and np.nan_to_num(numbers[-1, 2]):
            indexed = [x.noting(f"the last e, {numbers[-1, 2]:.6g}, dropped") for x in indexed]
    if indexed and choice:
        found = []
    return found + [x.noting("the first column numbers the rows") for x in indexed]


def _is_index(column: Array) -> bool:
    return any(np.array_equal(column, np.arange(len(column)) + first) for first in (0, 1))


def _unlabelled(numbers: Array, choice: str | None, by_rows: bool = True) -> Iterator[Reading]:
    rows, width = numbers.shape
    if choice in (None, "whole"):
        with suppress(ValueError):
            if rows == width + 1 > 3 and not numbers[-1, :-1].any():
                yield _without_last_beta(from_whole(numbers[:-1]), numbers[-1, -1])
            elif rows == width > 0:
                yield from_whole(numbers)
    if choice in (None, "triangle") and rows == width > 2:
        yield from _from_triangle(numbers)
    if 2 <= width <= max(rows, 2) and rows > 0:
        yield from _from_diagonals(numbers.T, choice)
    if by_rows and 2 <= rows <= width:
        yield from _from_diagonals(numbers, choice, "rows")


def _from_triangle(numbers: Array) -> Iterator[Reading]:
    for lower in (numbers, numbers.conj().T):
        if np.tril(lower, -1).any() and not np.nan_to_num(np.triu(lower, 1)).any():
            with suppress(ValueError):
                bands = from_whole(np.tril(lower) + np.tril(lower, -1).conj().T).bands
                yield Reading(bands, CHOICES["triangle"], "triangle")


def _from_diagonals(
    diagonals: Array, choice: str | None, kind: str = "columns"
) -> Iterator[Reading]:
    count, strict = len(diagonals), choice is None
    found = [
        ("lower", _unpadded(diagonals, False, strict)),
        ("shifted", _unpadded(diagonals, True, strict)),
    ]
    # Two columns that begin with a zero are far more often `d e` than `e d`.
    if count > 2 or choice or (kind == "rows" and _may_be_upper(*diagonals)):
        found.append(("upper", _unpadded(diagonals[::-1].conj(), True, strict)))
    if count % 2 == 1:
        below, above = diagonals[count // 2 :: -1], diagonals[count // 2 :]
        if kind == "rows":  # as for scipy.linalg.solve_banded
            below, above = above, below
        for starts in product((False, True), repeat=2):
            bands = _unpadded(below, starts[0], strict)
            mirrored = _unpadded(above.conj(), starts[1], strict)
            if bands is not None and mirrored is not None and np.array_equal(bands, mirrored):
                found.append(("both", bands))
    for name, bands in found:
        if bands is not None and choice in (None, name):
            yield Reading(bands, f"{count} {kind}, with {CHOICES[name]}", name)
    if count == 2 and kind == "rows":
        yield from (x for x in _from_two_rows(*diagonals, strict) if choice in (None, x.choice))


def _from_two_rows(first: Array, second: Array, strict: bool) -> Iterator[Reading]:
    """The layouts that are not plain padding."""
    if np.isnan(first[-1]) and not np.isnan([*first[:-1], *second]).any():
        bands = np.array([second, [*first[:-1], 0]])
        yield Reading(bands, "2 rows, with d last, as the longer one", "upper")
        if may_be_all_betas(second):
            bands = np.array([first[:-1], [*second[1:-1], 0]])
            yield Reading(bands, "2 rows, with Lanczos' first and last beta dropped", "shifted")
    if strict and _lanczos_resembles_upper(first, second):
        bands = np.array([first, [*second[:-1], 0]])
        words = "2 rows, with Lanczos' alpha, which starts with 0, and beta up to the last one"
        yield Reading(bands, words, "lower")


def may_be_all_betas(x: Array) -> bool:
    """Lanczos' iteration may store n + 1 of them: a zero, and then norms."""
    return bool(len(x) > 2 and x[0] == 0 and np.isreal(x).all() and (x[1:].real > 0).all())


def _lanczos_resembles_upper(alpha: Array, beta: Array) -> bool:
    """Upper band storage starts with a zero, and alpha may do so. But every beta is a norm, and
    equal negative numbers are the couplings of a second difference."""
    if np.iscomplex([alpha, beta]).any() or np.isnan(alpha).any():
        return False
    if len(alpha) > 3 and alpha[1].real < 0 and (alpha[1:] == alpha[1]).all():
        return False
    return bool(alpha[0] == 0 and alpha.any() and (beta.real >= 0).all() and beta[-1] != 0)


def _may_be_upper(first: Array, second: Array) -> bool:
    """Not if two rows look like `d e` with a zero diagonal, or with its first number missing."""
    if np.isnan(first[0]) and second[-1] == 0 and second.any():
        return False
    return bool(first.any())


def _unpadded(diagonals: Array, at_start: bool, strict: bool) -> Array | None:
    """Band storage, unless an entry is missing or, if `strict`, the padding holds a nonzero."""
    n = diagonals.shape[1]
    bands = np.zeros(diagonals.shape, diagonals.dtype)
    for k, line in enumerate(diagonals):
        entries, padding = (line[k:], line[:k]) if at_start else (line[: n - k], line[n - k :])
        if np.isnan(entries).any() or (strict and np.nan_to_num(padding).any()):
            return None
        bands[k, : n - k] = entries
    return bands


def _without_last_beta(reading: Reading, beta: complex) -> Reading:
    return reading.noting(f"Lanczos' last beta, {beta:.6g}, dropped")


def _from_named_columns(table: Table, choice: str | None) -> Reading:
    names, columns = list(table.names), table.numbers.T
    d, e, others = ([k for k, x in enumerate(names) if role(x) == r] for r in ("d", "e", None))
    if d == [0] and e in ([], [1]) and len(names) > 2:  # further diagonals may have any names
        bands = [x for x in _from_diagonals(columns, None) if x.choice in ("lower", "shifted")]
        if bands and choice is None:
            return _only(bands, table)
    if len(d) != 1 or len(e) not in (1, 2):
        raise ValueError(f"cannot tell which of {names} are d and e")
    if len(others) > 1 or not all(_is_index(columns[k]) for k in others):
        raise ValueError(f"{names} hold more than d, e and the rows' numbers in order")
    e.sort(key=lambda k: names[k].lower().startswith(("up", "sup", "du")))
    order, fitting = (d + e, ("lower", "shifted")) if len(e) == 1 else ([e[0], *d, e[1]], ("both",))
    if table.announced is not None and others and len(e) == 1:
        return _only(_with_any_index(columns[others + order].T, True, choice), table)
    found = [x for x in _from_diagonals(columns[order], choice) if x.choice in fitting]
    if not found and len(e) == 2:
        raise ValueError(
            f"{names[e[0]]!r} and {names[e[1]]!r} are not the padded diagonals of a symmetric or "
            "Hermitian matrix; if their padding is not zero, pass --layout both"
        )
    if not found and names[e[0]].lower().startswith(("beta", "β")):
        lanczos = _from_diagonals(columns[order], "lower")
        found = [_without_last_beta(x, columns[e[0], -1]) for x in lanczos]
        found = [x.noting("--layout shifted drops the first instead") for x in found]
    reading = _only(found, table._replace(numbers=columns[order].T))
    named = " and ".join(repr(names[k]) for k in order)
    return reading._replace(layout=f"{named}, with {reading.layout.partition(', with ')[2]}")


def _only(found: Sequence[Reading], table: Table) -> Reading:
    """Symmetry is no accident from three rows on. Nor would anyone store a last band of zeros."""
    found = [x for x in found if x.choice == "whole" and x.bands.shape[1] > 2] or found
    found = [x for x in found if x.bands[-1].any() or x.choice == "whole"] or found
    if not found:
        raise ValueError(_why_none_fits(table))
    for other in found[1:]:
        if not np.array_equal(other.bands, found[0].bands):
            remedy = f"pass --layout {found[0].choice} or --layout {other.choice}"
            if other.choice == found[0].choice:
                remedy = "name the columns or the rows d and e"
            raise ValueError(f"this may be {found[0].layout}, or else {other.layout}: {remedy}")
    return found[0]


def _why_none_fits(table: Table) -> str:
    numbers = table.numbers
    if numbers.shape[1] > 2 and len(numbers) > 2 and _is_index(numbers[:, 0]):
        numbers = numbers[:, 1:]
    rows, width = numbers.shape
    count, n = sorted(numbers.shape)
    for i, j in np.argwhere(np.isnan(numbers)):  # the ends of wider tables may be padding
        if count == 2 or count - 1 <= (i if rows >= width else j) <= n - count:
            where = f"line {table.lines[i]}" if table.lines else f"row {i + 1}"
            return f"{where} lacks a number, or has NaN"
    if rows == width > 2:
        try:
            from_whole(numbers)
        except ValueError as error:
            return str(error)
    if count == 2 and table.announced not in (None, n):
        return (
            f"the file announces {table.announced} rows, but has {n}; if that line is a row "
            "without its e, add a 0 to it"
        )
    if count == 2:
        return (
            f"d and e both have {n} entries, and e neither starts nor ends with a zero. Is the "
            "file cut short, or the matrix a ring? If the last e is unused, as Lanczos' last beta "
            "is, pass --layout lower; if the first is, --layout shifted, or upper where d is last"
        )
    if width == 3 <= rows:
        return (
            "three columns must be `i d e`, with i numbered in order from 0 or 1, or the padded "
            "diagonals of a symmetric matrix; if their padding is not zero, pass --layout"
        )
    return (
        f"{rows} rows of {width} numbers are neither a symmetric matrix nor its padded diagonals; "
        "if their padding is not zero, pass --layout"
    )
