"""The section of the benchmark that times the calls on which rootsolve is known to do worst."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
import scipy.special

import rootsolve
from rootsolve import linalg, quadrature

from .against_lapack import batch_calls, beside
from .hard import rigid_link
from .peers import Calls
from .plain import jacobi, tilted
from .report import Row, Scope

Case = tuple[str, str, Callable[[], object], Calls]  # its kind, words, our call, and its peers


def _tiny_cases() -> Iterator[Case]:
    for call, (ours, peers) in batch_calls(2, 4).items():
        yield "tiny batch", f"{call}, two matrices, n = 4", ours, peers
    d, e = jacobi(4)
    dense = np.diag(d) + np.diag(e, 1) + np.diag(e, -1)
    ring = dense + np.eye(4, k=3) + np.eye(4, k=-3)
    for name, ours, matrix in [
        ("eigh_tridiag", partial(rootsolve.eigh_tridiag, d, e), dense),
        ("gauss_rule", partial(rootsolve.gauss_rule, d, e), dense),
        ("eigh_periodic", partial(rootsolve.eigh_periodic, d, np.append(e, 1)), ring),
    ]:
        yield "tiny matrix", f"`{name}`, n = 4", ours, {"NumPy": partial(np.linalg.eigh, matrix)}
    peers = {"SciPy": partial(scipy.linalg.eigh, dense)}
    yield "tiny matrix", "`linalg.eigh`, n = 4", partial(linalg.eigh, dense), peers
    peers = {"SciPy": partial(scipy.special.roots_genlaguerre, 1, 0.1)}
    ours = partial(quadrature.roots_genlaguerre, 1, 0.1)
    yield "one node", "`roots_genlaguerre`, one node", ours, peers


def _band_cases(scope: Scope) -> Iterator[Case]:
    random = np.random.default_rng(0)
    for kind, size, width in [
        ("small band", 10, 2),
        ("small band", 50, 2),
        ("wide band", 800, 60),
        ("wide band", 800, 799),
        ("clustered band", 1000, 2),
    ]:
        n = scope.rows(size)
        band = random.normal(size=(min(width, n - 1) + 1, n))
        words = f"n = {n}, b = {len(band) - 1}"
        if kind == "clustered band":  # two values on the diagonal, which are barely coupled
            band *= 1e-14
            band[0] = random.integers(1, 3, n)
            words += ", two clusters"
        lower = sum(np.diag(row[: n - k], -k) for k, row in enumerate(band))
        for name, dense in [
            ("eigh_banded", np.linalg.eigh),
            ("eigvalsh_banded", np.linalg.eigvalsh),
        ]:
            peers: Calls = {
                "SciPy": partial(scipy.linalg.eig_banded, band, True, name == "eigvalsh_banded"),
                "dense": partial(dense, lower),
            }
            yield kind, f"`{name}`, {words}", partial(getattr(rootsolve, name), band, True), peers


def _ring_cases(scope: Scope) -> Iterator[Case]:
    n = scope.rows(100_000)
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False)
    sites = 2 + 1e3 / n**2 * (2 + np.sin(angles) + np.cos(2 * angles + 1))
    ring = scipy.sparse.diags(
        [sites, -1, -1, -1, -1], [0, 1, -1, n - 1, 1 - n], shape=(n, n), format="csc"
    )
    for k in (min(6, n // 3), min(40, n // 2)):
        ours, theirs = (partial(x.eigsh, ring, k, sigma=0) for x in (linalg, scipy.sparse.linalg))
        yield "large ring", f"ring, n = {n:,}, {k} pairs", ours, {"`eigsh`": theirs}


def _slow_routes(scope: Scope) -> Iterator[Case]:
    """Calls that leave a fast route, beside the same call where it stays on it."""
    n = scope.rows(10_000)
    plain = partial(quadrature.roots_legendre, n)
    ours = partial(plain, fixed=0.3)
    yield "fixed node", f"`roots_legendre({n}, fixed=0.3)`", ours, {"no `fixed`": plain}
    ours, plain = (partial(rootsolve.eigvalsh_tridiag, *x(n)) for x in (rigid_link, tilted))
    sterf = partial(scipy.linalg.eigvalsh_tridiagonal, *rigid_link(n), lapack_driver="sterf")
    for peers in ({"no such coupling": plain}, {"sterf": sterf}):
        yield "huge coupling", f"one huge coupling, n = {n:,}, eigenvalues", ours, peers


def weak_spots(scope: Scope) -> Iterator[Row]:
    """Tiny problems, small and wide bands, large rings, a fixed node and a huge coupling."""
    for cases in (_tiny_cases(), _band_cases(scope), _ring_cases(scope), _slow_routes(scope)):
        for kind, call, ours, peers in cases:
            yield {"kind": kind, "call": call, **beside(ours, peers)}
