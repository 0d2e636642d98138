"""Time and accuracy of eigh_tridiag beside LAPACK's dstedc, for all eigenvalues and vectors.

Without files, runs on matrices from rootsolve.gallery.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matrix_files import Matrix, read_matrix_file
from peers import dstedc
from timing import describe_machine, duration, progress, race

from rootsolve import diagnostics, eigh_tridiag, gallery

GALLERY = [
    ("legendre", 100),
    ("legendre", 1000),
    ("laplacian", 1000),
    ("glued_wilkinson", 1000),
    ("localized", 2000),
    ("goe", 3000),
]
ROW = "{:<24} {:>6} {:>10} {:>10} {:>9} {:>15} {:>15}"


def compare(name: str, matrix: Matrix) -> str:
    solvers = {"rootsolve": partial(eigh_tridiag, *matrix), "dstedc": partial(dstedc, *matrix)}
    ours, theirs = (timing.best for timing in race(solvers, turns=2).values())
    errors = [diagnostics.accuracy(*matrix, *solve()) for solve in solvers.values()]
    pairs = [f"{a:.1f} ({b:.1f})" for a, b in zip(*errors, strict=True)]
    speedup = f"{theirs / ours:.1f}x"
    return ROW.format(name, len(matrix[0]), duration(ours), duration(theirs), speedup, *pairs)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="STCollection .dat, or .npz with d and e",
    )
    jobs: list[tuple[str, Callable[[], Matrix]]] = [
        (path.name, partial(read_matrix_file, path)) for path in parser.parse_args(arguments).files
    ] or [(name, partial(getattr(gallery, name), n)) for name, n in GALLERY]

    print(describe_machine())
    print("Errors are the worst column's, in units of 2**-52, with dstedc's in brackets.\n")
    print(ROW.format("matrix", "n", "rootsolve", "dstedc", "speed-up", "residual", "orthogonality"))
    status = 0
    for number, (name, load) in enumerate(jobs, 1):
        progress(f"[{number}/{len(jobs)}] {name} ...")
        try:
            print(compare(name, load()), flush=True)
        except (ArithmeticError, MemoryError, OSError, ValueError) as error:
            print(f"{name}: {error}".ljust(79), file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
