"""Time a loss and its gradient beside the same framework's dense eigh, in float64."""

import argparse
import importlib
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from parts.peers import with_one_thread_too
from parts.report import Row, print_table
from parts.timing import Timing, describe_machine, duration, race

FRAMEWORKS = ("jax", "torch")
SCAN_STEPS = 20


def well(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A Schrödinger operator without symmetry, whose eigenvalues are all isolated."""
    x = np.linspace(0, 1, n)
    return 2 + 100 * (x + np.sin(5 * x)) / n**2, np.full(n - 1, -1.0)


def prepare(name: str, n: int, pairs: int, dense: bool) -> Callable[[], Any]:
    """A call that returns the loss on the lowest pairs, and its gradients in d and e."""
    frame, ours = importlib.import_module(name), importlib.import_module(f"rootsolve.{name}")
    xp = frame.numpy if name == "jax" else frame

    def loss(d: Any, e: Any) -> Any:
        if dense:
            w, v = xp.linalg.eigh(xp.diag(d) + xp.diag(e, 1) + xp.diag(e, -1))
            w, v = w[:pairs], v[:, :pairs]
        else:
            w, v = ours.eigh_tridiag(d, e, select="i", select_range=(0, pairs - 1))
        squares = v * v
        return w.sum() + (squares * squares).sum()

    if name == "jax":
        frame.config.update("jax_enable_x64", True)
        compiled, point = frame.jit(frame.value_and_grad(loss, (0, 1))), map(xp.asarray, well(n))
        call = partial(compiled, *point)
        return lambda: frame.block_until_ready(call())
    tensors = [frame.tensor(x, requires_grad=True) for x in well(n)]
    return lambda: (value := loss(*tensors), frame.autograd.grad(value, tensors))


def _row(name: str, loss: str, n: int, times: dict[str, Timing], found: Any, expected: Any) -> Row:
    return {
        "framework": name,
        "loss on": loss,
        "n": n,
        **times,
        "speed-up": times["dense"].best / times["rootsolve"].best,
        "results differ by": f"{abs(found - expected).max() / abs(expected).max():.0e}",
    }


def compare(name: str, n: int, pairs: int) -> Row:
    calls = {"rootsolve": prepare(name, n, pairs, False), "dense": prepare(name, n, pairs, True)}
    gradients = [np.concatenate([np.asarray(x) for x in call()[1]]) for call in calls.values()]
    return _row(name, "all pairs" if pairs == n else f"{pairs} pairs", n, race(calls), *gradients)


def prepare_sum(name: str, n: int, dense: bool) -> tuple[Callable[[], Any], int]:
    """A call that takes gradients of a sum over the eigenvalues, and how many it takes."""
    package = name.partition(".")[0]
    frame, ours = importlib.import_module(package), importlib.import_module(f"rootsolve.{package}")
    xp = frame.numpy if name == "jax" else frame
    random = np.random.default_rng(0)
    point = random.normal(size=n), random.normal(size=n - 1)

    def loss(d: Any, e: Any) -> Any:
        if dense:
            return xp.sin(xp.linalg.eigvalsh(xp.diag(d) + xp.diag(e, 1) + xp.diag(e, -1))).sum()
        return xp.sin(ours.eigvalsh_tridiag(d, e)).sum()

    if name == "torch.func":
        return partial(frame.func.grad(loss, (0, 1)), *map(frame.tensor, point)), 1
    if name == "torch":
        tensors = [frame.tensor(x, requires_grad=True) for x in point]
        return lambda: frame.autograd.grad(loss(*tensors), tensors), 1

    def descend(point: Any, _: None) -> Any:
        gradients = frame.grad(loss, (0, 1))(*point)
        return [x - 1e-3 * y for x, y in zip(point, gradients, strict=True)], None

    frame.config.update("jax_enable_x64", True)
    scan = frame.jit(lambda point: frame.lax.scan(descend, point, length=SCAN_STEPS)[0])
    call = partial(scan, [xp.asarray(x) for x in point])
    return lambda: frame.block_until_ready(call()), SCAN_STEPS


def compare_sums(name: str, n: int) -> Row:
    (ours, steps), (dense, _) = prepare_sum(name, n, False), prepare_sum(name, n, True)
    results = [np.concatenate([np.asarray(x) for x in call()]) for call in (ours, dense)]
    times = race({"rootsolve": ours} | with_one_thread_too({"dense": dense}), turns=5)
    times = {
        "rootsolve": times.pop("rootsolve"),
        "dense": min(times.values(), key=lambda x: x.best),
    }
    times = {who: x._replace(best=x.best / steps) for who, x in times.items()}
    return _row(name, "eigenvalues", n, times, *results)


def comparisons(name: str, rows: int | None) -> list[Row]:
    """Sums over the eigenvalues of small matrices, then losses on vectors at n = `rows`."""
    interfaces = [name, "torch.func"] if name == "torch" else [name]
    found = [compare_sums(x, n) for x in interfaces for n in (10, 30, 100)]
    if rows is not None:
        found += [compare(name, rows, pairs) for pairs in (4, rows)]
    return found


def peak_bytes() -> int:
    import resource  # Windows lacks it, and can still run the other tables

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure_large(name: str, n: int) -> str:
    prepare(name, 100, 6, False)()
    before, call = peak_bytes(), prepare(name, n, 6, False)
    finite = np.isfinite(np.asarray(call()[1][0])).all()
    added, start = peak_bytes() - before, time.perf_counter()
    call()
    seconds = duration(time.perf_counter() - start)
    return f"| {name} | {n:,} | {seconds} | {added / 1e6:.0f} MB | {added / n:.0f} | {finite} |"


def show_large(names: Sequence[str]) -> None:
    print("| Six pairs | n | Time | Added memory | Bytes per row | Finite |\n" + "|---" * 6 + "|")
    sys.stdout.flush()
    for name in names:  # each in its own process, and first, since a child inherits the peak
        for n in ("250000", "1000000"):
            subprocess.run([sys.executable, __file__, "--only", name, "--large", n], check=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FRAMEWORKS)
    parser.add_argument("--rows", type=int, default=1000, help="n, beside the dense solver")
    parser.add_argument("--large", type=int, help="measure only six pairs at this n, with --only")
    parser.add_argument("--small", action="store_true", help="time only the small matrices")
    options = parser.parse_args()
    names = [options.only] if options.only else FRAMEWORKS
    if options.large:
        print(measure_large(names[0], options.large))
        return
    print(describe_machine())
    if not options.small:
        show_large(names)
    rows = None if options.small else options.rows
    print_table(row for name in names for row in comparisons(name, rows))


if __name__ == "__main__":
    main()
