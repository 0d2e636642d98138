"""Time `eigh_banded` beside the fastest route that SciPy offers for a band matrix or pencil.

Usage: python bench/bands.py [--n 2000] [--large 100000 1000000] [--turns 3] [--only TABLE]

The tables are `all` for whole spectra, `six` for the lowest six pairs beside shift and invert, and
`large` for our own time and peak memory on those, each measured in a process of its own.
"""

import argparse
import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from parts.report import Row, print_table
from parts.timing import describe_machine, duration, progress, race

import rootsolve
import rootsolve.linalg

Pencil = tuple[Any, Any]  # a band in lower storage, and a mass or None


def stencil(b: int, n: int) -> Pencil:
    """Central differences of order 2b for a particle in a well, which is off centre."""
    middle = math.comb(2 * b, b)
    beside = [2 * (-1) ** k * math.comb(2 * b, b - k) / (k * k * middle) for k in range(1, b + 1)]
    band = np.outer([-2 * sum(beside), *beside], np.ones(n))
    band[0] += np.linspace(-0.4, 0.25, n) ** 2
    return band, None


def in_a_field(n: int) -> Pencil:
    band = stencil(2, n)[0]
    return band * np.exp(1j * np.outer(range(3), np.linspace(0, 1, n))), None


def elements(n: int) -> Pencil:
    h = np.diff(np.linspace(0, 1, n + 2) ** 1.1)
    stiffness, mass = [1 / h[:-1] + 1 / h[1:], -1 / h[1:]], [(h[:-1] + h[1:]) / 3, h[1:] / 6]
    return np.array(stiffness), np.array(mass)


PENCILS: dict[str, Callable[[int], Pencil]] = {
    **{f"stencil, b = {b}": partial(stencil, b) for b in (2, 4, 8, 16)},
    "Hermitian, b = 2": in_a_field,
    "finite elements": elements,
}


def sparse(band: Any) -> Any:
    n = band.shape[1]
    below = [row[: n - k] for k, row in enumerate(band)]
    diagonals = [*below, *(row.conj() for row in below[1:])]
    offsets = [*range(0, -len(band), -1), *range(1, len(band))]
    return scipy.sparse.diags(diagonals, offsets, format="csc")


def compared(ours: Callable[[], object], theirs: dict[str, Any], turns: int) -> Row:
    times = race({"ours": ours, **theirs}, turns, theirs)
    own = times.pop("ours")
    route = min(times, key=lambda name: times[name].best)
    row = {"SciPy's route": route, "SciPy": times[route], "rootsolve": own}
    return row | {"Speedup": times[route].best / own.best}


def whole_spectra(n: int, turns: int) -> Iterator[Row]:
    for name, make in PENCILS.items():
        progress(name)
        a, mass = make(n)
        dense = [sparse(x).toarray() for x in (a, mass) if x is not None]
        driver = "evd" if mass is None else "gvd"
        pairs = {"`eigh`": partial(scipy.linalg.eigh, *dense, driver=driver)}
        values = {"`eigvalsh`": partial(scipy.linalg.eigvalsh, *dense)}
        if mass is None:
            pairs["`eig_banded`"] = partial(scipy.linalg.eig_banded, a, lower=True)
            values["`eigvals_banded`"] = partial(scipy.linalg.eigvals_banded, a, lower=True)
        for wanted, theirs in [("pairs", pairs), ("eigenvalues", values)]:
            ours = partial(rootsolve.eigh_banded, a, True, theirs is values, mass=mass)
            yield {"Matrix": name, "All": wanted} | compared(ours, theirs, turns)


def six_pairs(n: int, turns: int) -> Iterator[Row]:
    for name, make in PENCILS.items():
        progress(name)
        a, mass = (x if x is None else sparse(x) for x in make(n))
        ours, theirs = (
            partial(module.eigsh, a, 6, mass, sigma=0)
            for module in (rootsolve.linalg, scipy.sparse.linalg)
        )
        yield {"Matrix": name} | compared(ours, {"`eigsh`": theirs}, turns)


def _resident_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(x.split()[1]) for x in lines if x.startswith(field))


def _time_and_memory(name: str, n: int) -> Row:
    """Only Linux reports the peak."""
    a, mass = PENCILS[name](n)
    is_linux = Path("/proc/self/status").exists()
    before, start = _resident_bytes("VmRSS") if is_linux else 0, time.perf_counter()
    rootsolve.eigh_banded(a, True, select="i", select_range=(0, 5), mass=mass)
    row = {"Matrix": name, "n": n, "Time": duration(time.perf_counter() - start)}
    if is_linux:
        row["Peak memory"] = f"{(_resident_bytes('VmHWM') - before) / 1e6:.0f} MB"
    return row


def large_problems(sizes: list[int]) -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in ("stencil, b = 2", "stencil, b = 4", "finite elements"):
            for n in sizes:
                yield pool.apply(_time_and_memory, (name, n))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=2000, help="rows in the first two tables")
    parser.add_argument("--large", type=int, nargs="+", default=[10**5, 10**6])
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", choices=["all", "six", "large"])
    options = parser.parse_args()
    print(describe_machine())
    tables = {
        "all": (f"Whole spectra, n = {options.n}", whole_spectra(options.n, options.turns)),
        "six": (f"The lowest six pairs, n = {options.n}", six_pairs(options.n, options.turns)),
        "large": ("The lowest six pairs of large problems", large_problems(options.large)),
    }
    for key, (title, rows) in tables.items():
        if options.only in (None, key):
            print(f"\n{title}\n")
            print_table(rows)


if __name__ == "__main__":
    main()
