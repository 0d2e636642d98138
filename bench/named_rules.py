"""Time rootsolve.quadrature against scipy.special and fastgl, and print a Markdown table.

SciPy runs only up to n = 3000 where it takes quadratic time. fastgl has only Legendre's rule, and
joins if it is installed. The speed-up is over the faster of the two.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import scipy.special
from parts.report import Row, print_table
from parts.timing import describe_machine, progress, race

from rootsolve import quadrature

_RULES = {
    "legendre": (),
    "jacobi": (-0.9, 2.3),
    "gegenbauer": (0.3,),
    "laguerre": (),
    "genlaguerre": (0.1,),
    "hermite": (),
    "hermitenorm": (),
    "chebyt": (),
    "chebyu": (),
    "chebyc": (),
    "chebys": (),
    "sh_legendre": (),
    "sh_jacobi": (2.6, 0.3),
    "sh_chebyt": (),
    "sh_chebyu": (),
}
_SIZES = [5, 20, 150, 1000, 20_001, 1_000_000]
_LONGEST_QUADRATIC = 3000


def _peers(name: str, n: int) -> dict[str, Callable[[], object]]:
    peers: dict[str, Callable[[], object]] = {}
    if n <= _LONGEST_QUADRATIC or "hermite" in name or "cheby" in name:
        peers["SciPy"] = partial(getattr(scipy.special, f"roots_{name}"), n, *_RULES[name])
    if name == "legendre" and find_spec("fastgl"):
        peers["fastgl"] = partial(import_module("fastgl").roots_legendre, n)
    return peers


def named_rules(names: Sequence[str], sizes: Sequence[int], workers: int | None) -> Iterator[Row]:
    for name in names:
        for n in sizes:
            progress(f"roots_{name}({n})")
            ours = partial(getattr(quadrature, f"roots_{name}"), n, *_RULES[name], workers=workers)
            peers = _peers(name, n)
            with np.errstate(all="ignore"):  # SciPy's long Laguerre rules overflow
                times = race({"rootsolve": ours, **peers})
            row: Row = {"rule": name, "n": n, "rootsolve": "", "SciPy": "", "fastgl": ""} | times
            row["speed-up"] = ""
            if peers:
                row["speed-up"] = min(times[x].best for x in peers) / times["rootsolve"].best
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", nargs="+", choices=_RULES, default=list(_RULES))
    parser.add_argument("--sizes", nargs="+", type=int, default=_SIZES)
    parser.add_argument("--workers", type=int, help="most threads; by default, all cores")
    options = parser.parse_args()
    print(describe_machine())
    rows = print_table(named_rules(options.rules, options.sizes, options.workers))
    if raced := [row for row in rows if row["speed-up"]]:
        worst = min(raced, key=lambda row: row["speed-up"])
        print(f"\nLeast speed-up: {worst['speed-up']:.2f}, for {worst['rule']} at n = {worst['n']}")


if __name__ == "__main__":
    main()
