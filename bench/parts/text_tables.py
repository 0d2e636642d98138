"""A table of numbers from text, as people, spreadsheets and Fortran write it.

NumPy's text readers must be told the separator, the titles and the labels, and need rows of equal
length. So this module finds the cells, and NumPy converts those that are spelled as it knows them.
"""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_SEPARATORS = (";", ",", "\t", "|", " ")
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_COMMENT = re.compile(r"^\s*%|#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t])")  # not a spreadsheet's #REF!
_COMMA = re.compile(r",\s*\d")
_ROLES = {
    "d": r"d|(main)?diag(onal)?|alphas?|\N{GREEK SMALL LETTER ALPHA}",
    "e": r"e|(off|sub|super)(diag(onal)?)?|lower|upper|d[lu]|couplings?|betas?|β",
}


class Table(NamedTuple):
    numbers: Array  # NaN where one is missing
    names: Sequence[str] = ()  # of the columns
    lines: Sequence[int] = ()  # where each row stands in the file
    announced: int | None = None  # the matrix's number of rows, if a line gives it
    may_have_header: bool = False  # the first row is 0, 1, 2, ..., as pandas names columns
    may_have_index: bool = False  # likewise for the first column


class _Line(NamedTuple):
    number: int
    cells: list[str]


def role(name: str) -> str | None:
    """Whether the name of a column or an array says "d" or "e"."""
    letters = re.sub(r"[(\[].*|[\W_]", "", name.lower())
    return next((x for x, names in _ROLES.items() if re.fullmatch(names, letters)), None)


def read_table(text: str) -> Table:
    """Raises a ValueError that names the line at fault."""
    whole_lines = text.replace("\N{MINUS SIGN}", "-").rstrip("\x1a").splitlines()
    bare = [_COMMENT.split(line, maxsplit=1)[0] for line in whole_lines]
    sample = [line for line in bare if line.strip()][-20:]
    separator = max(_SEPARATORS, key=lambda x: _fit(sample, x))
    lines = [_Line(i, cells) for i, x in enumerate(bare, 1) if (cells := _split(x, separator))]
    if _lacks_corner(lines):
        lines[0].cells.insert(0, "")
    labels, unlabelled = _take_labels(lines)
    has_header, lines = len(unlabelled) < len(lines), unlabelled
    start = next((i for i, line in enumerate(lines) if _is_data(line.cells)), None)
    if labels:
        start = len(lines) - len(labels)
    elif start is None:  # every row may have a cell of text, which the error should name
        start = next((i for i, x in enumerate(lines) if _number(x.cells[0]) is not None), None)
    if start is None:
        raise ValueError("the file has no rows of numbers")
    above, rows, count = lines[:start], lines[start:], None
    if _is_count(rows, bare[rows[0].number - 1], separator):
        count, rows = int(rows[0].cells[-1]), rows[1:]
        if rows and not _is_data(rows[0].cells):
            above.append(rows.pop(0))
        if not rows:
            raise ValueError(f"the file announces {count} rows, but has none")
    _refuse_doubtful_start(above, rows)

    titles = [_split(x.lstrip("#% "), separator) for x in whole_lines[: rows[0].number - 1]]
    width = max(len(line.cells) for line in rows)
    widths = (width,) if separator == " " else (width, width + 1)  # the last column may be empty
    header = next((x for x in reversed(titles) if len(x) in widths and any(map(role, x))), [])
    if above and len(above[-1].cells) == width - 1 and any(map(role, above[-1].cells)):
        header = header or ["", *above[-1].cells]  # R does not name its column of labels
    columns = [k for k in range(width) if any(x.cells[k : k + 1] > [""] for x in rows)]
    for k, name in enumerate(header):
        if role(name) and k not in columns and len(rows) > 1:
            raise ValueError(f"the column {name!r} is empty")
    numbers = _numbers(rows, columns, width)
    if any(map(role, labels)) and len(labels) <= 3 and len(labels) != len(columns):
        return Table(numbers.T, labels, announced=count)
    names = [header[k] for k in columns] if header and not _labels_both_axes(header, labels) else []
    table = Table(numbers, names, [line.number for line in rows], count)
    if has_header or names:
        return table
    # Between spaces, integers down a column are more likely typed than written by pandas.
    written = separator != " " or all(any("." in x for x in line.cells) for line in rows[1:])
    return table._replace(
        may_have_header=[x for x in rows[0].cells if x] == _counting(len(columns)),
        may_have_index=written and [x.cells[0] for x in rows] == _counting(len(rows)),
    )


def _counting(count: int) -> list[str]:
    return [str(k) for k in range(count)]


def _lacks_corner(lines: list[_Line]) -> bool:
    """R's default names, and pandas' between spaces, have no cell above the numbers of the rows."""
    if len(lines) < 3 or max(len(x.cells) for x in lines[1:]) != len(lines[0].cells) + 1:
        return False
    names, labels = lines[0].cells, [x.cells[0] for x in lines[1:]]
    if all(re.fullmatch(r"[VX]\d+", x) for x in names):
        return labels == _counting(len(labels) + 1)[1:]
    return len(names) > 1 and names == _counting(len(names)) and labels == _counting(len(labels))


def _labels_both_axes(header: list[str], labels: list[str]) -> bool:
    """A whole matrix may be labelled a, b, c, d, e."""
    return bool(labels) and header[-len(labels) :] == labels


def _take_labels(lines: list[_Line]) -> tuple[list[str], list[_Line]]:
    """Blank a first column that labels the rows, and drop the line that labels the columns."""
    top = next((i for i in range(len(lines) - 1) if _heads_labels(lines, i)), None)
    if top is not None:
        above, header, rows = lines[:top], lines[top].cells, lines[top + 1 :]
        if len(rows) > 1 and all(len(x.cells) < len(header) for x in rows):
            raise ValueError(f"the column {header[-1]!r} is empty")
    else:
        start = len(lines)
        while start > 0 and _has_label(lines[start - 1].cells):
            start -= 1
        above, rows = lines[:start], lines[start:]
        if len(rows) < 2 or any(len(x.cells) > 1 and _is_data(x.cells) for x in above):
            return [], lines
    return [x.cells[0] for x in rows], above + [_Line(i, ["", *x[1:]]) for i, x in rows]


def _heads_labels(lines: list[_Line], top: int) -> bool:
    """Whether this line names the columns, and its first cell stands above the rows' labels."""
    corner, *names = lines[top].cells
    if len(names) < 2 or (corner and _is_data([corner])):
        return False
    if not all(len(x.cells) > 1 and x.cells[0] for x in lines[top + 1 :]):
        return False
    labels = [x.cells[0] for x in lines[top + 1 :]]
    if names == labels or (names == _counting(len(names)) and labels[0] == "0"):
        return True
    if corner:
        return False
    return not any(_is_data([x]) for x in names) or (
        names == _counting(len(names)) and not _is_data(labels[:1])
    )


def _has_label(cells: list[str]) -> bool:
    return len(cells) > 1 and not _is_data(cells[:1]) and _is_data(cells[1:])


def _is_count(rows: list[_Line], text: str, separator: str) -> bool:
    """Whether the first line gives the number of rows. `2,` may also be a d without its e."""
    first, *rest = rows
    if not text.strip().rstrip(",;|").strip('"').isdecimal():
        return False
    padded = separator != " " and separator in text.lstrip()
    if not padded or {len(x.cells) for x in rest} - {1} != {2}:
        return True
    last = rest[-1].cells
    if len(last) == 1:
        return True
    if int(first.cells[0]) == len(rest) or _number(last[1]) in (0, None):
        raise ValueError(
            f"line {first.number} may be the number of rows, or a row whose e is missing; delete "
            f"the line, or write {first.cells[0]}.0 for a row"
        )
    return False


def _split(line: str, separator: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    try:
        words = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # one very long cell, so this is not the separator
        words = [line]
    cells = [x.strip().strip("\"'") for x in (line.split() if separator == " " else words)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines this separator turns into rows of numbers, and how many numbers it finds."""
    rows = [[_number(x) is not None for x in _split(line, separator) if x] for line in lines]
    rows = [row for row in rows if len(row) > 1]
    return sum(map(all, rows)), sum(map(sum, rows))


def _number(cell: str) -> complex | None:
    """Fortran writes D for E, and leaves the letter out before an exponent of three digits."""
    with suppress(ValueError):
        return float(cell)
    cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    cell = re.sub(r"(?<=[\d.])[dD]|(?<=[\d.])(?=[-+]\d{3}$)" if "." in cell else "[dD]", "e", cell)
    with suppress(ValueError):  # complex() would also take (5), which is -5 in a spreadsheet
        return complex(cell.replace("i", "j")) if re.search(r"\d[ij]", cell) else float(cell)
    return None


def _is_data(cells: list[str]) -> bool:
    """A mistyped number must not turn its row into a title, so only first characters count."""
    return all(
        re.match(r"(?i)[-+(]*(\.?\d|inf(inity)?$)", x) or x.lower() in _MISSING for x in cells
    )


def _refuse_doubtful_start(above: list[_Line], rows: list[_Line]) -> None:
    """A row too many or too few at the top would go unnoticed where rows are not numbered."""
    first = rows[0]
    for line in above:
        numbers = sum(_number(x) is not None for x in line.cells)
        if numbers > len(line.cells) / 2 or (numbers and len(line.cells) == len(first.cells)):
            word = next(x for x in line.cells if not _is_data([x]))
            raise ValueError(
                f"line {line.number}: {word!r} is not a number; if this is a title, start it with #"
            )


def _numbers(rows: list[_Line], columns: list[int], width: int) -> Array:
    _refuse_doubtful_commas(rows)
    table = []
    for line in rows:
        padded = line.cells + [""] * (width - len(line.cells))
        cells = [padded[k] for k in columns]
        try:
            table.append(np.array(cells, float))
        except ValueError:
            row = [math.nan if x.lower() in _MISSING else _number(x) for x in cells]
            if None in row:
                word = cells[row.index(None)]
                raise ValueError(f"line {line.number}: {word!r} is not a number") from None
            table.append(np.array(row))
    return np.array(table)


def _refuse_doubtful_commas(rows: list[_Line]) -> None:
    """A comma within a cell is the decimal mark only if it cannot be one between thousands."""
    commas = [(line.number, x) for line in rows for x in line.cells if _COMMA.search(x)]
    if commas and (
        all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", x) for _, x in commas)
        or any("." in x for line in rows for x in line.cells)
    ):
        raise ValueError(
            f"line {commas[0][0]}: the comma in {commas[0][1]!r} is ambiguous; write decimal "
            "points, no marks between thousands, and one kind of separator"
        )
