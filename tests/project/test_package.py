"""The installed package: its surface, its files and its import."""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import run_python

import rootsolve
from rootsolve import _kernels

CHECKOUT = Path(__file__).resolve().parents[2]


def test_version_and_dependencies():
    assert rootsolve.__version__ == importlib.metadata.version("rootsolve")
    required = [x for x in importlib.metadata.requires("rootsolve") if "extra" not in x]
    assert [x.split(">")[0] for x in required] == ["numpy", "scipy"]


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
