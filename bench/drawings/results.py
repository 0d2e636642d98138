"""The plots and tables of the README and docs/performance.md, from what benchmark.py saved."""

import re
import statistics
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from parts.report import Row, table_lines
from parts.summaries import WANTED, derived_tables, ratios, summarise_collection

PAGES = ("README.md", "docs/performance.md")
PLACE = re.compile(r"<!-- (\w+) -->.*?<!-- /\1 -->", re.DOTALL)
COLOURS = {
    "rootsolve": "#0072b2",
    "dstedc": "#d55e00",
    "refine=False": "#56b4e9",
    "stevd": "#d55e00",
    "sterf": "#d55e00",
    "stemr": "#e69f00",
    "MKL stedc": "#cc79a7",
    "limit": "0.5",
}


def draw_times(vectors: list[Row], values: list[Row]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = {"All eigenvalues and eigenvectors": vectors, "All eigenvalues": values}
    for axes, (title, rows) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name in filter(COLOURS.get, rows[0]):
            timed = [row for row in rows if row["matrix"] == rows[0]["matrix"] and row[name]]
            label, style = ("writing n² doubles", "--") if name == "limit" else (name, "o-")
            points = [row["n"] for row in timed], [row[name]["best"] for row in timed]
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


def draw_collection(rows: list[Row]) -> Figure:
    """One point for each matrix and job. Below the line, SciPy wins."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, len(WANTED), sharex=True, sharey=True)
    for axes, summary in zip(panels, summarise_collection(rows), strict=True):
        found, mean = ratios(rows, summary["wanted"]), summary["geometric mean"]
        sizes, speedups = ([row[x] for row in found] for x in ("n", "speed-up"))
        colours = [COLOURS["rootsolve" if x >= 1 else "stevd"] for x in speedups]
        axes.scatter(sizes, speedups, s=16, c=colours, zorder=3)
        axes.axhline(1, color="black", linewidth=0.8)
        axes.axhline(mean, color=COLOURS["rootsolve"], linewidth=0.8, linestyle="--")
        axes.set(xscale="log", yscale="log", xlabel="n")
        axes.set_title(
            f"{WANTED[summary['wanted']].capitalize()}\n"
            f"geometric mean {mean:.1f}; SciPy wins {summary['SciPy wins']} of {len(found)}",
            size=9,
        )
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("times as fast as SciPy's best driver")
    panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (panels[0].xaxis, panels[0].yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    return figure


def describe_spread(results: dict[str, Any]) -> str:
    cells = [
        x for rows in results.values() if isinstance(rows, list) for r in rows for x in r.values()
    ]
    spreads = [x["spread"] for x in cells if isinstance(x, dict) and x["spread"] is not None]
    deciles = statistics.quantiles(spreads, n=10)
    return (
        f"The median turn typically took {deciles[4]:.0%} longer than the best, "
        f"and in one case of ten over {deciles[8]:.0%}."
    )


def publish(results: dict[str, Any], checkout: Path) -> None:
    """Replace whatever stands between <!-- name --> and <!-- /name -->, and redraw the plots."""
    tables = {name: x for name, x in results.items() if isinstance(x, list)}
    tables |= derived_tables(results)
    pages = {checkout / x: (checkout / x).read_text(encoding="utf-8") for x in PAGES}
    needed = {"vectors", "values", "accuracy", "collection"}
    needed.update(*map(PLACE.findall, pages.values()))
    if missing := needed - {"machine", "spread", *tables}:
        raise ValueError(f"the results lack {sorted(missing)}; they need a whole run, with --files")

    texts = {name: "\n".join(table_lines(rows)) for name, rows in tables.items()}
    texts |= {"machine": f"```text\n{results['machine']}```", "spread": describe_spread(results)}
    figures = {
        "time": draw_times(results["vectors"], results["values"]),
        "accuracy": draw_accuracy(results["accuracy"]),
        "collection": draw_collection(results["collection"]),
    }
    for name, figure in figures.items():
        figure.savefig(checkout / f"docs/images/{name}.png", dpi=100)
    for page, text in pages.items():
        filled = PLACE.sub(lambda x: f"<!-- {x[1]} -->\n\n{texts[x[1]]}\n\n<!-- /{x[1]} -->", text)
        page.write_text(filled, encoding="utf-8")
