"""Tables that are derived from the sections' rows, so that no call is timed twice."""

import statistics
from collections.abc import Iterator
from typing import Any

from .report import Row

TIE = 1.1  # a call that takes at most this many times its peer's time is no loss
WANTED = {
    "pairs": "all eigenvalues and vectors",
    "eigenvalues": "all eigenvalues",
    "lowest six": "the lowest six pairs",
}
PLAIN_SECTIONS = {"vectors": "pairs", "values": "eigenvalues", "subsets": "lowest six"}


def ratios(rows: list[Row], wanted: str) -> list[Row]:
    """The rows of one job in which a driver of SciPy's gave a result."""
    return [row for row in rows if row["wanted"] == wanted and row["speed-up"] is not None]


def summarise_collection(rows: list[Row]) -> list[Row]:
    summary = []
    for wanted in WANTED:
        if found := [row["speed-up"] for row in ratios(rows, wanted)]:
            summary.append(
                {
                    "wanted": wanted,
                    "matrices": len(found),
                    "geometric mean": statistics.geometric_mean(found),
                    "least": min(found),
                    "most": max(found),
                    "SciPy wins": sum(x < 1 for x in found),
                }
            )
    return summary


def _slowest(rows: list[Row]) -> Row:
    return min(rows, key=lambda row: row["speed-up"])


def least_favourable(rows: list[Row]) -> list[Row]:
    """The row with the least speed-up at each size that every matrix was timed at."""
    matrices = len({row["matrix"] for row in rows})
    by_size: dict[int, list[Row]] = {}
    for row in rows:
        by_size.setdefault(row["n"], []).append(row)
    return [_slowest(found) for found in by_size.values() if len(found) == matrices]


def summarise_plain(results: dict[str, Any]) -> list[Row]:
    return [
        {"wanted": wanted, "n": row["n"], "rootsolve": row["rootsolve"]}
        | {column: row.get(column, "") for column in ("refine=False", "peer", "speed-up")}
        for section, wanted in PLAIN_SECTIONS.items()
        for row in least_favourable(results[section])
    ]


def speed_ups(rows: list[Row], side: str, top: str) -> list[Row]:
    """A line for each value of `side`, and a column for each that the template `top` takes.

    Rows that share a cell stand side by side in it.
    """
    lines: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        cell = lines.setdefault(row[side], {}).setdefault(top.format_map(row), [])
        cell.append(_figure(row["speed-up"]))
    columns = dict.fromkeys(top.format_map(row) for row in rows)
    return [
        {side: name} | {column: "; ".join(line.get(column, [])) for column in columns}
        for name, line in lines.items()
    ]


def _worst_of_each_kind(results: dict[str, Any]) -> Iterator[tuple[str, Row]]:
    """Words for the call, and its row. A kind is a template, which the rows fill in."""
    for section, kind, words in [
        ("hard", "{matrix}", "{matrix}, n = {n}, {wanted}"),
        ("collection", "", "`{matrix}`, {wanted}"),
        ("bands", "", "{matrix}, {wanted}"),
        ("batches", "{call}", "{call}, batch, n = {n}"),
        ("rules", "{rule}", "`roots_{rule}({n})`"),
        ("gradients", "{framework}", "gradient, {framework}, n = {n}"),
        ("calls", "{call}", "{call}"),
        ("neighbours", "{call}", "{call}"),
        ("linalg", "{call}", "{call}"),
        ("weak_spots", "{kind}", "{call}"),
    ]:
        kinds: dict[str, list[Row]] = {}
        for row in results.get(section, []):
            if row["speed-up"]:  # there may be no peer
                kinds.setdefault(kind.format_map(row), []).append(row)
        for row in map(_slowest, kinds.values()):
            yield words.format_map(row), row


def _peer(row: Row) -> str:
    if "peer" in row:
        return row["peer"].partition(",")[0]
    named = [x for x in ("dense", "fastgl", "SciPy") if row.get(x)]
    return min(named, key=lambda x: row[x]["best"])


def losses(results: dict[str, Any]) -> list[Row]:
    return [
        {"call": call, "peer": _peer(row), "times as long": 1 / row["speed-up"]}
        for call, row in _worst_of_each_kind(results)
        if row["speed-up"] < 1 / TIE
    ]


def summarise_errors(rows: list[Row]) -> list[Row]:
    summary = []
    for measure in ("residual", "orthogonality") if rows else ():
        ours, theirs = ([row[f"{x} {measure}"] for row in rows] for x in ("rootsolve", "dstedc"))
        shares = [max(a, 1) / max(b, 1) for a, b in zip(ours, theirs, strict=True)]
        summary.append(
            {
                f"{len(rows)} matrices, in eps": measure,
                "rootsolve's worst": max(ours),
                "dstedc's worst": max(theirs),
                "geometric mean of the ratio": statistics.geometric_mean(shares),
            }
        )
    return summary


def _mean_and_losses(rows: list[Row]) -> str:
    pairs = summarise_collection(rows)[0]
    mean = f"{_figure(pairs['geometric mean'])} in the geometric mean"
    if pairs["SciPy wins"] == 0:
        return f"{mean}, and at least {_figure(pairs['least'])}"
    return f"{mean}; SciPy wins on {pairs['SciPy wins']}, by up to {1 / pairs['least']:.1f}"


def _by_size(rows: list[Row]) -> str:
    return ", ".join(f"{_figure(x['speed-up'])} at n = {x['n']}" for x in least_favourable(rows))


def _range(rows: list[Row]) -> str:
    found = [row["speed-up"] for row in rows]
    return f"{_figure(min(found))} to {_figure(max(found))}"


def headline(results: dict[str, Any]) -> list[Row]:
    """The README's figures. Those by size are the least over the plain matrices."""
    files, hard, bands = (ratios(results[x], "pairs") for x in ("collection", "hard", "bands"))
    lines = {
        "All eigenpairs of plain matrices": _by_size(results["vectors"]),
        "Their lowest six pairs": _by_size(results["subsets"]),
        f"All pairs of {len(files)} matrices of STCollection": _mean_and_losses(files),
        f"All pairs of {len(hard)} disordered, stiff or reduced matrices": _mean_and_losses(hard),
        f"All pairs of band matrices, n = {bands[0]['n']}": _range(bands),
        "Batches of small matrices, beside NumPy": _range(results["batches"]),
    }
    title = "Times as fast as the fastest LAPACK driver"
    return [{f"On {results['hardware']}": job, title: figure} for job, figure in lines.items()]


def _figure(ratio: float | None) -> str:
    if ratio is None:
        return "peer fails"
    if ratio < 0.995:
        return f"{ratio:.2g}"
    return f"{ratio:.0f}" if ratio >= 9.95 else f"{ratio:.1f}"


def derived_tables(results: dict[str, Any]) -> dict[str, list[Row]]:
    """Those that the sections at hand allow. A summary takes the name of its section."""
    tables = {}
    if results.keys() >= PLAIN_SECTIONS.keys():
        tables["plain"] = summarise_plain(results)
    for section, side, top in [
        ("hard", "matrix", "{wanted}"),
        ("bands", "matrix", "{wanted}"),
        ("batches", "call", "n = {n}"),
        ("gradients", "framework", "{loss on}"),
    ]:
        if section in results:
            tables[section] = speed_ups(results[section], side, top)
    if results.keys() >= {"calls", "neighbours", "linalg"}:
        tables["calls"] = [
            {"call": row["call"], "rootsolve": row["rootsolve"]}
            | {"peer": row["peer"].partition(",")[0], "speed-up": row["speed-up"]}
            for row in results["calls"] + results["neighbours"] + results["linalg"]
        ]
    if "accuracy" in results:
        tables["accuracy"] = summarise_errors(results["accuracy"])
    if results.get("collection"):
        tables["collection"] = summarise_collection(results["collection"])
    if "weak_spots" in results:
        tables["losses"] = losses(results)
    if all(
        results.get(x) for x in ("vectors", "subsets", "collection", "hard", "bands", "batches")
    ):
        tables["speed"] = headline(results)
    return tables
