"""In each translation unit the folders stand in an order, and a file uses only those above it."""

import re
from itertools import groupby
from pathlib import Path

import pytest

from rootsolve import _kernels

KERNELS = Path(__file__).resolve().parents[2] / "rootsolve" / "_kernels"
REFINEMENT = ["base", "blocks", "sweeps", "values", "vectors", "small", "clusters", "plan", "."]


def files_of(unit):
    text = (KERNELS / f"{unit}.pyx").read_text(encoding="utf-8")
    names = re.findall(r'(?m)^include "(.*)"', text)
    return {name: (KERNELS / name).read_text(encoding="utf-8") for name in names}


def code_of(text):
    return re.sub(r'""".*?"""|"[^"\n]*"|#[^\n]*', "", text, flags=re.S)


def definitions(code):
    """Functions, types, constants and the members of enumerations."""
    names = re.findall(r"(?m)^(?:cdef|def|ctypedef) [^=(:\n]*?(?:\(\*)?(\w+)[(:)]", code)
    names += re.findall(r"(?m)^cdef [\w *]*?(\w+)(?: =|\[)", code)
    for body in re.findall(r"(?m)^cdef (?:enum|extern)\b.*\n((?:(?: .*)?\n)*)", code):
        names += re.findall(r"\b[A-Z][A-Z_\d]+\b", re.sub(r"=.*", "", body))
    return set(names) - {"enum", "nogil", "double"}


def uses(code):
    """All names but attributes, fields, and those that the file declares as variables."""
    variables = re.findall(
        r"[\w*\]] (\w+)(?=[,)\n]| =)", re.sub(r"\b(return|if|else)\b", "=", code)
    )
    return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", code)) - {x for x in variables if x.islower()}


def uses_from_below(files):
    codes = {name: code_of(text) for name, text in files.items()}
    defined = {name: definitions(code) for name, code in codes.items()}
    found, above = [], set()
    for position, (name, code) in enumerate(codes.items()):
        above |= defined[name]
        unknown = uses(code) - above
        for later in list(codes)[position + 1 :]:
            found += [f"{name} uses {x} of {later}" for x in sorted(unknown & defined[later])]
    return found


@pytest.mark.parametrize("unit", _kernels.UNITS)
def test_no_file_uses_one_below_it(unit):
    assert uses_from_below(files_of(unit)) == []


@pytest.mark.parametrize("unit", _kernels.UNITS)
def test_the_files_of_a_folder_stand_together(unit):
    folders = [folder for folder, _ in groupby(str(Path(x).parent) for x in files_of(unit))]
    assert len(folders) == len(set(folders))
    assert unit != "refinement" or [x for x in folders if x in REFINEMENT] == REFINEMENT


@pytest.mark.parametrize(
    "line", ["bisect(search)", "x = MOST_BISECTED", "cdef Job* job", "run(job, write_task)"]
)
def test_a_use_from_below_is_seen(line):
    files = files_of("refinement")
    files["sweeps/sturm.pyx"] += f"\n\ncdef void added() noexcept nogil:\n    {line}\n"
    assert len(uses_from_below(files)) == 1


def test_every_file_belongs_to_a_unit():
    included = {name for unit in _kernels.UNITS for name in files_of(unit)}
    assert {x.relative_to(KERNELS).as_posix() for x in KERNELS.glob("*/*.pyx")} <= included
