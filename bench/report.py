"""Rows of results as Markdown tables."""

from collections.abc import Iterable
from typing import Any

from timing import Timing, duration, progress

Row = dict[str, Any]


def _cell(value: Any) -> str:
    if isinstance(value, Timing):
        return duration(value.best) + ("" if value.spread is None else f" +{value.spread:.0%}")
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def print_table(rows: Iterable[Row]) -> list[Row]:
    """Print each row as it arrives, and return them all in a form that JSON can hold."""
    printed: list[Row] = []
    for row in rows:
        progress("")
        if not printed:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(map(_cell, row.values())) + " |", flush=True)
        printed.append({k: x._asdict() if isinstance(x, Timing) else x for k, x in row.items()})
    return printed
