"""Count the solver's evaluations per root from its midpoint start and from the paper's starts.

Usage, in bench/: python -m parts.secular_starts matrix.dat [more files]

Every start runs through the same guarded iteration, on every merge of the files. The paper's
starts are told which pole is nearer, and are moved into the solver's bracket, at no charge.
A second table counts the steps of the methods as printed, on a sample of the roots.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import rootsolve
from rootsolve import _kernels, secular
from rootsolve._runtime.tuning import TUNING

from .matrix_files import Matrix, read_matrix_file

Floats = NDArray[np.float64]

ROWS = 64  # of the table of distances, at a time
SAMPLE = 200  # the methods as printed run on one root in this many


def equations(matrix: Matrix) -> Iterator[tuple[Floats, Floats]]:
    """The poles and weights of each merge of the matrix, after deflation."""
    stored = rootsolve.decompose(*matrix).__getstate__()["arrays"]
    cauchy, counts = (
        np.frombuffer(data, dtype).reshape(shape)
        for dtype, shape, data in (stored["cauchy"], stored["counts"])
    )
    for factor in np.split(cauchy, np.cumsum(counts[:, 0])):
        if len(factor):
            yield factor[:, 0].copy(), factor[:, 2] ** 2


def frozen_sums(poles: Floats, weights: Floats, at: Floats) -> Floats:
    """For each interval i, 1 plus the terms at at[i] of all poles but its own two."""
    sums = []
    for first in range(0, len(at), ROWS):
        distances = poles - at[first : first + ROWS, None]
        rows = np.arange(len(distances))
        distances[rows, first + rows] = distances[rows, first + rows + 1] = np.inf
        sums.append(1 + (weights / distances).sum(axis=1))
    return np.concatenate(sums)


def distance(constant: Floats, own: Floats, other: Floats, gaps: Floats) -> Floats:
    """The root u in (0, gap) of constant - own / u + other / (gap - u)."""
    linear = constant * gaps + own + other
    root = np.hypot(constant * gaps - own + other, 2 * np.sqrt(own * other))
    with np.errstate(all="ignore"):
        return np.where(
            linear > 0, 2 * own * gaps / (linear + root), (linear - root) / (2 * constant)
        )


def starts(poles: Floats, weights: Floats) -> dict[str, Floats]:
    """Each start, as an offset from the pole that is nearer to the root."""
    gaps, left, right = np.diff(poles), weights[:-1], weights[1:]
    leftward = rootsolve.secular_roots(poles, weights).offset[:-1] > 0
    constants = [frozen_sums(poles, weights, at) for at in (poles[1:], poles[:-1])]
    lower, upper = (distance(constant, left, right, gaps) for constant in constants)
    below, above = (-distance(-constant, right, left, gaps) for constant in constants)
    share = lower / (lower + upper)  # the mean in z lies this far from lower to upper
    return {
        "midpoint": np.full(len(gaps), np.nan),
        "lower bound": np.where(leftward, lower, below),
        "mean in z": np.where(leftward, 2 * share * upper, (1 - share) * below + share * above),
        "upper bound": np.where(leftward, upper, above),
    }


def evaluations_after(start: Floats, poles: Floats, weights: Floats, method: str) -> Floats:
    """Of each root between two poles, not counting the one that finds its origin and bracket."""
    offsets, evaluations = np.empty((2, len(poles)))
    _kernels.cuppen.solve_equation(poles, weights, offsets, evaluations, method, TUNING, 1, start)
    return evaluations[:-1] - 1


def printed_steps(
    poles: Floats, weights: Floats, rng: np.random.Generator
) -> Iterator[tuple[str, str, int]]:
    """The nearer pole, the method and its number of steps, for each root of the sample."""
    leftward = rootsolve.secular_roots(poles, weights).offset[:-1] > 0
    for i in np.flatnonzero(rng.integers(SAMPLE, size=len(leftward)) == 0):
        for method in ("transformed", "bns", "newton"):
            steps = secular.iterate(poles, weights, i, method=method).iterations
            yield "left" if leftward[i] else "right", method, steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    counts, printed, rng = defaultdict(list), defaultdict(list), np.random.default_rng(0)
    for path in parser.parse_args().files:
        for poles, weights in equations(read_matrix_file(path)):
            if len(poles) == 1:  # no root lies between two poles
                continue
            for name, offsets in starts(poles, weights).items():
                for method in ("transformed", "bns"):
                    counts[name, method].append(evaluations_after(offsets, poles, weights, method))
            for side, method, steps in printed_steps(poles, weights, rng):
                printed[side, method].append(steps)
    print("| start | method | roots | mean | worst |\n|---|---|---|---|---|")
    for (name, method), each in counts.items():
        total = np.concatenate(each) + (2 if name == "mean in z" else 1)  # the start's own sums
        print(f"| {name} | {method} | {len(total):,} | {total.mean():.2f} | {total.max():.0f} |")
    print("\n| nearer pole | as printed | roots | mean steps | worst |\n|---|---|---|---|---|")
    for (side, method), each in sorted(printed.items()):
        print(f"| {side} | {method} | {len(each):,} | {np.mean(each):.2f} | {max(each)} |")


if __name__ == "__main__":
    main()
