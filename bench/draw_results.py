"""Draw the plots of docs/performance.md from the JSON that benchmark.py saved."""

import argparse
import json
from pathlib import Path

from matplotlib.figure import Figure
from report import Row

COLOURS = {
    "rootsolve": "#0072b2",
    "dstedc": "#d55e00",
    "dsterf": "#d55e00",
    "dstemr": "#e69f00",
    "MKL dstedc": "#cc79a7",
    "limit": "0.5",
}


def draw_times(vectors: list[Row], values: list[Row]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = {"All eigenvalues and eigenvectors": vectors, "All eigenvalues": values}
    for axes, (title, rows) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name in filter(COLOURS.get, rows[0]):
            label, style = ("writing n² doubles", "--") if name == "limit" else (name, "o-")
            points = [row["n"] for row in rows], [row[name]["best"] for row in rows]
            axes.loglog(*points, style, color=COLOURS[name], label=label, markersize=4)
        axes.set(title=title, xlabel="n", ylabel="seconds")
        axes.grid(alpha=0.3)
        axes.legend()
    return figure


def draw_accuracy(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), ("residual", "orthogonality"), strict=True):
        for name, marker in (("dstedc", "x"), ("rootsolve", "o")):
            errors = [max(row[f"{name} {measure}"], 0.1) for row in rows]
            sizes = [row["n"] for row in rows]
            axes.loglog(sizes, errors, marker, color=COLOURS[name], label=name, markersize=4)
        axes.set(title=measure.capitalize(), xlabel="n", ylabel="worst column in eps, at least 0.1")
        axes.grid(alpha=0.3)
        axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--into", type=Path, default=Path(__file__).parents[1] / "docs" / "images")
    options = parser.parse_args()
    results = json.loads(options.results.read_text(encoding="utf-8"))
    figures = {}
    if {"vectors", "values"} <= set(results):
        figures["time.png"] = draw_times(results["vectors"], results["values"])
    if "accuracy" in results:
        figures["accuracy.png"] = draw_accuracy(results["accuracy"])
    if not figures:
        parser.error("the results need the sections vectors and values, or accuracy")
    for name, figure in figures.items():
        figure.savefig(options.into / name, dpi=100)
        print(options.into / name)


if __name__ == "__main__":
    main()
