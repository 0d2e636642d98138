# The stages of .ci/run that bring a Python of their own, from conda-forge: free_threaded, windows
# and aarch64. They need micromamba, and the last two install Debian's packages where those are
# missing. Each starts in the source folder, with the variables of .ci/run.
#
# Their tools stay in ROOTSOLVE_CI_CACHE for the next run; delete it to get newer ones. SETUP_ARGS
# goes to Meson: "-Dsimd=baseline -Doptimization=1" makes a quick trial.

cache=${ROOTSOLVE_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/rootsolve-ci}
setup_args=()
for option in ${SETUP_ARGS:-}; do setup_args+=("-Csetup-args=$option"); done

free_threaded() {
    unset PYTHONDONTWRITEBYTECODE # or every subprocess of a test compiles NumPy anew
    conda_python free-threaded python-freethreading
    "$cache/free-threaded/bin/python" -m venv "$work/free-threaded"
    local python=$work/free-threaded/bin/python
    release_test_requirements >"$work/requirements.txt"
    "$python" -m pip install --no-compile "${setup_args[@]}" -r "$work/requirements.txt" ".[dask]"
    "$python" -Pc "import sys, rootsolve; rootsolve.show_config(); assert not sys._is_gil_enabled()"
    PYTEST_ADDOPTS= ROOTSOLVE_EXAMPLES=50 "$python" -Pm pytest tests/runtime/test_stress.py
    "$python" -Pm pytest -n 2
}

# Zig compiles and links for Windows, and Wine runs Windows' Python with Microsoft's C runtime.
# That is not real Windows: its threads, clocks and memory are Wine's, and a release uses clang-cl.
windows() {
    unset PYTHONDONTWRITEBYTECODE
    need wine wine wine64
    # Before Python 3.13, a Dask cluster waits for five equal readings of time.time(). Windows'
    # coarse clock gives them, and Wine's never does.
    local version=3.13
    conda_python "windows-$version" --platform win-64 "python=$version"
    local home=$cache/windows-$version
    rm -f "$home/DLLs/_wmi.pyd" # the module `platform` would call it, and Wine 8 cannot serve it
    build_tools ziglang
    local zig="'$cache/tools/bin/python', '-m', 'ziglang'"
    cross_wheel windows x86_64 win-amd64 .pyd "$home/include" "$home/libs/python3.lib" \
        "c = [$zig, 'cc', '-target', 'x86_64-windows-gnu']" "ar = [$zig, 'ar']"
    # pip reads markers as for this machine, so what pytest and gevent need on Windows is named.
    install_wheel "$home/Lib/site-packages" --platform win_amd64 colorama cffi
    (
        export WINEPREFIX=$cache/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
        export WINEPATH=Z:$home/Library/bin
        [ -f "$WINEPREFIX/ready" ] || { wineboot -i && winecfg -v win10 && touch "$WINEPREFIX/ready"; }
        # Python refuses a file or a closed stream there, but takes pipes.
        : | wine "$home/python.exe" -Pc "import rootsolve; rootsolve.show_config()" 2>&1 | cat
        : | wine "$home/python.exe" -Pm pytest -n 2 2>&1 | cat
    )
}

aarch64() {
    unset PYTHONDONTWRITEBYTECODE
    need qemu-aarch64 qemu-user
    need aarch64-linux-gnu-gcc gcc-aarch64-linux-gnu libc6-dev-arm64-cross libstdc++6-arm64-cross
    local version=3.12
    conda_python aarch64 --platform linux-aarch64 "python=$version"
    local home=$cache/aarch64
    build_tools
    cross_wheel linux aarch64 linux-aarch64 .abi3.so "$home/include/python$version" "" \
        "c = 'aarch64-linux-gnu-gcc'" "strip = 'aarch64-linux-gnu-strip'"
    install_wheel "$home/lib/python$version/site-packages" \
        --platform={linux,manylinux2014,manylinux_2_{24,26,27,28}}_aarch64
    # This script becomes sys.executable, so that the tests' subprocesses are emulated too.
    local python=$home/bin/emulated-python
    printf '#!/bin/sh\nexec qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu -0 "$0" %q "$@"\n' \
        "$home/bin/python$version" >"$python"
    chmod +x "$python"
    "$python" -Pc "import rootsolve; rootsolve.show_config()"
    # QEMU ignores limits on the address space, and its own memory counts as the program's.
    ROOTSOLVE_HANG_SECONDS=1200 "$python" -Pm pytest -n 2 --ignore tests/runtime/test_memory.py
}

# need COMMAND PACKAGE...
need() {
    if ! command -v "$1" >/dev/null; then
        local root=(env DEBIAN_FRONTEND=noninteractive)
        ((EUID == 0)) || root=(sudo "${root[@]}")
        "${root[@]}" apt-get update -qq
        "${root[@]}" apt-get install -qq --no-install-recommends "${@:2}"
    fi
}

# conda_python FOLDER ARGUMENT...
conda_python() {
    if [ ! -f "$cache/$1/ready" ]; then
        if ! command -v micromamba >/dev/null; then
            echo "this stage takes its Python from conda-forge: put micromamba on PATH" >&2
            exit 2
        fi
        rm -rf "${cache:?}/$1"
        micromamba create -qy -p "$cache/$1" -c conda-forge "${@:2}"
        touch "$cache/$1/ready"
    fi
}

release_test_requirements() {
    python -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["tool"]["cibuildwheel"]["test-requires"], sep="\n")'
}

# With the oldest Python, which gives the wheel its tag.
build_tools() {
    [ -d "$cache/tools" ] || "$oldest_python" -m venv "$cache/tools"
    "$cache/tools/bin/python" -m pip install meson-python "meson>=1.10" ninja "Cython>=3.3" "$@"
}

# cross_wheel SYSTEM PROCESSOR PLATFORM SUFFIX HEADERS LIBRARY BINARY...
# The wheel of a release, for another machine and the stage's `version` of Python. Meson learns of
# that Python from a file in the format of PEP 739, though it spells one key with a hyphen.
cross_wheel() {
    local system=$1 processor=$2 platform=$3 suffix=$4 headers=$5 library=$6
    local folder=$work/$platform links=false
    [ -z "$library" ] || links=true
    mkdir -p "$folder"
    cat >"$folder/python.json" <<END
{
  "schema_version": "1.0", "base_prefix": "/", "platform": "$platform",
  "language": {"version": "$version"}, "implementation": {"name": "cpython"},
  "abi": {"flags": [], "extension_suffix": "$suffix", "stable_abi_suffix": "$suffix"},
  "libpython": {
    "link_extensions": $links, "dynamic": "$library",
    "dynamic_stableabi": "$library", "dynamic-stableabi": "$library"
  },
  "c_api": {"headers": "$headers"}
}
END
    cat >"$folder/machine.ini" <<END
[binaries]
$(printf '%s\n' "${@:7}")
cython = '$cache/tools/bin/cython'
python = '$cache/tools/bin/python'
[properties]
needs_exe_wrapper = true
[host_machine]
system = '$system'
cpu_family = '$processor'
cpu = '$processor'
endian = 'little'
END
    rm -rf "$work/wheel"
    PATH=$cache/tools/bin:$PATH _PYTHON_HOST_PLATFORM=$platform \
        python -m pip wheel --no-build-isolation --no-deps --wheel-dir "$work/wheel" . \
        -Cbuild-dir="$folder/build" -Csetup-args=--cross-file="$folder/machine.ini" \
        -Csetup-args=-Dpython.build_config="$folder/python.json" \
        -Csetup-args=-Dpython.allow_limited_api=true "${setup_args[@]}"
    ls "$work/wheel"
}

# install_wheel SITE_PACKAGES ARGUMENT...
# That wheel, and what the tests need unless it is there from a run with the same pyproject.toml.
install_wheel() {
    local site=$1 wheel=("$work"/wheel/*.whl) more=()
    if cmp -s pyproject.toml "$site/pyproject.toml"; then
        more=(--no-deps)
        rm -rf "$site"/rootsolve*
    else
        rm -rf "$site"
    fi
    "$cache/tools/bin/python" -m pip install --target "$site" --upgrade --no-compile "${more[@]}" \
        --python-version "$version" --only-binary :all: "${@:2}" "${wheel[0]}[test]"
    cp pyproject.toml "$site"
}
