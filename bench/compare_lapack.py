"""Speed and digits of eigh_tridiag beside LAPACK's dstedc, for all eigenvalues and vectors.

A band matrix races LAPACK's band and dense solvers instead. Without files, runs on matrices from
rootsolve.gallery. The exit status is 1 if a file cannot be read, or if the eigenvalues disagree.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse
from parts.correct_digits import EPS, correct_digits, reference_pairs
from parts.layouts import CHOICES
from parts.matrix_files import LAYOUTS, Array, LayoutError, Matrix, read_bands, real_form
from parts.peers import Calls, dstedc, lapack_threads, with_one_thread_too
from parts.timing import Timing, describe_machine, duration, progress, race

from rootsolve import diagnostics, eigh_banded, eigh_tridiag, gallery

GALLERY = [
    ("goe", 100),
    ("goe", 1000),
    ("goe", 3000),
    ("laguerre", 1000),
    ("laplacian", 1000),
    ("glued_wilkinson", 1000),
    ("localized", 2000),
]
METHODS = ("transformed", "bns")
UNSTEADY = 0.3  # by which the median turn may exceed the best; a quiet machine shows 0.06
ROW = "{:<14} {:>9} {:>9} {:>13} {:>13} {:>9} {:>14}"
COLUMNS = "solver", "time", "speed-up", "value digits", "entry digits", "residual", "orthogonality"
LEGEND = """\
transformed, bns: rootsolve with each secular method. dstedc: LAPACK's divide and conquer.
Time: the best of three turns. Where LAPACK has threads, the better of all of them and of one.
Digits: the correct ones, out of 16, in the worst eigenvalue and the worst vector entry of up to
six sampled eigenpairs. Pairs in clusters are left out, and "-" means that all were.
Residual, orthogonality: of the worst of all columns, in units of eps = 2**-52. Less is better.
"""
BAND_LEGEND = """\
  sbevd, syevd: LAPACK's divide and conquer on the bands and on the dense matrix. Speed-ups are
  over the faster one. Digits are measured only for tridiagonal matrices."""
SHOWN_ENTRIES, SHOWN_DIAGONALS = 5, 4


def compare_file(path: Path, choice: str | None) -> Iterator[str]:
    bands, layout, _ = read_bands(path, choice)
    n, width = bands.shape[1], len(bands) - 1
    yield f"\n{path.name}, n = {n}" + (f", with {width} subdiagonals" if width > 1 else "")
    yield f"  Read as {layout}."
    for k, band in enumerate(bands[:SHOWN_DIAGONALS]):
        entries = [f"{x:.6g}" for x in (band[: n - k] if k else band.real)]
        if len(entries) > SHOWN_ENTRIES + 1:
            entries[SHOWN_ENTRIES:-1] = ["..."]
        yield f"    {'de'[k] if k < 2 else f'subdiagonal {k}'} = [{', '.join(entries)}]"
    if width > 1:
        yield from compare_bands(bands)
        return
    if np.iscomplexobj(bands):
        yield "  LAPACK needs a real e, so all get |e|."
    yield from compare_tridiagonal(real_form((bands[0], bands[1, :-1])))


def compare_gallery(name: str, n: int) -> Iterator[str]:
    matrix = getattr(gallery, name)(n)
    yield f"\n{name}, n = {len(matrix[0])}"
    yield from compare_tridiagonal(matrix)


def compare_tridiagonal(matrix: Matrix) -> Iterator[str]:
    pairs = None

    def measure(w: Array, v: Array) -> list[str]:
        nonlocal pairs
        if pairs is None:
            pairs = reference_pairs(matrix, w)
        digits = [f"{x:.1f}" for x in correct_digits(pairs, w, v)] if pairs else ["-", "-"]
        return digits + [f"{x:.1f}" for x in diagnostics.accuracy(*matrix, w, v)]

    ours: Calls = {x: partial(eigh_tridiag, *matrix, method=x) for x in METHODS}
    return compare(ours, {"dstedc": partial(dstedc, *matrix)}, measure)


def compare_bands(bands: Array) -> Iterator[str]:
    count, n = bands.shape
    lower = scipy.sparse.dia_array((bands, -np.arange(count)), shape=(n, n)).tocsr()
    whole = lower + scipy.sparse.tril(lower, -1).conj().T

    def measure(w: Array, v: Array) -> list[str]:
        residuals = (whole @ v - v * w) / abs(w).max()
        overlaps = v.conj().T @ v - np.eye(n)
        worst = [np.linalg.norm(x, axis=0).max() / EPS for x in (residuals, overlaps)]
        return ["-", "-", *(f"{x:.1f}" for x in worst)]

    peers: Calls = {
        "sbevd": partial(scipy.linalg.eig_banded, bands, lower=True),
        "syevd": partial(scipy.linalg.eigh, whole.toarray(), driver="evd"),
    }
    yield BAND_LEGEND
    yield from compare({"rootsolve": partial(eigh_banded, bands, lower=True)}, peers, measure)


def compare(
    ours: Calls, peers: Calls, measure: Callable[[Array, Array], list[str]]
) -> Iterator[str]:
    """The lines of one matrix. After them, raises ArithmeticError if the solvers disagree."""
    variants = {name: with_one_thread_too({name: call}) for name, call in peers.items()}
    calls = ours | {name: call for each in variants.values() for name, call in each.items()}
    timings = race(calls)
    for name in ours | peers:
        if name not in timings:
            raise ArithmeticError(f"{name} does not converge")
    best = {name: name for name in ours}
    for name, each in variants.items():
        best[name] = min(each.keys() & timings.keys(), key=lambda x: timings[x].best)
    shown = {name: timings[variant] for name, variant in best.items()}
    rival = min(peers, key=lambda x: shown[x].best)

    values = {}
    for name, timing in shown.items():
        w, v = calls[best[name]]()
        values[name] = w
        speedup = f"{shown[rival].best / timing.best:.1f}x"
        yield ROW.format(f"  {name}", duration(timing.best), speedup, *measure(w, v))

    difference = largest_difference([values[x] for x in ours], values[rival])
    yield f"  The eigenvalues differ from {rival}'s by at most {difference:.3g} eps of the norm."
    yield from doubts(shown, {name: timings[name] for name in peers})
    limit = 100 + len(w)  # rounding errors grow more slowly than n
    if not difference <= limit:
        raise ArithmeticError(
            f"rootsolve and {rival} disagree, by {difference:.3g} eps of the norm where rounding "
            f"explains {limit}"
        )


def largest_difference(ours: Sequence[Array], theirs: Array) -> float:
    """In eps of the norm, which is no less than the spacing of subnormal numbers."""
    norm = max(float(abs(theirs).max()), sys.float_info.min)
    with np.errstate(all="ignore"):
        return float(abs(np.subtract(ours, theirs)).max() / norm / EPS)


def doubts(shown: Mapping[str, Timing], threaded: Mapping[str, Timing]) -> Iterator[str]:
    """Warnings for the signs of a busy machine."""
    for solver, timing in shown.items():
        if (timing.spread or 0) > UNSTEADY:
            yield (
                f"  Warning: the turns of {solver} disagree by {timing.spread:.0%}. "
                "Repeat this on a quiet machine."
            )
    for solver, timing in threaded.items():
        if (slowdown := timing.best / shown[solver].best) > 2:
            yield (
                f"  Warning: {solver} took {slowdown:.1f} times as long with its threads as on "
                "one. The machine may be busy."
            )


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=LAYOUTS, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a matrix; see below")
    parser.add_argument("--layout", choices=CHOICES, help="of the files' tables; see below")
    options = parser.parse_args(arguments)
    jobs = [(path.name, compare_file(path, options.layout)) for path in options.files]
    jobs = jobs or [(name, compare_gallery(name, n)) for name, n in GALLERY]

    print(describe_machine())
    if lapack_threads is None:
        print("Warning: this LAPACK's threads cannot be set, and on a busy machine they slow it.\n")
    print(LEGEND)
    print(ROW.format(*COLUMNS))
    failures: list[Exception] = []
    for number, (name, lines) in enumerate(jobs, 1):
        progress(f"[{number}/{len(jobs)}] {name} ...")
        try:
            for line in lines:
                progress("")
                print(line, flush=True)
        except (ArithmeticError, MemoryError, OSError, ValueError) as error:
            progress("")
            print(f"{name}: {error}", file=sys.stderr)
            failures.append(error)
    if any(isinstance(error, LayoutError) for error in failures):
        print(f"\n{LAYOUTS}", file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
