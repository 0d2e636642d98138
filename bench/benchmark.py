"""The whole benchmark, as Markdown tables. It takes about seven minutes."""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import from_scripts
from parts import against_itself, against_lapack
from parts.matrix_files import LayoutError, read_real_matrix
from parts.phases import phases
from parts.relative import relative
from parts.report import Row, Scope, print_table
from parts.summaries import derived_tables
from parts.timing import describe_hardware, describe_machine, progress
from parts.weak_spots import weak_spots
from parts.with_dask import dask

from rootsolve import _kernels

CHECKOUT = Path(__file__).resolve().parents[1]
Section = Callable[[Scope], Iterator[Row]]


SECTIONS: dict[str, Section] = {
    section.__name__: section
    for section in (
        against_lapack.vectors,
        against_lapack.values,
        against_lapack.subsets,
        against_lapack.hard,
        against_lapack.batches,
        against_lapack.calls,
        against_lapack.neighbours,
        from_scripts.bands,
        from_scripts.rules,
        from_scripts.linalg,
        from_scripts.gradients,
        weak_spots,
        relative,
        against_itself.variants,
        phases,
        against_itself.memory,
        dask,
    )
}
FILE_SECTIONS: dict[str, Section] = {
    x.__name__: x
    for x in (against_lapack.collection, against_itself.evaluations, against_lapack.accuracy)
}


def run_sections(names: Sequence[str], scope: Scope, saved: Path | None) -> None:
    hardware = f"{describe_hardware()}, {_kernels.instruction_set.upper()}"
    results: dict[str, Any] = {"machine": describe_machine(), "hardware": hardware}
    print(results["machine"])
    print("A time is that of the best turn.")
    for name in names:
        section, start = (SECTIONS | FILE_SECTIONS)[name], time.perf_counter()
        print(f"\n## {name}\n\n{section.__doc__}\n")
        progress(f"running {name} ...")
        with patch.dict(os.environ):  # a Dask cluster leaves OMP_NUM_THREADS=1 behind
            results[name] = print_table(section(scope))
        print(f"\nThis section took {time.perf_counter() - start:.0f} s.")
        if saved:
            saved.write_text(json.dumps(results, indent=1), encoding="utf-8")
    for name, rows in derived_tables(results).items():
        print(f"\n## Summary: {name}\n")
        print_table(rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names, need_files = [*SECTIONS, *FILE_SECTIONS], ", ".join(FILE_SECTIONS)
    add = parser.add_argument
    add("--only", nargs="+", choices=names, help="run these sections alone")
    add("--files", nargs="+", type=Path, default=[], help=f"STCollection, for {need_files}")
    add("--json", type=Path, help="save the results here, after each section")
    add("--largest", type=int, metavar="N", help="shrink matrices to N rows, for a quick trial")
    add(
        "--draw",
        nargs="+",
        type=Path,
        metavar="JSON",
        help="run nothing, but write saved results into the README and the performance page; "
        "a later file's sections replace an earlier one's",
    )
    options = parser.parse_args(arguments)
    if options.draw:
        from drawings.results import publish  # only this needs Matplotlib

        try:
            saved = [json.loads(path.read_text(encoding="utf-8")) for path in options.draw]
            publish({name: x for results in saved for name, x in results.items()}, CHECKOUT)
        except (OSError, ValueError) as error:
            parser.error(f"--draw: {error}")
        return
    if set(options.only or ()) & set(FILE_SECTIONS) and not options.files:
        parser.error(f"the sections {need_files} need --files")
    if options.largest is not None and options.largest < 10:
        parser.error(f"--largest must be at least 10, not {options.largest}")
    matrices = {}
    for path in options.files:
        try:
            matrices[path.stem] = read_real_matrix(path)
        except (LayoutError, OSError) as error:
            parser.error(f"{path}: {error}")
    if len(matrices) < len(options.files):
        parser.error("--files must have different names")
    chosen = options.only or (names if matrices else list(SECTIONS))
    run_sections(chosen, Scope(matrices, options.largest), options.json)


if __name__ == "__main__":
    main()
