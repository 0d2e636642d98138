"""Race the working tree against another commit, and compare the hashes of their results.

    python bench/against_commit.py COMMIT [--seeds 500] [--files FILE ...] [--only bits|speed]

Both are built into build/commits/, which needs meson-python, Cython and ninja in this environment.
A commit's build is kept, and that of the working tree is brought up to date. In place of COMMIT,
and with --ours, a folder into which a rootsolve has been installed will do.

The hashes cover every kind of call, on seeded matrices at the solver's thresholds and on any FILEs,
in each instruction set. The exit status is 1 if any differ.
"""

import argparse
import hashlib
import io
import json
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

CHECKOUT = Path(__file__).resolve().parents[1]
BUILDS = CHECKOUT / "build" / "commits"
ROUNDS, SECONDS = 5, 0.03  # the two builds take turns, each for this long on every row
LONGEST_SIDE_CALL = 300  # rows, for the calls that are slow on clusters

Case = tuple[str, np.ndarray, np.ndarray, np.ndarray | None]  # a name, d, e and any mass


def install(source: Path, name: str) -> Path:
    target = BUILDS / name / "site"
    options = ["-q", "--no-deps", "--no-build-isolation", "--upgrade", f"--target={target}"]
    build = f"-Cbuild-dir={BUILDS / name / 'meson'}"
    subprocess.run([sys.executable, "-m", "pip", "install", *options, build, source], check=True)
    return target


def build_commit(commit: str) -> Path:
    if (Path(commit) / "rootsolve").is_dir():
        return Path(commit)
    git = partial(subprocess.check_output, cwd=CHECKOUT)
    name = git(["git", "rev-parse", "--short", f"{commit}^{{commit}}"], text=True).strip()
    if (BUILDS / name / "site").is_dir():
        return BUILDS / name / "site"
    with tarfile.open(fileobj=io.BytesIO(git(["git", "archive", name]))) as archive:
        archive.extractall(BUILDS / name / "source", filter="data")
    return install(BUILDS / name / "source", name)


def seam_cases(seeds: int) -> Iterator[Case]:
    sys.path.append(str(CHECKOUT / "tests" / "tools"))
    from seam_matrices import FAMILIES, seam_matrix

    for number in range(seeds):
        family, seed = list(FAMILIES)[number % len(FAMILIES)], number // len(FAMILIES)
        yield f"{family}:{seed}", *seam_matrix(family, seed)[:3]


def file_cases(paths: list[Path]) -> Iterator[Case]:
    from parts.matrix_files import read_matrix_file

    for path in paths:
        yield path.name, *read_matrix_file(path), None


def calls_of(d: Any, e: Any, mass: Any) -> dict[str, Callable[[], Any]]:
    import rootsolve

    n, solve = len(d), partial(rootsolve.eigh_tridiag, d, e, mass=mass)
    window = {"select": "i", "select_range": (n // 3, min(n // 3 + 5, n - 1))}
    calls = {
        "pairs": solve,
        "eigenvalues": partial(solve, True),
        "subset": partial(solve, **window),
        "subset alone": partial(solve, True, **window),
        "unrefined": partial(solve, True, refine=False, **window),
        "rule": partial(rootsolve.gauss_rule, d, e),
    }
    if n <= LONGEST_SIDE_CALL:
        calls["batch"] = partial(rootsolve.eigh_tridiag, [d, d[::-1]], e, mass=mass)
        calls["unsymmetric"] = partial(rootsolve.eig_tridiag, 2 * e, d, e / 2, **window)
        calls["chain"] = partial(rootsolve.eig_tridiag, abs(e), None, abs(e[::-1]), **window)
    return calls


def digest(call: Callable[[], Any]) -> str:
    try:
        result = call()
    except (ArithmeticError, ValueError) as error:
        return type(error).__name__
    arrays = result if isinstance(result, tuple) else (result,)
    return hashlib.sha1(b"".join(x.tobytes("A") for x in arrays)).hexdigest()


def hashes(path: str) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name, *matrix in pickle.loads(Path(path).read_bytes()):
        for kind, call in calls_of(*matrix).items():
            found[kind][name] = digest(call)
    return found


def timings() -> dict[str, float]:
    from rootsolve import gallery

    found = {}
    for n in (10, 32, 100, 300, 1000, 4000):
        for name in ("goe", "glued_wilkinson"):
            calls = calls_of(*getattr(gallery, name)(n), None)
            for kind in ("pairs", "eigenvalues", "subset"):
                best, until = np.inf, time.perf_counter() + SECONDS
                while (start := time.perf_counter()) < until:
                    calls[kind]()
                    best = min(best, time.perf_counter() - start)
                found[f"{name}({n}), {kind}"] = best
    return found


def ask(site: Path, expression: str, **variables: str) -> Any:
    """Evaluate it in a process that sees that build, and no editable install."""
    paths = [str(site.resolve()), str(CHECKOUT / "bench"), *sys.path]
    code = (
        f"import sys; sys.path = {paths!r}; import json, rootsolve._kernels\n"
        f"from against_commit import *; print(json.dumps({expression}))"
    )
    output = subprocess.check_output([sys.executable, "-Sc", code], env=os.environ | variables)
    return json.loads(output)


def compare_bits(theirs: Path, ours: Path, cases: list[Case], sets: list[str] | None) -> bool:
    equal = True
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cases")).write_bytes(pickle.dumps(cases))
        for simd in sets or ask(ours, "rootsolve._kernels.supported"):
            old, new = (
                ask(x, f"hashes({str(path)!r})", ROOTSOLVE_SIMD=simd) for x in (theirs, ours)
            )
            for kind in new:
                names = [name for name in new[kind] if new[kind][name] != old[kind][name]]
                print(f"{simd:9}{kind:14}{len(names):5} of {len(new[kind])} differ", *names[:6])
                equal = equal and not names
    return equal


def compare_speed(theirs: Path, ours: Path) -> None:
    runs = [[ask(site, "timings()") for site in (theirs, ours)] for _ in range(ROUNDS)]
    print(f"{'':36}{'theirs':>12}{'ours':>12}  times as fast")
    for row in runs[0][0]:
        old, new = (min(run[side][row] for run in runs) for side in (0, 1))
        print(f"{row:36}{1e6 * old:9.1f} us{1e6 * new:9.1f} us{old / new:8.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit")
    parser.add_argument("--ours", type=Path, help="a built rootsolve in place of the working tree")
    parser.add_argument("--seeds", type=int, default=500, help="how many seeded matrices")
    parser.add_argument("--files", type=Path, nargs="+", default=[], help="more matrices")
    parser.add_argument("--simd", nargs="+", help="these instruction sets alone")
    parser.add_argument("--only", choices=["bits", "speed"])
    options = parser.parse_args()
    theirs, ours = build_commit(options.commit), options.ours or install(CHECKOUT, "working")
    equal = True
    if options.only != "speed":
        cases = [*seam_cases(options.seeds), *file_cases(options.files)]
        equal = compare_bits(theirs, ours, cases, options.simd)
    if options.only != "bits":
        compare_speed(theirs, ours)
    return 0 if equal else 1


if __name__ == "__main__":
    sys.path.insert(0, str(CHECKOUT / "bench"))
    sys.exit(main())
