"""The installed package: its surface, its files and its import."""

import doctest
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import run_python

import rootsolve
from rootsolve import _kernels

CHECKOUT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))


def test_version_and_dependencies():
    assert rootsolve.__version__ == importlib.metadata.version("rootsolve")
    required = [x for x in importlib.metadata.requires("rootsolve") if "extra" not in x]
    assert [x.split(">")[0] for x in required] == ["numpy", "scipy"]


def test_the_description_stands_alone():
    """A package index shows it without the files that a relative link or a picture would need."""
    text = (CHECKOUT / PYPROJECT["project"]["readme"]).read_text(encoding="utf-8")
    assert not re.search(r"\]\((?!https://)|<img", text)
    names = re.findall(r"`rootsolve\.(\w+)`", text)
    modules = [x.stem for x in (CHECKOUT / "rootsolve").iterdir()]
    assert names and set(names) <= {*rootsolve.__all__, *modules}
    example = doctest.DocTestParser().get_doctest(text, {}, "description", None, 0)
    assert example.examples and doctest.DocTestRunner().run(example).failed == 0


def test_released_wheels_are_tested_with_all_that_is_not_optional():
    everything = PYPROJECT["project"]["optional-dependencies"]["test"]
    needed = [x for x in everything if not x.startswith(("rootsolve[dask]", "gevent", "zarr"))]
    assert PYPROJECT["tool"]["cibuildwheel"]["test-requires"] == needed


def test_every_source_file_and_stub_is_installed():
    source, installed = CHECKOUT / "rootsolve", Path(rootsolve.__file__).parent
    for path in [*source.rglob("*.py"), *source.rglob("*.pyi"), source / "py.typed"]:
        assert (installed / path.relative_to(source)).exists(), f"add {path.name} to meson.build"


def test_import_is_light():
    code = "import sys, rootsolve; rootsolve.eigh_tridiag([1, 2], [1]); print(*sys.modules)"
    unwanted = {"scipy", "dask", "concurrent", "threadpoolctl", "rootsolve._input.unsymmetric"}
    assert not unwanted & set(run_python(code).split())


def test_the_unbuilt_folder_says_what_to_do():
    """Without the site module, so that an editable install cannot step in."""
    code = f"import sys; sys.path += [{str(Path(np.__file__).parents[1])!r}]; import rootsolve"
    command = [sys.executable, "-BSE", "-c", code]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert "ImportError" in done.stderr and "pip install ." in done.stderr


@pytest.mark.parametrize("cap", ["baseline", "avx2", "avx512"])
def test_rootsolve_simd_caps_the_instruction_set(cap):
    expected = cap if cap in _kernels.supported else _kernels.supported[-1]
    code = "import rootsolve; rootsolve.show_config(); print(rootsolve._kernels.cuppen.__name__)"
    output = run_python(code, os.environ | {"ROOTSOLVE_SIMD": cap})
    assert f"instruction set: {expected} " in output and output.endswith(f"_{expected}\n")


def test_an_unknown_instruction_set_is_named(monkeypatch):
    monkeypatch.setenv("ROOTSOLVE_SIMD", "sse9")
    with pytest.raises(ValueError, match="ROOTSOLVE_SIMD must be"):
        _kernels._choose()
