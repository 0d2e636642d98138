"""Compile the kernels' generated C for systems that are not at hand. Nothing is linked or run.

    pip install meson ninja Cython ziglang
    python .ci/cross.py [more compiler flags, such as -O0 to save time]

Meson is configured for each processor, and says which modules there are and how each is compiled.
Python's headers are this interpreter's, with a pyconfig.h written for the target.
"""

import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
ZIG = [sys.executable, "-m", "ziglang", "cc"]
SYSTEMS = {
    "x86_64": ["windows-gnu", "macos", "linux-musl"],
    "aarch64": ["macos", "linux-musl"],
}
STABLE_ABI = "-Dpython.allow_limited_api=true"  # as in the released wheels
ERRORS = ["implicit-function-declaration", "incompatible-pointer-types", "pointer-to-int-cast"]

PYCONFIG = """
#pragma once
#define _GNU_SOURCE 1
#define SIZEOF_INT __SIZEOF_INT__
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG __SIZEOF_LONG_LONG__
#define SIZEOF_SIZE_T __SIZEOF_SIZE_T__
#define SIZEOF_VOID_P __SIZEOF_POINTER__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_ERRNO_H 1
#define HAVE_STDDEF_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_WCHAR_H 1
#ifdef _WIN32
#define MS_WINDOWS 1
#define MS_WIN64 1
#define NT_THREADS 1
#define HAVE_DECLSPEC_DLL 1
#define Py_ENABLE_SHARED 1
#define HAVE_PY_SSIZE_T 1
#define PY_SSIZE_T_MAX __LONG_LONG_MAX__
typedef long long Py_ssize_t;
#else
#define HAVE_PTHREAD_H 1
#define HAVE_SSIZE_T 1
#define HAVE_UNISTD_H 1
#endif
"""


def configure(build, compiler, system, processor, *options):
    """Return (module, source, flags) of every C file that Meson would compile for that machine."""
    build.mkdir()
    machine = build / "machine.ini"
    machine.write_text(
        f"[binaries]\nc = {compiler}\ncython = {[sys.executable, '-m', 'cython']}\n"
        f"python = '{sys.executable}'\n[properties]\nneeds_exe_wrapper = true\n"
        f"[host_machine]\nsystem = '{system}'\nendian = 'little'\n"
        f"cpu_family = '{processor}'\ncpu = '{processor}'\n"
    )
    quietly("meson", "setup", build, CHECKOUT, "--cross-file", machine, *options)
    return [
        (target["name"].split(".")[0], Path(source), part["parameters"])
        for target in json.loads((build / "meson-info" / "intro-targets.json").read_text())
        for part in target["target_sources"]
        if part.get("language") == "c"
        for source in part["sources"] + part["generated_sources"]
    ]


def quietly(*command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))}\n{done.stdout}")


def compile_all(units, target, headers, *more):
    if not units:
        sys.exit(f"Meson lists nothing to compile for {target}")
    for module, source, flags in units:
        flags = [f"-I{headers}", *flags, *(f"-Werror={x}" for x in ERRORS), *more, *sys.argv[1:]]
        quietly(*ZIG, "-target", target, *flags, "-c", source, "-o", source.with_suffix(".o"))
        print(target, *more, module, "compiles", flush=True)


def check_mingw(work):
    """This machine's GCC stands in for MinGW's, which must not be given AVX."""
    units = configure(work / "mingw", ["gcc"], "windows", "x86_64")
    if not units or any(flag.startswith("-mavx") for *_, flags in units for flag in flags):
        sys.exit("GCC on Windows must build the baseline alone")
    if any("Py_LIMITED_API" in flag for *_, flags in units for flag in flags):
        sys.exit("free-threaded Python needs the stable ABI to be off by default")
    print("GCC on Windows is configured without AVX, and by default without the stable ABI")


def main(work):
    check_mingw(work)
    headers = work / "include"
    shutil.copytree(sysconfig.get_path("include"), headers)
    (headers / "pyconfig.h").write_text(PYCONFIG)
    for processor, systems in SYSTEMS.items():
        build, musl = work / processor, f"{processor}-linux-musl"
        units = configure(build, [*ZIG, "-target", musl], "linux", processor, STABLE_ABI)
        generated = {source.relative_to(build) for _, source, _ in units if build in source.parents}
        quietly("ninja", "-C", build, *generated)
        for system in systems:
            compile_all(units, f"{processor}-{system}", headers)
    if sys.version_info >= (3, 13):
        units = [(*unit, [x for x in flags if "LIMITED_API" not in x]) for *unit, flags in units]
        compile_all(units, musl, headers, "-DPy_GIL_DISABLED=1")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder).resolve())
